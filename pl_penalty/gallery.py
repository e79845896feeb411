"""Ready-made problems for the ``pl-penalty`` command."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pl_penalty.model.constraints import Pin, Tie
from pl_penalty.model.grid import Grid
from pl_penalty.model.problem import Problem
from pl_penalty.model.regions import Ball, Box
from pl_penalty.pde.conditions import Dirichlet
from pl_penalty.pde.heat import heat


class Example(NamedTuple):
    """A problem that can be stated at any shape with as many axes as its default."""

    description: str
    shape: tuple[int, ...]
    build: Callable[[tuple[int, ...]], Problem]


def _heat_disk(shape: tuple[int, ...]) -> Problem:
    return heat(
        Grid(shape),
        initial=lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.04),
        time=0.018,
        boundary=[Dirichlet(~Ball((0.5, 0.5), 0.45))],
    )


def _heat_rod(shape: tuple[int, ...]) -> Problem:
    return heat(
        Grid(shape),
        initial=lambda x: np.sin(2 * np.pi * x) + x * (1 - x),
        time=0.01,
        velocity=6.0,
        boundary=[Dirichlet("walls")],
    )


def _heat_plate(shape: tuple[int, ...]) -> Problem:
    return heat(
        Grid(shape, bounds=[(0, 2), (0, 1)]),
        initial=1.0,
        time=0.02,
        boundary=[Dirichlet("walls"), Dirichlet(Box((1.1, 0.0), (1.5, 0.5)))],
    )


def _heat_ball(shape: tuple[int, ...]) -> Problem:
    return heat(
        Grid(shape),
        initial=lambda x, y, z: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2 + (z - 0.5) ** 2) / 0.06),
        time=0.01,
        boundary=[Dirichlet(~Ball((0.5, 0.5, 0.5), 0.48))],
    )


def _tied_chain(shape: tuple[int, ...]) -> Problem:
    line = Grid(shape)
    line.require_room(256)
    (size,), (position,) = line.shape, line.axes
    if size < 4:
        raise ValueError(f"tied-chain needs at least 4 unknowns, got {size}.")
    return Problem(
        sparse.diags_array([1.5, -2.0, 0.5], offsets=[-1, 0, 1], shape=(size, size)),
        initial=np.cos(4 * position),
        time=2.0,
        constraints=[Pin(0), Tie(size // 3, size - 1, ratio=-0.5)],
    )


GALLERY: Mapping[str, Example] = {
    "heat-disk": Example("A hot spot spreads in a disk with a cold rim", (16, 16), _heat_disk),
    "heat-rod": Example("Heat drifts along a rod with cold ends", (32,), _heat_rod),
    "heat-plate": Example("A notched plate cools through its edges", (20, 11), _heat_plate),
    "heat-ball": Example("A hot spot spreads in a ball with a cold shell", (8, 8, 8), _heat_ball),
    "tied-chain": Example("A non-normal matrix with a pin and a weighted tie", (12,), _tied_chain),
}
