"""Run every kind of problem by every route, form and read-out, and write the manual's table.

`python -m tests.support.feature_table` runs all the cells, and rewrites the table in the manual.
"""

import math
import re

import numpy as np
import pennylane as qml
from numpy.linalg import norm

import pl_penalty as pp
from pl_penalty.common.errors import NoRouteError
from pl_penalty.workflow.algorithms.routes import ROUTES
from tests.support.pages import ROOT

PAGE = ROOT / "docs" / "features.md"
START = "<!-- Written by `python -m tests.support.feature_table`. -->\n"
TOL, TIME = 0.05, 0.03
ROD, PLATE = pp.Grid(6, (0, 1.2)), pp.Grid((4, 3), [(0, 1.2), (0, 0.7)])
HELD, PART = pp.Dirichlet("walls"), pp.Box(0.6, 2)
INSULATED = pp.Neumann("walls", tie=False)


def ramp(x):
    return 1 + 3 * x - 4 * x**3


def slope(x, y):
    return 1 + 2 * x - 5 * y * x


def heat(boundary=HELD, time=TIME, **options):
    return pp.heat(ROD, ramp, time, boundary=boundary, **options)


def plate(boundary, **options):
    return pp.heat(PLATE, slope, TIME, boundary=boundary, **options)


def wave(boundary=HELD, **options):
    return pp.wave(pp.Grid(4, (0, 1.2)), ramp, 0.2, boundary=boundary, **options)


def turn(wires, ancilla_wires):
    qml.RY(1.0, wires[0])


def uniform(wires):
    for wire in wires:
        qml.Hadamard(wire)


CORNER = pp.Ball((1.2, 0.0), 0.55)
MATRIX = [[-1, 2, 0.3], [0, -3, 1], [0.5, 0.1, -2]]
# Each row is a problem, and any options of the plan.
ROWS = {
    "Heat with held walls": (heat(), {}),
    "Heat with non-zero wall values": (heat(pp.Dirichlet("walls", lambda x: 2 * x - 1)), {}),
    "Heat with Neumann and Robin walls": (heat([pp.Neumann("x-"), pp.Robin("x+", 2, 1)]), {}),
    "Heat with a source": (heat(source=lambda x: 30 * x), {}),
    "Heat with a source that varies in time": (heat(source=lambda x, t: 2e3 * x * t), {}),
    "Heat at several times": (heat(time=[TIME, TIME / 2]), {}),
    "Heat round a shape": (plate([INSULATED, pp.Dirichlet(CORNER)]), {}),
    "Heat round a cut surface": (plate([INSULATED, pp.Dirichlet(CORNER)], surfaces="cut"), {}),
    "Heat round a mask": (heat([HELD, pp.Dirichlet(np.arange(6) == 1)]), {}),
    "Heat in materials, by `pp.ByRegion`": (heat(conductivity=pp.ByRegion({PART: 1.5}, 1)), {}),
    "Heat with a conductivity that is a function": (heat(conductivity=lambda x: 1 + x / 2), {}),
    "Heat with a conductivity that varies in time": (heat(conductivity=lambda t: 1 + 9 * t), {}),
    "Heat with an interface": (heat([HELD, pp.Interface(PART, ratio=1.5)]), {}),
    "Heat with a uniform drift": (heat(velocity=3.0), {}),
    "Heat with a circulating flow": (
        plate(INSULATED, velocity=lambda x, y: (9 * (0.35 - y), 7 * (x - 0.6))),
        {},
    ),
    "Coupled fields": (pp.couple([heat(), heat(conductivity=0.5)], [[-3, 2], [5, -1]]), {}),
    "A wave": (wave(initial_rate=lambda x: 2 - x), {}),
    "A wave with an absorbing wall": (wave([pp.Dirichlet("x-"), pp.Absorbing("x+")]), {}),
    "Schrödinger's equation": (pp.schrodinger(ROD, ramp, TIME, potential=4, boundary=HELD), {}),
    "Schrödinger's equation with an absorbing region": (
        pp.schrodinger(ROD, ramp, TIME, potential=pp.ByRegion({PART: -9j}, 0), boundary=HELD),
        {},
    ),
    "Poisson's equation": (pp.poisson(ROD, ramp, boundary=HELD), {}),
    "A steady flow": (pp.poisson(ROD, ramp, velocity=3.0, boundary=HELD), {}),
    "Any matrix, with a tie": (pp.Problem(MATRIX, [1, 4, -2], 0.2, constraints=pp.Tie(0, 2)), {}),
    "Any matrix, with no constraint": (pp.Problem(MATRIX, [1, 4, -2], 0.2), {}),
    "Heat with a finite `penalty`": (heat(time=TIME / 2), {"penalty": 60.0}),
    "Heat with `amplify=True`": (heat(), {"amplify": True}),
    "Heat with your own `state_preparation`": (
        pp.heat(pp.Grid(4), 1.0, TIME, boundary=HELD),
        {"state_preparation": uniform},
    ),
    "A matrix with your own `block_encoding`": (
        pp.Problem(qml.RY.compute_matrix(1.0).real, [1, 2], 0.3),
        {"block_encoding": pp.BlockEncoding(turn, 1.0, 0)},
    ),
}
FORMS = {"lookup": "With arrays", "arithmetic": "Without arrays"}
CODE = r"pp\.\w+|\w+=[\w']+|\w+_\w+|\w+\[\d\]"
# The read-outs' own refusals, by what the table says of them.
DECLARED = {
    "only costed": r"planned without its (arrays|data or weights|weights), so .* cannot be",
    "no magnitudes": r"readout='magnitudes' gives no signs",
    "no host": r"combine='host' runs each term alone, so there is no sum",
    "no cost of a mean": r"To cost an observable, such a plan needs",
}


