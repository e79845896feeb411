"""The walk's inputs on a grid too large for arrays, and the size of its answer."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import reshaped
from pl_penalty.geometry.index_formulas import holds
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.rules.grid_rules import GridRules
from pl_penalty.model.system import System
from pl_penalty.numerics.classical.reference import reference
from pl_penalty.numerics.duhamel.discretisation import require_not_zero
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.loading import LOADING_SHARE, Loading, sampled_load
from pl_penalty.workflow.design.own_preparation import OwnStart
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import Norms
from pl_penalty.workflow.design.unlisted import (
    NO_DATA,
    SAMPLE_MARGIN,
    Unlisted,
    sample_basis,
    sample_of,
    unknown_size,
    unseen_data,
)


class ScaledFromRules(Unlisted):
    """A scaled problem for the walk, whose inputs are loaded as tensor trains.

    `sizes` holds, for each input, a rough norm of the solution that a unit of it gives. The norms
    are those of the unscaled unknowns until `weigh` is called with the polynomials' scales.
    """

    rules: GridRules
    impulse_name, has_values = "an input", False

    def __init__(
        self, request: Request, rules: GridRules, sample: Problem | None, sizes: Mapping[str, float]
    ) -> None:
        super().__init__(request)
        self.rules, self._factor = rules, 1.0
        require_not_zero(self.problem, sum(sizes[name] for name in rules.vectors))
        self.is_norm_assumed = request.norm_ratio is not None and "start" in sizes
        if self.is_norm_assumed and request.norm_ratio:
            ratio, margin = request.norm_ratio, 1
        elif sample is None:
            raise unknown_size(request)
        else:
            at_this_time = problem_of(sample.internal.system, self.problem.time, type(sample))
            ratio, margin = _ratio(at_this_time, sizes), SAMPLE_MARGIN
            self.norm_basis = sample_basis(sample.shape)
            if not ratio:
                raise unknown_size(request, NO_DATA)
        target = ratio * rules.weight_ratio / margin
        self._error = LOADING_SHARE * request.target_error * target
        self.loads = {
            name: sampled_load(vector, rules, self._error) for name, vector in rules.vectors.items()
        }
        total = sum(sizes[name] * load.length for name, load in self.loads.items())
        if not total:
            raise unseen_data(self.problem)
        self.norms = Norms(total * ratio, total * target * margin, total * target)

    def weigh(self, scales: Array) -> None:
        """Scale the norms, given a bound on each input's polynomial. `factor` is their sum."""
        self._factor = float(scales.sum())
        self.impulse_norms = scales / self._factor
        self.norms = Norms(*(each / self._factor for each in self.norms))

    @property
    def factor(self) -> float:
        return self._factor

    @cached_property
    def loading(self) -> Loading:
        loads = list(self.loads.values())
        return Loading.of(loads, self._error, self.request.loading, is_listed=False)

    @property
    def is_real(self) -> bool:
        table = self.rules.edges
        entries = [edge.entries for own in table.edges for edge in own]
        return not (np.imag(entries).any() or table.constant.imag or self._has_complex_loads)

    def has_complex_impulses(self, loaded: Callable[[], Array]) -> bool:
        return self._has_complex_loads

    @property
    def _has_complex_loads(self) -> bool:
        return any(np.iscomplexobj(load.train.cores[0]) for load in self.loads.values())

    @property
    def has_start(self) -> bool:
        return "start" in self.loads

    @property
    def has_source(self) -> bool:
        return len(self.loads) > self.has_start

    def source_rows(self) -> dict[str, str]:
        count = len(self.loads)
        return {"Inputs": f"{count} vectors, each with its own polynomial"} if count > 1 else {}

    def _check_start(self, function: Callable[..., Any]) -> OwnStart:
        raise AssertionError("A walk from rules is never designed with a state preparation.")

    def _unresolvable(self, spent: dict[str, Share]) -> ToleranceError:
        remedy = self._shorter_or_looser(spent)
        return ToleranceError(
            f"The walk cannot meet tol={self.request.tol:g} without arrays: the solution is "
            f"{self.norms.state:.1e} of what its data could give, and rounding leaves about "
            f"{spent['rounding'].error:.0e} of that. {remedy}"
        )


def coarse_sample(problem: Problem) -> Problem | None:
    """The problem on a coarse grid, or None if it cannot be stated there."""
    system, grid = problem.internal.system, problem.grid
    assert grid is not None

    def restated(shape: tuple[int, ...]) -> System:
        coarse = system if shape == grid.shape else system.moved_to(reshaped(grid, shape))
        coarse.rules()
        return coarse

    return sample_of(problem, restated)


def _ratio(sample: Problem, sizes: Mapping[str, float]) -> float:
    """The norm of a sample's solution, over the sum of its inputs' norms times their sizes."""
    rules, indices = sample.internal.rules, list(np.indices(sample.shape))
    is_free = ~holds(rules.pinned, indices)
    total = sum(
        sizes[name] * norm((is_free * vector.smooth(indices) * vector.factors_at(indices)).ravel())
        for name, vector in rules.vectors.items()
    )
    return total and float(norm((rules.weights(indices) * reference(sample)).ravel()) / total)
