"""Problems that the walk applies to: seeded random ones, and those of its benchmark."""

from functools import partial

import numpy as np
from scipy import sparse

import pl_penalty as pp
from tests.support.forced import SHAPES, Data, ForcedCase
from tests.support.independent import Case, normal, random_pins_and_ties, wavy_field
from tests.support.rods import bump

MATRIX_KINDS = "network", "dense", "banded", "oscillating", "spiralling", "scaled"


def hermitian_case(seed, sizes=(2, 24)):
    """A multiple of a Hermitian matrix, or a scaling of one, with every kind of data."""
    rng, kind = np.random.default_rng([seed, 2]), MATRIX_KINDS[seed % len(MATRIX_KINDS)]
    size, is_complex = int(rng.integers(sizes[0], sizes[1] + 1)), bool(rng.integers(2))
    offsets = np.subtract.outer(range(size), range(size))
    is_edge = {"dense": offsets > 0, "banded": np.isin(offsets, rng.integers(1, 7, 2))}.get(
        kind, (offsets > 0) & (rng.random((size, size)) < 3 / size)
    )
    links = is_edge * normal(rng, (size, size), is_complex)
    hermitian = links + links.conj().T + np.diag(rng.normal(size=size))
    if kind == "network":
        hermitian = abs(links + links.T) - np.diag(abs(links + links.T).sum(axis=0))
    factor = {"network": 20, "oscillating": 3j, "spiralling": np.exp(1j * rng.uniform(-3, 3))}
    generator = factor.get(kind, 1) * hermitian + normal(rng, (), is_complex) * np.eye(size)
    pins, ties = random_pins_and_ties(rng, size, is_complex)
    rows = min(rng.integers(3) * (kind != "scaled"), size - len(pins) - len(ties) - 1)
    if kind == "scaled":
        scaling = np.exp(rng.uniform(-2, 2, size))
        for first, second, _ in ties:
            scaling[first] = scaling[second]
        generator = scaling[:, None] * generator / scaling
    unit, time = 10.0 ** rng.uniform(-3, 3), rng.uniform(0.1, 2)
    base = Case(generator, unit * normal(rng, size, is_complex), time, pins, ties, seed % 5 < 3)

    def data(count, shape):
        steady, change = unit * (shape != "zero") * normal(rng, (2, count), is_complex)
        return Data(steady, change, SHAPES[shape], time)

    shapes = rng.choice(["zero", *SHAPES], 2)
    source, values = data(size, shapes[0]), data(len(pins) + len(ties) + rows, shapes[1])
    linear = normal(rng, (rows, size), is_complex)
    return ForcedCase(base, Data(generator, 0, None, time), source, linear, values)


