"""Ready-made problems for the ``pl-penalty`` command."""

import inspect
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pl_penalty.geometry.grid import Grid, require_grid_memory
from pl_penalty.geometry.regions import Ball, Box, HalfSpace
from pl_penalty.model.constraints import Pin, Tie
from pl_penalty.model.problem import Problem
from pl_penalty.pde.conditions import Absorbing, Dirichlet, Interface, Neumann, Robin
from pl_penalty.pde.coupling import couple
from pl_penalty.pde.heat import heat
from pl_penalty.pde.poisson import poisson
from pl_penalty.pde.schrodinger import schrodinger
from pl_penalty.pde.wave import wave
from pl_penalty.theory import experiment


class Example(NamedTuple):
    """A problem that can be stated at any shape with as many axes as its default."""

    description: str
    shape: tuple[int, ...]
    build: Callable[..., Problem]

    @property
    def has_surfaces(self) -> bool:
        """Whether `build` takes ``surfaces`` after the shape."""
        return "surfaces" in inspect.signature(self.build).parameters


def _heat_disk(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    return heat(
        Grid(shape),
        initial=lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.04),
        time=0.018,
        boundary=[Dirichlet(~Ball((0.5, 0.5), 0.45))],
        surfaces=surfaces,
    )


def _heat_rod(shape: tuple[int, ...]) -> Problem:
    return heat(
        Grid(shape),
        initial=lambda x: np.sin(2 * np.pi * x) + x * (1 - x),
        time=0.01,
        velocity=6.0,
        boundary=[Dirichlet("walls")],
    )


def _heat_plate(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    return heat(
        Grid(shape, bounds=[(0, 2), (0, 1)]),
        initial=1.0,
        time=0.02,
        boundary=[Dirichlet("walls"), Dirichlet(Box((1.1, 0.0), (1.5, 0.5)))],
        surfaces=surfaces,
    )


def _heat_ball(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    return heat(
        Grid(shape),
        initial=lambda x, y, z: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2 + (z - 0.5) ** 2) / 0.06),
        time=0.01,
        boundary=[Dirichlet(~Ball((0.5, 0.5, 0.5), 0.48))],
        surfaces=surfaces,
    )


def _heat_nafems(shape: tuple[int, ...]) -> Problem:
    """Benchmark T3 of NAFEMS. The exact temperature at x = 0.08 is 36.60."""
    return heat(
        Grid(shape, bounds=[(0, 0.1)]),
        initial=0.0,
        time=32.0,
        conductivity=35.0,
        capacity=7200 * 440.5,
        boundary=[Dirichlet("x-"), Dirichlet("x+", lambda t: 100 * np.sin(np.pi * t / 40))],
    )


def _heat_source(shape: tuple[int, ...]) -> Problem:
    return heat(
        Grid(shape),
        initial=0.0,
        time=0.018,
        source=lambda x, y: 150 * np.exp(-((x - 0.6) ** 2 + (y - 0.35) ** 2) / 0.02),
        boundary=[Dirichlet("walls", lambda x, y: 1 - x + 0.5 * y**2)],
    )


