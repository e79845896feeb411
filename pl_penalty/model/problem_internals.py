"""``problem.internal``: the parts of a problem that the package uses, outside the public API."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import EPSILON, Array, read_only
from pl_penalty.common.varying import Varying, at, is_zero
from pl_penalty.geometry.grid import SMALL_GRID
from pl_penalty.model.events import Survey
from pl_penalty.model.forbidden_parts import precise_allowed_part, unpinned
from pl_penalty.model.least_lift import least_lift
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.model.panels import Panels, common_panels, find_panels
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, BuiltSystem, System, ValueMap

QUICK_SIZE = 1024
"""Up to this many unknowns, a dense eigensolver takes about a second."""


class ProblemInternals:
    """A problem's arrays, projector, lift and panels, each computed once from its `System`.

    Args:
        longer: Those of the same system up to a later time, whose arrays these then share.

    Attributes:
        order: The order in time: 0 for a steady problem, 2 for a wave, and otherwise 1.
    """

    def __init__(self, system: System, time: float, longer: Self | None = None) -> None:
        self.system, self.order = system, system.order if time < math.inf else 0
        # A steady problem has no functions of t to follow.
        self._time, self._longer = time if self.order else 0.0, longer
        self._survey: Survey | None = None
        if system.grid is None or system.grid.size <= SMALL_GRID:
            # Building now reports mistakes early, and fixes the variables that functions read.
            for data in self.arrays.generator, self.arrays.source, self.lift:
                at(data, 0.0)

    def system_to_pickle(self) -> System:
        """The system as arrays once they are built, which leaves out the user's functions."""
        if "arrays" not in vars(self):
            return self.system
        grid, has_staircase = self.system.grid, self.system.has_staircase
        return BuiltSystem(self.arrays, self.projector, grid, self.events, has_staircase)

    @cached_property
    def projector(self) -> Projector:
        return self._longer.projector if self._longer else self.system.projector()

    @cached_property
    def arrays(self) -> Arrays:
        return self._longer.arrays if self._longer else self.system.arrays()

    @property
    def value_map(self) -> ValueMap:
        return self.arrays.value_map

    @cached_property
    def matrix_free(self) -> MatrixFreeProblem:
        """The problem without arrays. It raises `NotApplicableError` if it needs them."""
        if self.system.generator_varies:
            raise NotApplicableError("the generator depends on time")
        return self._longer.matrix_free if self._longer else self.system.matrix_free()

    @property
    def unknowns_shape(self) -> tuple[int, ...]:
        """The values' shape if there is one unknown for each, and otherwise that of a line."""
        shape, size = self.system.shape, self.system.size
        return shape if math.prod(shape) == size else (size,)

    @property
    def smaller(self) -> str:
        """What a refusal advises using, to make the problem smaller."""
        return "a coarser grid" if self.system.grid else "fewer unknowns"

    @property
    def smaller_or_shorter(self) -> str:
        """The same, or a shorter time if the problem has one."""
        return self.smaller + " or a shorter time" * bool(self.order)

    @cached_property
    def lift(self) -> Varying:
        """The shortest vector g(t) that meets the constraints with their values."""
        return least_lift(self.projector, self._time)

    @cached_property
    def allowed_initial(self) -> Array:
        """The part of the initial data that the constraints leave free."""
        projector, initial = self.projector, self.arrays.initial
        allowed = precise_allowed_part(projector, initial)
        # A constraint that cancels the data leaves the data's own rounding, which is not data.
        is_noise = norm(allowed) < 8 * EPSILON * norm(unpinned(projector) * initial)
        return read_only(0 * allowed if is_noise else allowed)

    @property
    def events(self) -> Array:
        """The times at which the data jumps or has a short pulse, as far as they are known."""
        if self._survey is None:
            functions = self.system.functions_of_time() if self.varies and not self._longer else {}
            known = self._longer.events if self._longer else self.system.events
            self._survey = Survey.of(functions, known, self._time)
            self._survey.warn()
        return self._survey.events

    def repeat_warnings(self) -> None:
        """Warn again of the functions of t that were found to look constant."""
        if self._survey is not None:
            self._survey.warn()

    @cached_property
    def source(self) -> Varying:
        """The source, with zeros in place of None."""
        given = self.arrays.source
        return read_only(np.zeros(self.system.size)) if given is None else given

    @property
    def has_values(self) -> bool:
        return not is_zero(self.lift)

    @property
    def is_forced(self) -> bool:
        return self.arrays.source is not None or self.has_values

    @property
    def varies(self) -> bool:
        return any(map(callable, (self.arrays.generator, self.arrays.source, self.lift)))

    @property
    def is_one_exponential(self) -> bool:
        """Whether v(t) = exp(tA) v(0), so that time needs no discretising."""
        return not (self.is_forced or self.varies)

    @property
    def generator_panels(self) -> Panels:
        return self.panels_of_each[0]

    @cached_property
    def panels(self) -> Panels:
        """The spans of time on which the generator, the source and the lift are all smooth."""
        return common_panels(self.panels_of_each)

    @cached_property
    def panels_of_each(self) -> list[Panels]:
        """The panels of the generator, the source and the lift."""
        data = self.arrays.generator, self.source, self.lift
        if self._longer is None:
            return [find_panels(each, self._time, self.events) for each in data]
        return [
            longer.until(self._time) or find_panels(each, self._time, self.events)
            for each, longer in zip(data, self._longer.panels_of_each, strict=True)
        ]
