"""The gradient of a weighted sum of a problem's values in the parameters that built it."""

import warnings
from dataclasses import replace

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.gradients.adjoints import Adjoint
from pl_penalty.numerics.gradients.differences import Differences, Slopes, change_of
from pl_penalty.numerics.gradients.formulation import Formulation
from pl_penalty.numerics.gradients.free_levels import FreeLevels
from pl_penalty.numerics.gradients.jumps import Jumps, require_events
from pl_penalty.numerics.gradients.lagrangian import Lagrangian
from pl_penalty.numerics.gradients.neighbourhood import Neighbourhood
from pl_penalty.numerics.gradients.scales import Scales
from pl_penalty.numerics.gradients.time_rule import time_rule
from pl_penalty.numerics.gradients.trajectories import Solve, Trajectory

# A step that changes no term by this share leaves too few digits, and is lengthened.
_WEAK = 1e-8
_LONGER, _SHORTER = 1e3, 1 / 32


class Gradients:
    """The gradients at one point. They share the solution, and each solves its own adjoint."""

    def __init__(
        self, near: Neighbourhood, problem: Problem, values: Array, solve: Solve, tol: float
    ) -> None:
        self._base = base = Formulation(problem, near.may_walk)
        self._levels = None if base.order else FreeLevels.of(problem)
        with warnings.catch_warnings(action="ignore"):
            if near.factors is None:
                # The rule in time needs the scales, so these take the rule of the point alone.
                rough = Lagrangian(base, near, time_rule(base, base, tol), self._levels)
                near = replace(near, factors=Scales(near, rough).factors())
            moved = (near.moved(sign * near.uneven * near.own_steps) for sign in (1, -1))
            nearby = [each for each in moved if each and each.sizes == base.sizes]
            rule = time_rule(base, [*nearby, base][0], tol)
            require_events(base, nearby)
        self._near, self._solve, self._tol = near, solve, tol
        self._lagrangian = Lagrangian(base, near, rule, self._levels)
        self._trajectory = Trajectory(base, rule, values, solve)
        self._jumps, self._is_checked = Jumps(near, self._lagrangian), False
        self._require_repeatable()

    def of(self, cotangent: Array) -> Array:
        """The gradient of Re Σ cotangent · values, where the cotangent has the values' shape."""
        slopes, changes = self._slopes(cotangent, np.ones(self._near.point.size, dtype=bool))
        if (is_stuck := np.isnan(slopes)).any():
            slopes[is_stuck] = self._beside(is_stuck).checked_slopes(cotangent, is_stuck)[is_stuck]
        if not self._is_checked:
            self._jumps.check_flat((changes == 0) & ~is_stuck)
            self._jumps.check_sloped(changes > 0)
            self._is_checked = True
        return slopes

    def checked_slopes(self, cotangent: Array, is_wanted: Array) -> Array:
        """The slopes of some parameters. Any that has none at this very point is refused."""
        slopes, changes = self._slopes(cotangent, is_wanted)
        if (is_stuck := np.isnan(slopes) & is_wanted).any():
            raise self._jumps.refusal(int(is_stuck.argmax()))
        self._jumps.check_flat((changes == 0) & is_wanted)
        return slopes

    def _slopes(self, cotangent: Array, is_wanted: Array) -> Slopes:
        """The slopes of some parameters, each by the step that suits it."""
        near, columns = self._near, cotangent.reshape(self._base.times.size, -1).T
        adjoint = Adjoint(self._trajectory, self._levels, columns)
        differences = Differences(self._lagrangian, adjoint)
        steps, own_steps = near.steps * is_wanted, near.own_steps * is_wanted
        slopes, changes = found = differences.central(steps, near.arrays)

        def retry(steps: Array) -> None:
            again = differences.central(steps, near.arrays)
            is_better = np.isfinite(again.slopes)
            np.copyto(slopes, again.slopes, where=is_better)
            np.copyto(changes, again.changes, where=is_better)

        def weak_steps() -> Array:
            return steps * (np.isfinite(slopes) & (changes < _WEAK))

        # A long array may join several fields, of which its search has served only the strongest.
        while (weak := weak_steps() * near.is_field).any():
            if (factor := Scales(near, self._lagrangian).lengthening(near.uneven * weak)) == 1:
                break
            steps = np.where(weak, factor * steps, steps)
            retry(factor * weak)
        retry(_LONGER * weak_steps())
        for shorter in (
            own_steps * (own_steps < steps),
            _SHORTER * own_steps,
            _SHORTER**2 * own_steps,
        ):
            retry(shorter * np.isnan(slopes))
        for parameter in np.flatnonzero(np.isnan(slopes) & is_wanted).tolist():
            slopes[parameter] = differences.one_sided(parameter, _SHORTER * own_steps)
            # One that is flat on the side that counts may still jump on the other.
            changes[parameter] = float(slopes[parameter] != 0)
        return found

    def _beside(self, is_stuck: Array) -> "Gradients":
        """The gradients just beside the point, as for a surface that lies exactly on some nodes."""
        near = self._near
        move = _SHORTER * near.uneven * near.own_steps * is_stuck
        if (moved := near.moved(move)) is None or moved.sizes != self._base.sizes:
            raise self._jumps.refusal(int(is_stuck.argmax()))
        there, problem = replace(near, build=lambda point: near.build(point + move)), moved.stated
        return Gradients(there, problem, self._solve(problem), self._solve, self._tol)

    def _require_repeatable(self) -> None:
        again = self._lagrangian.terms_at(np.zeros(self._near.point.size))
        if again is None or change_of(again, self._lagrangian.centre).any():
            raise ValueError(
                "build gave a different problem when it was called again with the same "
                "parameters, so it cannot be differentiated. Draw any random numbers outside it, "
                "and pass it whatever changes as a parameter."
            )