def column(route):
    return route.blocks or route.algorithm


def options_for(row, form):
    """A row's options in a form. Without arrays, non-zero wall values need a `norm_ratio`."""
    problem, options = ROWS[row]
    if form == "arithmetic" and problem.internal.has_values and problem.internal.order:
        options = options | {"norm_ratio": 0.1}
    return options | {"form": form}


def planned(row, route, form):
    """A cell's plan. It raises `NoRouteError` if the route declares that it does not apply."""
    options = options_for(row, form) | {"algorithm": route.algorithm}
    if route.blocks:
        options["blocks"] = route.blocks
    if route.blocks == "dyson":  # a penalty that met tol would take too many wires to simulate
        options.setdefault("penalty", math.inf)
    return pp.plan(ROWS[row][0], TOL, **options)


def check_values(plan, exact, **options):
    solution = plan.run(**options)
    wanted = abs(exact) if solution.readout == "magnitudes" else exact
    arrays = solution.values, wanted, solution.stderr
    for found, own, noise in zip(
        *(a.reshape(-1, *plan.problem.shape) for a in arrays), strict=True
    ):
        assert norm(noise) <= TOL * norm(own)
        assert norm(found - own) <= TOL * norm(own) + 3 * norm(noise)


def by_shots(plan, exact, readout):
    shots = plan.shots_needed(TOL / 2, readout=readout)
    check_values(plan, exact, shots=shots, readout=readout, seed=1)


def by_estimation(plan, exact):
    weights = np.linspace(1, 2, math.prod(plan.problem.shape))
    flat = exact.reshape(-1, weights.size)
    size = norm(weights) * norm(flat, axis=1).min()
    found = plan.expval(weights.reshape(plan.problem.shape), precision=0.3 * size, seed=1)
    assert np.abs(found.value - flat @ weights).max() <= (0.3 + TOL) * size


def by_counting(plan, exact):
    once = plan.resources()
    assert once.qubits >= plan.num_wires
    assert once.rotations > 0
    grid = plan.problem.grid
    whole = pp.Box(*np.transpose(grid.bounds)) if grid else np.ones(plan.problem.size)
    if plan.problem.shape != (grid.shape if grid else plan.problem.shape):
        whole = np.ones(plan.problem.shape)
    assert plan.resources(whole, precision=1e-2).rotations > once.rotations


READ_OUTS = {
    "state": check_values,
    "host": lambda plan, exact: check_values(plan, exact, combine="host"),
    "signs": lambda plan, exact: by_shots(plan, exact, "signed"),
    "magnitudes": lambda plan, exact: by_shots(plan, exact, "magnitudes"),
    "estimation": by_estimation,
    "resources": by_counting,
}


def quick_read_outs(route):
    """All the read-outs, but for amplitude estimation of Dyson blocks, which can take minutes."""
    return [name for name in READ_OUTS if (route.blocks, name) != ("dyson", "estimation")]


def outcome(row, route, form, read_outs=tuple(READ_OUTS)):
    """The reason why a route does not apply, or None; and the read-outs' declared refusals.

    Any other refusal is raised, and so is the failure of an answer to be within `TOL`.
    """
    try:
        plan = planned(row, route, form)
    except NoRouteError as refusal:
        return re.search(r", as (.*?)\.( |$)", str(refusal))[1], set()
    assert plan.algorithm == route.algorithm
    assert plan.budget.total <= TOL
    exact, refused = pp.reference(plan.problem, ROWS[row][1].get("penalty", math.inf)), set()
    for name in read_outs:
        try:
            READ_OUTS[name](plan, exact)
        except ValueError as refusal:
            if not (
                found := {k for k, words in DECLARED.items() if re.search(words, str(refusal))}
            ):
                raise
            refused |= found
    return None, refused


def cell_text(cause, refused):
    """What the table says of a cell, but for the number of a refusal's reason."""
    if cause:
        return "no"
    if "only costed" in refused:
        return "costed" + ", but not a mean" * ("no cost of a mean" in refused)
    return ", ".join(["runs", *sorted(refused)])


def written():
    """The manual's cells by row, route and form: their text, and the reason of any refusal."""
    text = PAGE.read_text("utf-8").partition(START)[2]
    causes, cells = dict(re.findall(r"^(\d+)\. As (.*)\.$", text.replace("`", ""), re.M)), {}
    for form, table in zip(FORMS, re.findall(r"(?:^\|.*\n)+", text, re.M), strict=True):
        (_, *columns), _, *lines = (line[2:-2].split(" | ") for line in table.splitlines())
        for row, *own in lines:
            for name, cell in zip(columns, own, strict=True):
                words, _, number = cell.rstrip(")").partition(" (")
                cells[row, name.strip("`"), form] = words, causes.get(number)
    return cells


def tables():
    causes, text = {}, ""
    for form, heading in FORMS.items():
        text += f"\n## {heading}\n\n| Problem | {' | '.join(f'`{column(r)}`' for r in ROUTES)} |\n"
        text += "|---" * (1 + len(ROUTES)) + "|\n"
        for row in ROWS:
            cells = []
            for route in ROUTES:
                cause, refused = outcome(row, route, form, quick_read_outs(route))
                number = f" ({causes.setdefault(cause, len(causes) + 1)})" if cause else ""
                cells.append(cell_text(cause, refused) + number)
            text += f"| {row} | {' | '.join(cells)} |\n"
    reasons = "".join(f"{number}. As {cause}.\n" for cause, number in causes.items())
    reasons = re.sub(CODE, r"`\g<0>`", reasons)
    return f"{text}\n## Why a route does not apply\n\n{reasons}"


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text("utf-8").partition(START)[0] + START + tables(), "utf-8")
