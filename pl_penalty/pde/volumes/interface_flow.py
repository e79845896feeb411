"""Advection beside an interface, where u may jump or bend.

The flow carries the slope on each side alone. To difference across the jump would put a source on
the interface, and the conducted flux would no longer be continuous.
"""

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.conduction import Conduction


def swept_areas(
    cells: Cells, conduction: Conduction, conductivity: Array, conductances: Array, carried: Array
) -> Array:
    """The weight of each arm's difference in its two nodes' advection, as [side, axis, node].

    It is half the face's area, except near an interface. There a node takes the slope up to the
    interface from the arm on its other side. Where that would give a neighbour a negative weight,
    it takes its own part of the step across the interface, which is first order.
    """
    areas = cells.area / 2 * np.ones((2, 1, 1))
    drops = conduction.drops(conductivity, conduction.resistance)
    axes, lower = split = np.nonzero(conduction.is_split)
    upper, area = cells.ahead[split], cells.area[split]
    is_plain = cells.is_open & ~conduction.is_split & (cells.sides == cells.sides[cells.ahead])
    is_plain &= cells.domain & cells.domain[cells.ahead]
    ends = [
        (lower, cells.behind[axes, lower], conduction.share[split]),
        (upper, upper, 1 - conduction.share[split]),
    ]
    for side, (nodes, other_arm, share) in enumerate(ends):
        other, speed = (axes, other_arm), carried[axes, nodes]
        with np.errstate(divide="ignore", invalid="ignore"):
            room, most = (np.nan_to_num(conductances[x] / np.abs(speed)) for x in (other, split))
        # Only a difference that looks downstream can make a weight negative.
        is_approaching = speed * (1 - 2 * side) > 0
        room = np.where(is_approaching, np.inf, room - cells.area[other] / 2)
        taken = is_plain[other] * np.clip(room, 0, share * area)
        areas[1 - side][other] += taken
        rest = (area - taken / share) * drops[side][split]
        areas[side][split] = np.where(is_approaching, np.minimum(rest, most), rest)
    return areas
