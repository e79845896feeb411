"""A *lift* is a vector that meets the constraints with their values. Find the shortest one."""

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.extra_precision import precise_difference
from pl_penalty.common.inputs import Array, read_only
from pl_penalty.common.varying import Varying, at, derived, is_zero
from pl_penalty.model.constraints import LinearConstraint, Tie, resolve_indices
from pl_penalty.model.linear_rows import inverse_of_orthogonal
from pl_penalty.model.projector import Projector, local_rows

_CONTRADICTION = 1e-9


def least_lift(projector: Projector, time: float) -> Varying:
    """The vector g(t) with v meeting the constraints exactly when P v = g."""
    data = [c.offset if isinstance(c, Tie) else c.value for c in projector.constraints]
    if all(map(is_zero, data)):
        return read_only(np.zeros(projector.size))
    return derived(_LeastLift(projector, time), *data)


class _LeastLift:
    def __init__(self, projector: Projector, time: float) -> None:
        self._projector, self._linear = projector, projector.internal.linear_rows
        self._local = local_rows(projector)
        self._inverse = inverse_of_orthogonal(self._local)
        self._entries: list[tuple[Array, Varying]] = []
        self._linear_values: list[Varying] = []
        for constraint in projector.constraints:
            if isinstance(constraint, LinearConstraint):
                self._linear_values.append(constraint.value)
            elif isinstance(constraint, Tie):
                self._add(constraint.first, constraint.offset)
            else:
                self._add(constraint.indices, constraint.value)
        # Data that passes through zero is judged against its size at other times.
        times = time * np.linspace(0, 1, 8) ** 1.5 if self._linear_values else ()
        self._scale = max((norm(self._fit(t)[0]) for t in times), default=0.0)

    def __call__(self, t: float) -> Array:
        lift, misfit = self._fit(t)
        if misfit > _CONTRADICTION * max(self._scale, norm(lift)):
            raise ValueError(
                f"The constraints are contradictory at t = {t:g}: no vector meets them all, and "
                f"the closest misses by {misfit:.2g}. Some rows of a LinearConstraint repeat other "
                "constraints with different values. Remove those rows, or make the values agree."
            )
        return read_only(lift)

    def _add(self, indices: Array, data: Varying) -> None:
        if not is_zero(data):
            self._entries.append((resolve_indices(indices, self._projector.size), data))

    def _fit(self, t: float) -> tuple[Array, float]:
        """The lift, and by how much it misses rows of unit length."""
        parts = [at(data, t) for _, data in self._entries]
        placed = np.zeros(self._projector.size, np.result_type(float, *parts))
        for (indices, _), part in zip(self._entries, parts, strict=True):
            placed[indices] = part
        # That vector meets the pins and ties, though it is not the shortest to do so.
        wanted = self._local @ placed
        if (linear := self._linear) is None:
            return self._inverse @ wanted, 0.0
        values = np.concatenate([at(value, t) for value in self._linear_values])
        lift = linear.step(wanted := np.r_[wanted, linear.factors * values])
        for _ in range(linear.refinements):
            lift = lift + linear.step(precise_difference(wanted, linear.rows, lift)[0])
        return lift, float(norm(wanted - linear.rows @ lift))
