"""The paper's five numerical experiments, built as it states them.

It gives neither the domain nor the Gaussian's width. Here the domain is a unit square, and the
Gaussian's standard deviation is 0.1.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix, as_choice, as_time, describe
from pl_penalty.geometry.grid import Grid, require_grid_memory
from pl_penalty.geometry.regions import Ball, Box
from pl_penalty.model.constraints import Pin, Tie
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, BuiltSystem, SecondOrder, ValueMap
from pl_penalty.pde.conditions import Dirichlet
from pl_penalty.pde.wave import wave
from pl_penalty.theory.laplacian import periodic_laplacian

_DIFFUSIVITY, _POINT_SOURCE, _GAUSSIAN_WIDTH = 4.0, 298.0, 0.1
FEWEST_NODES = 5
_CENTRED_SQUARE = [(-0.5, 0.5)] * 2


class Experiment(NamedTuple):
    """The paper's size and time, and the rule that its figure draws."""

    title: str
    nodes: int
    time: float
    rule: str
    build: Callable[[tuple[int, ...], float, int], Problem]


def experiment(name: str, shape: Any = None, time: float | None = None, order: int = 2) -> Problem:
    """One of the paper's experiments.

    Args:
        name: ``"zero-walls"``, ``"nonzero-walls"``, ``"circle"`` or ``"swap"`` for heat, and
            ``"wave"``. LCHS cannot run the wave in the paper's form (u, u_t), so
            ``"stable-wave"`` is the same problem from `pp.wave`.
        shape: The nodes on both axes, or on each. The default is the paper's.
        time: The default is the paper's.
        order: That of the Laplacian, 2 or 4. The paper's text names both.

    >>> pp.theory.experiment("swap")
    <Problem: 16×16 nodes, time 2>
    """
    stated = as_choice(name, "name", EXPERIMENTS)
    counts = Grid(stated.nodes if shape is None else shape).shape
    if len(counts) > 2 or min(counts) < FEWEST_NODES:
        raise ValueError(
            f"shape must be one or two numbers, each at least {FEWEST_NODES}; "
            f"got {describe(shape)}."
        )
    end = stated.time if time is None else as_time(time)
    return stated.build(counts * (2 // len(counts)), end, order)


def _on_grid(
    grid: Grid,
    generator: Matrix,
    initial: Array,
    time: float,
    second_order: SecondOrder | None = None,
    **options: Any,
) -> Problem:
    """A matrix problem whose first unknowns are a field on a grid."""
    plain = Problem(generator, initial, time, **options)
    arrays = Arrays(
        plain.generator,
        plain.initial,
        plain.source,
        ValueMap(grid.shape),
        second_order=second_order,
    )
    return problem_of(BuiltSystem(arrays, plain.projector, grid), time)


def _heat(grid: Grid, time: float, order: int, constraint: Pin | Tie) -> Problem:
    x, y = grid.coordinates
    initial = np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / (2 * _GAUSSIAN_WIDTH**2)).ravel()
    if isinstance(constraint, Pin):
        initial[constraint.indices] = constraint.value
    else:
        initial[constraint.first] = initial[constraint.second] = 0
    source = np.zeros(grid.shape)
    source[grid.shape[0] // 2, grid.shape[1] // 2] = _POINT_SOURCE
    generator = _DIFFUSIVITY * periodic_laplacian(grid, order)
    return _on_grid(grid, generator, initial, time, source=source.ravel(), constraints=constraint)


def _zero_walls(shape: tuple[int, ...], time: float, order: int) -> Problem:
    grid = Grid(shape)
    return _heat(grid, time, order, Pin((~Box((0, 0), (1, 1))).mask(grid)))


def _nonzero_walls(shape: tuple[int, ...], time: float, order: int) -> Problem:
    grid = Grid(shape)
    (x, y), walls = grid.coordinates, (~Box((0, 0), (1, 1))).mask(grid)
    return _heat(grid, time, order, Pin(walls, ((1 - y) * np.minimum(x, 1 - x))[walls]))


def _circle(shape: tuple[int, ...], time: float, order: int) -> Problem:
    grid = Grid(shape)
    return _heat(grid, time, order, Pin((~Ball((0.5, 0.5), 0.5)).mask(grid)))


def _swap(shape: tuple[int, ...], time: float, order: int) -> Problem:
    """Heat with wall nodes tied inwards, but for the corners and one node beside each."""
    grid = Grid(shape)
    require_grid_memory(grid, 64)
    nodes = np.arange(grid.size).reshape(shape)
    outer, inner = (
        np.r_[nodes[[depth, -1 - depth], 1:-1].ravel(), nodes[2:-2, [depth, -1 - depth]].ravel()]
        for depth in (0, 1)
    )
    return _heat(grid, time, order, Tie(outer, inner))


def _wave_data(grid: Grid) -> tuple[Array, Array]:
    x, y = grid.coordinates
    near = x**2 + y**2 <= 0.1
    return near * 0.001 * np.sin(x) * np.sin(y), near * 0.01 * np.cos(x) * np.cos(y)


def _wave(shape: tuple[int, ...], time: float, order: int) -> Problem:
    grid = Grid(shape, _CENTRED_SQUARE)
    laplacian, outside = periodic_laplacian(grid, order), (~Ball((0, 0), 0.5)).mask(grid)
    generator = sparse.block_array([[None, sparse.eye_array(grid.size)], [laplacian, None]])
    pins = Pin(np.tile(outside.ravel(), 2))
    initial, rate = (field.ravel() for field in _wave_data(grid))
    arrays = Arrays(laplacian, initial, None, ValueMap(grid.shape))
    second_order = SecondOrder(arrays, Projector(grid.size, Pin(outside.ravel())), rate)
    return _on_grid(grid, generator, np.r_[initial, rate], time, second_order, constraints=pins)


def _stable_wave(shape: tuple[int, ...], time: float, order: int) -> Problem:
    if order != 2:
        raise ValueError(f"The stable wave is second order, got order={order!r}. Use 'wave'.")
    grid = Grid(shape, _CENTRED_SQUARE)
    initial, rate = _wave_data(grid)
    return wave(grid, initial, time, initial_rate=rate, boundary=Dirichlet(~Ball((0, 0), 0.5)))


EXPERIMENTS: Mapping[str, Experiment] = {
    "zero-walls": Experiment("Heat with zero walls", 32, 1.0, "stable-forced", _zero_walls),
    "nonzero-walls": Experiment(
        "Heat with non-zero walls", 32, 1.0, "nonzero-dirichlet", _nonzero_walls
    ),
    "circle": Experiment("Heat in a circle", 32, 1.0, "stable-forced", _circle),
    "swap": Experiment("Heat with the swap constraint", 16, 2.0, "stable-forced", _swap),
    "wave": Experiment("Wave in a circle", 32, 1.0, "stable-forced", _wave),
    "stable-wave": Experiment("Wave in a circle, stable form", 32, 1.0, "unstable", _stable_wave),
}
