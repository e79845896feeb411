"""The small-cell problem: a sliver of a cut cell is stiff, and would make every circuit costlier.

So it takes volume or mass from its neighbours, which is called borrowing here.
"""

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix

_MOST_ROUNDS = 50
# A neighbour with nothing to spare lends this little, and then borrows from further in.
_LEAST_LOAN = 1e-3


def after_borrowing(amounts: Array, needs: Array, links: Matrix) -> Array:
    """The amounts, after each cell has borrowed what it `needs` along its weighted `links`.

    The total is kept, unless a whole pocket of cells has too little.
    """
    amounts, has_links = amounts.copy(), links.sum(axis=1) > 0
    for _ in range(_MOST_ROUNDS):
        needy = np.flatnonzero(has_links & (amounts < (1 - 1e-13) * needs))
        if not needy.size:
            break
        room = np.maximum(amounts - needs, 0) + _LEAST_LOAN * needs
        offers, loans = links[needy] @ sparse.diags_array(room), (needs - amounts)[needy]
        amounts[needy] += loans
        amounts -= (loans / offers.sum(axis=1)) @ offers
    return np.maximum(amounts, needs)


def links_between(neighbours: Array, weights: Array) -> Matrix:
    """The symmetric matrix of faces' weights, from arrays indexed [direction, node]."""
    directions, nodes = np.nonzero(weights)
    places = nodes, neighbours[directions, nodes]
    links = sparse.csr_array((weights[directions, nodes], places), (weights.shape[1],) * 2)
    return links + links.T