def grid_problem(seed):
    """Heat, a wave or Schrödinger's equation, on an uneven grid with random conditions."""
    rng, equation = (
        np.random.default_rng([seed, 3]),
        ("heat", "heat", "wave", "schrodinger")[seed % 4],
    )
    axes = int(rng.choice([1, 2, 2, 3]))
    shape = rng.integers(*{1: (6, 70), 2: (6, 18), 3: (5, 8)}[axes], axes)
    periodic = (rng.random(axes) < 0.2).tolist()
    grid = pp.Grid(shape, [(0, rng.uniform(1, 1.4)) for _ in shape], periodic)
    time = 10 ** rng.uniform(*{"heat": (-3, 0.7), "wave": (-2, 0.3)}.get(equation, (-4, -1.7)))

    field = partial(wavy_field, rng, grid)

    def coefficient():
        return field(1, 0.6) if rng.random() < 0.5 else rng.uniform(0.5, 2)

    def value():
        size, shape = rng.normal(), SHAPES[rng.choice(list(SHAPES))]
        if rng.random() < 0.5:
            return 0.0
        return (lambda t: size * shape(t / time)) if shape else size

    def condition(where):
        kind, tie = rng.integers(3), bool(rng.integers(2))
        if kind == 0:
            return pp.Dirichlet(where, value())
        if kind == 1:
            return pp.Neumann(where, value(), tie=tie)
        return pp.Robin(where, rng.uniform(0.2, 5), 1.0, value(), tie=tie)

    walls = [n + s for n, wraps in zip("xyz", periodic, strict=False) if not wraps for s in "-+"]
    boundary = [condition(wall) for wall in walls]
    if axes > 1 and rng.random() < 0.5:
        boundary.append(condition(pp.Ball(rng.uniform(0.45, 0.6, axes), 0.15 * axes - 0.04)))
    if rng.random() < 0.25:
        boundary.append(pp.Interface(pp.HalfSpace(np.eye(axes)[0], 0.52), rng.uniform(0.3, 3)))
    start, source = field(0.3, 1), field(0, 5) if rng.random() < 0.4 else None
    if equation == "wave":
        rate = field(0, 2) if rng.random() < 0.5 else 0.0
        options = {"initial_rate": rate, "speed": coefficient(), "source": source}
        return pp.wave(grid, start, time, boundary=boundary, **options)
    if equation == "schrodinger":
        options = {"potential": 50 * coefficient(), "mass": coefficient()}
        return pp.schrodinger(
            grid, start * np.exp(1j * field(0, 3)), time, boundary=boundary, **options
        )
    options = {"conductivity": coefficient(), "capacity": coefficient(), "source": source}
    options["reaction"] = rng.normal() * coefficient() * (rng.random() < 0.4)
    if axes == 1 and not periodic[0] and rng.random() < 0.6:
        options["velocity"] = field(rng.normal(), 0.5)
    return pp.heat(grid, start, time, boundary=boundary, **options)


def disk(count, time):
    rim = [pp.Dirichlet(~pp.Ball((0.5, 0.5), 0.45))]
    return pp.heat(pp.Grid((count, count)), bump, time, boundary=rim)


def outside_a_ball(count, time=0.01):
    return pp.heat(
        pp.Grid((count,) * 3),
        lambda x, y, z: np.exp(-((x - 0.2) ** 2 + (y - 0.3) ** 2 + (z - 0.6) ** 2) / 0.02),
        time,
        boundary=[pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.5, 0.5, 0.5), 0.25))],
    )


def steel_plate(count, time=60.0):
    """A 10 cm square in SI units. One edge ramps from 293 K to 473 K in 20 s."""
    return pp.heat(
        pp.Grid((count, count), [(0, 0.1), (0, 0.1)]),
        293.0,
        time,
        conductivity=lambda x, y: 45 * (1 + 3 * x + 20 * y**2),
        capacity=7850 * 490,
        boundary=[
            pp.Robin(["x+", "y-", "y+"], alpha=5.0, beta=1.0, value=5 * 293.0),
            pp.Dirichlet("x-", lambda t: 293 + 180 * min(t / 20, 1)),
            pp.Neumann(pp.Ball((0.045, 0.055), 0.018)),
        ],
    )


def wave_round_an_obstacle(count, time=1.0):
    return pp.wave(
        pp.Grid((count, count)),
        lambda x, y: np.exp(-((x - 0.25) ** 2 + (y - 0.4) ** 2) / 0.005),
        time,
        boundary=[pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.6, 0.5), 0.15))],
    )


def finite_elements(refinements, time):
    """Heat on an uneven mesh of a disk, scaled by lumped masses to be symmetric."""
    import skfem
    from skfem.models.poisson import laplace, mass

    mesh = skfem.MeshTri.init_circle(refinements)
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    roots = np.sqrt(np.asarray(mass.assemble(basis).sum(axis=1)).ravel())
    scale, (x, y) = sparse.diags_array(1 / roots), mesh.p
    start = roots * np.exp(-((x - 0.4) ** 2 + (y - 0.1) ** 2) / 0.15)
    rim = [pp.Pin(mesh.boundary_nodes())]
    return pp.Problem(-scale @ laplace.assemble(basis) @ scale, start, time, constraints=rim)
