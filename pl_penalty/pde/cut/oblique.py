"""Diagonal links, which make an interface that is oblique to the grid second order.

With the two materials in series along each arm, the grid is exact for a flux across a flat
interface, but not for one along it. So in each square of four nodes that the interface cuts, the
six links are changed until both are exact. docs/method.md derives this.
"""

import numpy as np

from pl_penalty.common.inputs import Array

CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
LINKS = np.array([[0, 1], [3, 2], [0, 3], [1, 2], [0, 2], [3, 1]])
"""The corners that each link joins: two links along each axis, and then the diagonals."""
# Of the changes that leave no link negative, the smallest is taken.
_COST_OF_CHANGE = 1e-6
_ROUNDING = 1e-12


def link_changes(
    distances: Array,
    is_inside: Array,
    conductivity: Array,
    resistance: Array,
    spacing: Array,
    spare: Array,
) -> Array:
    """The change to each link's conductance for a unit of volume, indexed [link, square].

    Args:
        distances: The signed distance from the interface, indexed [corner, square].
        is_inside: Whether each corner is on the side of negative distances.
        conductivity: That at each corner.
        resistance: The contact resistance in each square.
        spacing: The lengths of a square's sides.
        spare: The most that may be taken from each link.
    """
    sides = [is_inside, ~is_inside]
    inner, outer = ((conductivity * side).sum(axis=0) / side.sum(axis=0) for side in sides)
    conductivity, places = np.where(is_inside, inner, outer), CORNERS * spacing
    gaps = np.abs(distances) + 1e-9 * spacing.min()
    distances = np.where(is_inside, -gaps, gaps)
    normal = (2 * CORNERS - 1).T @ distances / spacing[:, None]
    tangent = np.array([-normal[1], normal[0]])
    length = np.hypot(*tangent)
    tangent /= np.where(length, length, 1)
    # The two solutions: a unit flux across the interface, and a unit slope along it.
    across, along = distances / conductivity + resistance * ~is_inside, places @ tangent

    lacking = np.zeros_like(along)
    for link, (first, second) in enumerate(LINKS[:4]):
        axis, is_cut = link // 2, is_inside[first] != is_inside[second]
        step, width = spacing[axis], spacing[1 - axis]
        share = np.where(is_cut, gaps[first] / (gaps[first] + gaps[second]), 0.5)
        lengths, own = step * np.array([share, 1 - share]), conductivity[[first, second]]
        series, carried = lengths / own, lengths * own
        total = series.sum(axis=0) + is_cut * resistance * step / (gaps[first] + gaps[second])
        # The flux out through this edge is shared so that it does no work on the other solution.
        far = (carried[0] * series[0] / 2 + carried[1] * (total - series[1] / 2)) / total
        outward = (2 * CORNERS[first, 1 - axis] - 1) * tangent[1 - axis]
        flow = width / (2 * total) * (along[first] - along[second])
        lacking[first] += outward * (carried.sum(axis=0) - far) - flow
        lacking[second] += outward * far + flow

    # On three axes each plane takes its share, which is the square of the normal's part in it.
    lacking *= np.minimum(length / 2, 1) ** 2 / spacing.prod()
    # Curvature leaves these flows doing a little work on `across`, which a jump would magnify.
    centred, jump = across - across.mean(axis=0), resistance / np.ptp(across, axis=0)
    lacking -= jump * centred * (lacking * centred).sum(axis=0) / (centred**2).sum(axis=0)
    return _without_negative_links(spare, *_exact_changes(across, along, lacking))


def _exact_changes(across: Array, along: Array, lacking: Array) -> tuple[Array, Array]:
    """Changes that give `along` the flows it lacks and `across` none; and one that moves none."""
    across = (across - across.mean(axis=0)) / np.ptp(across, axis=0)
    scale = np.abs(along).max(axis=0) + np.finfo(float).tiny
    basis = np.stack([np.ones_like(along), across, along / scale]).transpose(2, 0, 1)
    dual, null = np.linalg.pinv(basis)[:, :, 2].T / scale, np.linalg.svd(basis)[2][:, 3].T
    (first, second), work = LINKS.T, (lacking * along).sum(axis=0)
    mixed = lacking[first] * dual[second] + dual[first] * lacking[second]
    return work * dual[first] * dual[second] - mixed, -null[first] * null[second]


def _without_negative_links(spare: Array, changes: Array, free: Array) -> Array:
    """As much of the changes as takes no more than is `spare`, with the best multiple of `free`.

    A negative link would break the maximum principle, and cost the walk its short degree. Any part
    of the changes still leaves the flux across the interface exact.
    """
    usable = np.abs(free) > 1e-12
    divisor = np.where(usable, free, np.inf)
    # The best multiple leaves some link empty, or else unchanged.
    multiples = -np.vstack([(spare + changes) / divisor, changes / divisor])
    options = changes + multiples[:, None] * free
    is_over = options < -spare - _ROUNDING * np.abs(options).max(axis=1, keepdims=True)
    parts = np.where(is_over, spare / np.where(is_over, -options, 1), 1).min(axis=1)
    best = (parts - _COST_OF_CHANGE * np.abs(options).sum(axis=1) / spare.sum(axis=0)).argmax(
        axis=0
    )
    squares = np.arange(best.size)
    return parts[best, squares] * options[best, :, squares].T
