"""Steady problems: seeded random ones with SciPy's answers, and those of the benchmark."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, sparse

import pl_penalty as pp
from tests.support.independent import normal, random_pins_and_ties, wavy_field

KINDS = "network", "positive", "indefinite", "damped", "scaled", "general", "skew"


class SteadyCase(NamedTuple):
    problem: pp.Steady
    answer: np.ndarray


def matrix_case(seed, sizes=(1, 12)):
    """The kinds take turns. Each has pins, ties and rows with values, and a bounded condition."""
    kind = KINDS[seed % len(KINDS)]
    for attempt in range(1000):
        rng = np.random.default_rng([seed, attempt, 4])
        size, is_complex = int(rng.integers(sizes[0], sizes[1] + 1)), bool(rng.integers(2))
        pins, ties = random_pins_and_ties(rng, size, is_complex)
        generator = _generator(kind, rng, size, is_complex, ties) * 10.0 ** rng.uniform(-6, 6)
        count = min(rng.integers(2), size - len(pins) - len(ties) - 1)
        linear, unit = normal(rng, (count, size), is_complex), np.eye(size)
        rows = np.vstack([unit[pins], *(unit[a] - r * unit[b] for a, b, r in ties), linear])
        free = linalg.null_space(rows)
        reduced = free.conj().T @ generator @ free
        if linalg.svdvals(reduced)[-1] > linalg.norm(generator, 2) / 40:
            break
    values = normal(rng, len(rows), is_complex) * (seed % 3 > 0)
    source = normal(rng, size, is_complex) * abs(generator).max() * (seed % 6 != 1 or not len(rows))
    own = np.split(values, np.cumsum([len(pins), len(ties)]))
    constraints = [pp.Pin(pins, own[0])]
    constraints += [pp.Tie(*tie, offset) for tie, offset in zip(ties, own[1], strict=True)]
    constraints += map(pp.LinearConstraint, linear, own[2])
    lift = linalg.pinv(rows) @ values
    answer = lift - free @ linalg.solve(reduced, free.conj().T @ (generator @ lift + source))
    given = sparse.coo_matrix(generator) if seed % 2 else generator
    return SteadyCase(pp.Steady(given, source, constraints=constraints), answer)


def _generator(kind, rng, size, is_complex, ties):
    links = np.triu(rng.random((size, size)) < 3 / size, 1) * normal(rng, (size, size), is_complex)
    hermitian = links + links.conj().T + np.diag(rng.normal(size=size))
    network = abs(links + links.T) - np.diag(abs(links + links.T).sum(axis=0) + rng.random(size))
    scaling = np.exp(rng.uniform(-1, 1, size))
    for first, second, _ in ties:
        scaling[first] = scaling[second]
    return {
        "network": network,
        "positive": -network,
        "indefinite": hermitian,
        "damped": np.exp(1j * rng.uniform(-3, 3)) * (hermitian + 0.3j * np.eye(size)),
        "scaled": scaling[:, None] * network / scaling,
        "general": hermitian + 0.5 * normal(rng, (size, size), is_complex),
        "skew": links - links.conj().T + rng.normal() * np.eye(size),
    }[kind]


def grid_problem(seed):
    """An uneven grid with random conditions, and perhaps a flow or an indefinite reaction."""
    rng = np.random.default_rng([seed, 5])
    axes = int(rng.choice([1, 2, 2, 3]))
    has_flow = seed % 4 == 3 and axes < 3
    sizes = {1: (6, 20), 2: (5, 8)} if has_flow else {1: (6, 60), 2: (6, 16), 3: (5, 8)}
    periodic = (rng.random(axes) < 0.2).tolist()
    bounds = [(0, rng.uniform(1, 1.4)) for _ in range(axes)]
    grid = pp.Grid(rng.integers(*sizes[axes], axes), bounds, periodic)

    field = partial(wavy_field, rng, grid)

    def condition(where):
        value, tie = field(rng.normal(), 1) * rng.integers(2), bool(rng.integers(2))
        robin = pp.Robin(where, rng.uniform(0.5, 5), 1.0, value, tie=tie)
        return (pp.Dirichlet(where, value), pp.Neumann(where, value, tie=tie), robin)[
            rng.integers(3)
        ]

    walls = [n + s for n, wraps in zip("xyz", periodic, strict=False) if not wraps for s in "-+"]
    boundary = [condition(wall) for wall in walls]
    if axes > 1 and rng.random() < 0.5:
        boundary.append(condition(pp.Ball(rng.uniform(0.45, 0.6, axes), 0.15 * axes - 0.04)))
    if rng.random() < 0.25:
        boundary.append(pp.Interface(pp.HalfSpace(np.eye(axes)[0], 0.52), rng.uniform(0.3, 3)))
    floats = all(isinstance(each, pp.Neumann | pp.Interface) for each in boundary)
    reactions = -1.0 * floats, -field(3, 2), rng.uniform(5, 60) + 4j * rng.integers(2), -2.0
    return pp.poisson(
        grid,
        field(0.5, 5),
        conductivity=field(1, 0.6) if rng.random() < 0.5 else rng.uniform(0.5, 2),
        velocity=[field(rng.normal(), 2) for _ in range(axes)] if has_flow else None,
        reaction=reactions[seed % 4],
        boundary=boundary,
    )


def box_source(x, y):
    return 1 + x + 2 * y**2


def box_case(count):
    """Poisson's equation on count × count unknowns with zero walls, solved by sine transforms."""
    grid = pp.Grid((count + 2,) * 2)
    source = box_source(*grid.coordinates)
    rates = (2 * (count + 1) * np.sin(np.pi * grid.axes[0][1:-1] / 2)) ** 2
    answer = fft.idstn(fft.dstn(source[1:-1, 1:-1], 1) / np.add.outer(rates, rates), 1)
    return SteadyCase(pp.poisson(grid, source, boundary=pp.Dirichlet("walls")), np.pad(answer, 1))


def disk(count):
    """−Δu = 1 in the unit disk, whose solution is (1 − r²) / 4."""
    rim = pp.Dirichlet(~pp.Ball((0, 0), 1))
    return pp.poisson(pp.Grid((count, count), [(-1, 1)] * 2), 1.0, boundary=rim)


def nafems_t4(shape, tie=True):
    """Its target is a temperature of 18.3 at (0.6, 0.2)."""
    boundary = [
        pp.Dirichlet("y-", 100.0),
        pp.Neumann("x-", tie=tie),
        pp.Robin(["x+", "y+"], alpha=750.0, beta=52.0, tie=tie),
    ]
    return pp.poisson(pp.Grid(shape, [(0, 0.6), (0, 1)]), conductivity=52.0, boundary=boundary)
