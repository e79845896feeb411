"""What flows in through a cut Dirichlet surface, beyond what the pinned nodes behind it give."""

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived, is_zero
from pl_penalty.pde.cut.arms import Arms
from pl_penalty.pde.volumes.cells import Cells


def with_arm_inflow(
    cells: Cells, inflow: Varying, conductances: Varying, carried: Varying | None
) -> Varying:
    """The inflow, plus what makes each cut arm end at the surface's value and not its node's.

    `carried` is the velocity along each axis, times the capacity for w.
    """
    shifts = [(arms, shift) for arms in cells.arms if not is_zero(shift := _shift(cells, arms))]
    if not shifts:
        return inflow

    def total(t: float) -> Array:
        sums = at(inflow, t) + np.zeros(cells.grid.size)
        for arms, shift in shifts:
            flow = at(conductances, t)[arms.faces]
            if carried is not None:
                drift = at(carried, t)[arms.axes, arms.inner] * cells.area[arms.faces] / 2
                flow = flow - arms.signs * drift
            sums = sums.astype(np.result_type(sums, at(shift, t)), copy=False)
            np.add.at(sums, arms.inner, flow * at(shift, t))
        return sums

    return derived(total, inflow, conductances, carried, *(shift for _, shift in shifts))


def _shift(cells: Cells, arms: Arms) -> Varying:
    """How much greater w is where the arms meet the surface than at their held nodes."""
    on_surface = arms.condition.held_values(arms.outer, list(arms.points))
    held = cells.held_values(arms.condition, arms.outer)
    inner, outer = cells.ratio[arms.inner], cells.ratio[arms.outer]
    return derived(lambda t: at(on_surface, t) / inner - at(held, t) / outer, on_surface, held)
