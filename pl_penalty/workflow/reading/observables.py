"""Weighted sums and quadratic forms of the values, with their standard errors."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix, as_numbers, as_vector, describe, wires_for
from pl_penalty.common.labelled import Labelled, is_xarray, refuse_dataset, with_labels
from pl_penalty.geometry.grid import named_axes
from pl_penalty.geometry.regions import Region
from pl_penalty.model.placement import Placement
from pl_penalty.model.problem import Problem
from pl_penalty.workflow.reading.outcome import Noise


class Expectation(NamedTuple):
    """A number in the problem's units, and the standard error that shots leave in it.

    For a problem with several times, each is an array with one entry for each time.
    """

    value: Any
    stderr: Any


def evaluator(observable: Any, problem: Problem) -> Callable[[Array, Noise], Expectation]:
    """The function from flat values and their noise to an observable's expectation.

    The observable is checked now, before any shot is spent.
    """
    form = as_form_or_weights(observable, problem)
    return partial(_linear if form.ndim == 1 else _quadratic, form)


def empty_region(region: Region) -> ValueError:
    return ValueError(
        f"observable holds no node of the domain: got {region!r}. Move or enlarge it."
    )


def as_form_or_weights(observable: Any, problem: Problem) -> Matrix:
    """A checked observable, as a matrix or a vector on the flat values."""
    if isinstance(observable, Operator):
        return _as_matrix(observable, problem)
    if isinstance(observable, Region):
        return _mean_weights(observable, problem)
    refuse_dataset(observable, "observable")
    observable = _in_order(observable, problem)
    needed = (
        f"a region, a PennyLane observable, or weights of the solution's shape, {problem.shape}"
    )
    try:
        weights = as_vector(as_numbers(observable, "observable"))
    except (TypeError, ValueError) as error:
        raise TypeError(f"observable must be {needed}; got {describe(observable)}.") from error
    if weights.shape != problem.shape:
        wires = wires_for(math.prod(problem.shape))
        spare = problem.projector.num_wires - wires
        raise ValueError(
            f"observable must be {needed}; got shape {weights.shape}. Wrap a matrix in "
            f"qml.Hermitian(matrix, wires=range({spare}, {spare + wires})), padded with zeros to "
            f"{2**wires} rows and columns."
        )
    return weights.ravel()


def _in_order(weights: Any, problem: Problem) -> Any:
    """The weights, with an xarray, or each in a list of them, indexed as the values are."""
    if problem.grid is None:
        return weights
    axes = named_axes(problem.grid)

    def arranged(each: Any, axes: dict[str, Array]) -> Any:
        given = with_labels(each, "observable") if is_xarray(each) else each
        return given.arranged(axes, "observable") if isinstance(given, Labelled) else given

    if problem.shape == problem.grid.shape:
        return arranged(weights, axes)
    if isinstance(weights, list | tuple):
        return [arranged(each, axes) for each in weights]
    return arranged(weights, {"field": np.array(Placement.of(problem).field_names)} | axes)


def _mean_weights(region: Region, problem: Problem) -> Array:
    domain = Placement.of(problem).domain
    if domain is None or problem.shape != domain.grid.shape:
        raise ValueError(
            f"A region is the mean of one field on a grid, and this problem has {problem.outline}. "
            f"Give weights of shape {problem.shape} instead."
        )
    if not (volumes := domain.volumes_in(region)).any():
        raise empty_region(region)
    return (volumes / volumes.sum()).ravel()


def _linear(weights: Array, values: Array, noise: Noise) -> Expectation:
    size = float(np.abs(weights).max()) or 1.0
    variance = sum(noise.variance_of(part * weights / size) for part in (1, -1j))
    return Expectation((weights @ values).item(), size * noise.unit * math.sqrt(variance))


def _quadratic(matrix: Matrix, values: Array, noise: Noise) -> Expectation:
    is_real = not np.iscomplexobj(values)
    form = matrix.real if is_real else matrix
    scaled, unit = values / noise.unit, noise.unit
    image, variances = form @ scaled, noise.variances()
    second_order = (1 + is_real) * float(variances @ (abs(form) ** 2 @ variances))
    # A slope taken at the noisy values counts the second order twice.
    variance = max(noise.variance_of(2 * image.conj()) - second_order, second_order)
    value = float(np.vdot(scaled, image).real - noise.bias_of(form))
    return Expectation(value * unit * unit, math.sqrt(variance) * unit * unit)


def _as_matrix(observable: Operator, problem: Problem) -> Matrix:
    wires, count = range(problem.projector.num_wires), math.prod(problem.shape)
    if not set(observable.wires) <= set(wires):
        raise ValueError(
            f"The observable acts on the wires {observable.wires.tolist()}, but the values' index "
            f"is on wires 0 to {wires[-1]}, most significant first. Use those alone."
        )
    try:
        whole = observable.sparse_matrix(wire_order=wires)
    except qml.operation.SparseMatrixUndefinedError:
        own = sparse.csr_matrix(qml.matrix(observable))
        whole = qml.math.expand_matrix(own, observable.wires, wires)
    matrix = sparse.csr_array(whole)
    if abs(matrix - matrix.conj().T).max() > 1e-10 * abs(matrix).max():
        raise ValueError(
            f"The observable must be Hermitian, and {observable.name} is not. "
            "Pass its Hermitian and anti-Hermitian parts in turn."
        )
    return matrix[:count, :count]