def _heat_obstacle(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    return heat(
        Grid(shape, bounds=[(0, 1.5), (0, 1)]),
        initial=lambda x, y: np.exp(-8 * x),
        time=0.06,
        boundary=[
            Dirichlet("x-", 1.0),
            Neumann(["y-", "x+"]),
            Robin("y+", alpha=4.0, beta=1.0),
            Neumann(Ball((0.5, 0.42), 0.22)),
        ],
        surfaces=surfaces,
    )


def _heat_membrane(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    return heat(
        Grid(shape),
        initial=lambda x: np.exp(-((x - 0.7) ** 2) / 0.01),
        time=0.03,
        boundary=[Neumann("walls"), Interface(HalfSpace(1, 0.45), ratio=3.0)],
        surfaces=surfaces,
    )


def _heat_movie(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    """A steel plate in SI units, from 293 K, with one edge held at 473 K."""
    return heat(
        Grid(shape, bounds=[(0, 0.15), (0, 0.1)]),
        initial=293.0,
        time=np.linspace(0, 600, 16),
        conductivity=45.0,
        capacity=7850 * 490,
        boundary=[
            Neumann("walls", tie=False),
            Dirichlet("x-", 473.0),
            Neumann(Ball((0.055, 0.06), 0.022), tie=False),
        ],
        surfaces=surfaces,
    )


def _heat_sphere(shape: tuple[int, ...]) -> Problem:
    """Lithium in mol/m³, in an electrode's particle. The exact value at the surface is 29,596."""
    return heat(
        Grid(shape, bounds=[(0, 5e-6)], symmetry="spherical"),
        initial=25_000.0,
        time=600.0,
        conductivity=1e-14,
        boundary=[Neumann("x+", 1e9)],
    )


def _heat_coupled(shape: tuple[int, ...]) -> Problem:
    grid, time = Grid(shape, bounds=[(0, 1.5), (0, 1)]), 0.05
    inlet = [Neumann("walls", tie=False), Dirichlet("x-", lambda x, y: np.sin(np.pi * y) ** 2)]
    dissolved = heat(grid, 0.0, time, conductivity=(3.0, 0.5), boundary=inlet)
    bound = heat(grid, 0.0, time, conductivity=0.0, boundary=[Neumann("walls")])
    return couple([dissolved, bound], [[-20, 5], [20, -5]])


def _poisson_disk(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    """The exact solution is (1 − r²) / 4."""
    rim = Dirichlet(~Ball((0, 0), 1))
    return poisson(Grid(shape, bounds=[(-1, 1)] * 2), 1.0, boundary=rim, surfaces=surfaces)


def _poisson_nafems(shape: tuple[int, ...]) -> Problem:
    """Benchmark T4 of NAFEMS. Its target is a temperature of 18.3 at (0.6, 0.2)."""
    return poisson(
        Grid(shape, bounds=[(0, 0.6), (0, 1)]),
        conductivity=52.0,
        boundary=[
            Dirichlet("y-", 100.0),
            Neumann("x-", tie=False),
            Robin(["x+", "y+"], alpha=750.0, beta=52.0, tie=False),
        ],
    )


def _poisson_helmholtz(shape: tuple[int, ...]) -> Problem:
    return poisson(
        Grid(shape, bounds=[(0, 1.5), (0, 1)]),
        source=lambda x, y: 100 * np.exp(-((x - 0.4) ** 2 + (y - 0.3) ** 2) / 0.01),
        reaction=67.0,
        boundary=[Dirichlet("walls")],
    )


def _poisson_insulated(shape: tuple[int, ...]) -> Problem:
    return poisson(
        Grid(shape),
        source=lambda x, y: np.cos(np.pi * x) * (1 + y),
        boundary=[Neumann("walls", tie=False)],
    )


def _wave_obstacle(shape: tuple[int, ...], surfaces: str = "staircase") -> Problem:
    return wave(
        Grid(shape, bounds=[(0, 1.6), (0, 1)], periodic=(False, True)),
        initial=lambda x, y: np.exp(-(x**2) / 0.06),
        time=0.9,
        boundary=[Neumann("x-"), Dirichlet("x+"), Dirichlet(Ball((0.7, 0.4), 0.2))],
        surfaces=surfaces,
    )


def _wave_absorbing(shape: tuple[int, ...]) -> Problem:
    return wave(
        Grid(shape),
        initial=lambda x: np.exp(-100 * (x - 0.4) ** 2),
        time=0.8,
        boundary=[Absorbing("x-"), Dirichlet("x+")],
    )


def _schrodinger_barrier(shape: tuple[int, ...]) -> Problem:
    return schrodinger(
        Grid(shape),
        initial=lambda x: np.exp(-((x - 0.3) ** 2) / 0.008 + 60j * x),
        time=0.007,
        potential=lambda x: 1800 * np.exp(-((x - 0.55) ** 2) / 0.0005),
        boundary=[Dirichlet("walls")],
    )


def _tied_chain(shape: tuple[int, ...]) -> Problem:
    line = Grid(shape)
    require_grid_memory(line, 256)
    (size,), (position,) = line.shape, line.axes
    if size < 4:
        raise ValueError(f"tied-chain needs at least 4 unknowns, got {size}.")
    return Problem(
        sparse.diags_array([1.5, -2.0, 0.5], offsets=[-1, 0, 1], shape=(size, size)),
        initial=np.cos(4 * position),
        time=2.0,
        constraints=[Pin(0), Tie(size // 3, size - 1, ratio=-0.5)],
    )


def _from_paper(name: str, description: str) -> Example:
    """The paper's heat problem, for a time short enough that a circuit fits in memory."""
    time = 0.004
    summary = f"The paper's {description}, to t = {time}"
    return Example(summary, (16, 16), lambda shape: experiment(name, shape, time))


GALLERY: Mapping[str, Example] = {
    "heat-disk": Example("A hot spot spreads in a disk with a cold rim", (16, 16), _heat_disk),
    "heat-rod": Example("Heat drifts along a rod with cold ends", (32,), _heat_rod),
    "heat-plate": Example("A notched plate cools through its edges", (20, 11), _heat_plate),
    "heat-ball": Example("A hot spot spreads in a ball with a cold shell", (8, 8, 8), _heat_ball),
    "heat-nafems": Example("NAFEMS T3: one end of a steel bar is heated", (32,), _heat_nafems),
    "heat-source": Example("Warm walls and a source heat a cold plate", (16, 16), _heat_source),
    "heat-obstacle": Example("Heat flows round an insulated pillar", (14, 9), _heat_obstacle),
    "heat-membrane": Example("A solute crosses into a better solvent", (32,), _heat_membrane),
    "heat-movie": Example("A plate with a hole warms up, at 16 times", (24, 16), _heat_movie),
    "heat-sphere": Example("Lithium soaks into a spherical particle", (32,), _heat_sphere),
    "heat-coupled": Example("Two fields: a solute spreads, and binds", (10, 6), _heat_coupled),
    "poisson-disk": Example("Steady: an even source in a disk", (64, 64), _poisson_disk),
    "poisson-nafems": Example(
        "Steady: NAFEMS T4, a plate cooled by air", (31, 51), _poisson_nafems
    ),
    "poisson-helmholtz": Example("Steady: a driven membrane", (32, 24), _poisson_helmholtz),
    "poisson-insulated": Example("Steady: insulated all round", (16, 16), _poisson_insulated),
    "wave-obstacle": Example("A plane wave scatters off a disk", (16, 8), _wave_obstacle),
    "wave-absorbing": Example("Half a pulse leaves through an open end", (41,), _wave_absorbing),
    "schrodinger-barrier": Example("A packet splits at a barrier", (256,), _schrodinger_barrier),
    "tied-chain": Example("A non-normal matrix with a pin and a weighted tie", (12,), _tied_chain),
    "paper-zero-walls": _from_paper("zero-walls", "heat with zero walls"),
    "paper-nonzero-walls": _from_paper("nonzero-walls", "heat with non-zero walls"),
    "paper-circle": _from_paper("circle", "heat in a circle"),
    "paper-swap": _from_paper("swap", "heat with the swap constraint"),
    "paper-wave": Example(
        "The paper's wave in a circle, in the stable form",
        (11, 11),
        lambda shape: experiment("stable-wave", shape),
    ),
}
