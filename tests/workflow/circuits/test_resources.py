"""Declared costs against counted gates, and plans for grids too large to hold."""

import math
import pickle
import tracemalloc
from collections import Counter

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.duhamel.source_times import chebyshev_times, interpolation_order
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.rule import certified_quadrature, modelled_quadrature
from pl_penalty.templates.lchs.generators import EdgeGenerator
from tests.support.circuits import counted, everything_in, flattened, operations_of, parts
from tests.support.independent import stencil_matrix
from tests.support.rods import disk
from tests.support.slow import quick, slow

WALLS = pp.Dirichlet("walls")
BALL = pp.Dirichlet(pp.Ball((0.5, 0.5, 0.5), 0.25))
ROD = pp.heat(pp.Grid(4), lambda x: 1 + x, 0.05, boundary=[WALLS])
TIED = pp.heat(pp.Grid(6), lambda x: x * x, 0.01, boundary=[pp.Neumann("x-"), pp.Dirichlet("x+")])
FORCED = pp.Problem(
    lambda t: [[-0.2, 1 + t], [-0.7, -0.5j]],
    [1, -2],
    0.4,
    source=lambda t: [1, t],
    constraints=[pp.Tie(0, 1, 2)],
)
OWN = {"state_preparation": lambda wires: qml.StatePrep([9, 4, 5, 9], wires, normalize=True)}
SMALL = {
    "rod": (ROD, {"penalty": 40}),
    "projected": (ROD, {"penalty": math.inf}),
    "tied": (TIED, {"penalty": 100}),
    "forced": (FORCED, {"penalty": 4, "tol": 0.02}),
    "amplified": (TIED, {"penalty": 100, "amplify": True}),
    "own preparation": (ROD, {"penalty": 40, "amplify": True, **OWN}),
}


def obstacle(count, time=0.01, **options):
    return pp.heat(pp.Grid((count,) * 3), 1.0, time, boundary=[WALLS, BALL], **options)


@pytest.mark.parametrize("blocks", ["dense", "dyson"])
@pytest.mark.parametrize("name", SMALL)
def test_declared_gates_are_the_counted_ones(name, blocks):
    problem, options = SMALL[name]
    plan = pp.plan(problem, blocks=blocks, **{"tol": 0.1} | options)
    assert plan.resources().gates == counted(operations_of(plan))


def test_declared_gates_are_the_counted_ones_in_the_arithmetic_form(monkeypatch):
    monkeypatch.setattr("pl_penalty.workflow.algorithms.lchs.dyson._MOST_SIMULATED_WIRES", 0)
    boundary = [pp.Dirichlet(pp.Ball((0.7, 0.3), 0.3)), WALLS]
    problem = pp.heat(pp.Grid((4, 5)), 1.0, 0.005, boundary=boundary)
    plan = pp.plan(problem, 0.1, penalty=200, blocks="dyson")
    assert "arithmetic" in str(plan)
    assert plan.resources().gates == counted(operations_of(plan))


def test_declared_queries_are_the_counted_ones():
    plan = pp.plan(ROD, 0.1, penalty=40, blocks="dyson", amplify=True, **OWN)
    operations = everything_in(operations_of(plan))
    # An inverse's inverse opens into the template itself, which would then count twice.
    names = Counter(parts(o)[0].name for o in operations if o.name.count("Adjoint") < 2)
    filters = names["ClockedEvolution"] + names["ProjectorEvolution"] + names["ConstraintFilter"]
    assert plan.resources().queries == {
        "HAM-T": names["HamT"],
        "boundary oracle": 2 * filters,
        "initial state": names["OwnPreparation"],
        "source": 0,
    }


def test_the_totals_are_those_of_pennylanes_estimator_on_the_gates():
    def circuit():
        for gate in gates:
            base, controls, _ = parts(gate)
            name = base.name.removeprefix("Pauli")
            angled = {"precision": resources.rotation_precision} if base.num_params else {}
            with qml.QueuingManager.stop_recording():
                priced = getattr(qml.estimator, name)(**angled)
            qml.estimator.Controlled(priced, len(controls), 0) if controls else qml.apply(priced)

    plan = pp.plan(ROD, 0.1, penalty=40, blocks="dyson")
    resources, gates = plan.resources(), flattened(operations_of(plan))
    counts = qml.estimator.estimate(circuit)().gate_counts
    assert (resources.toffoli_gates, resources.t_gates) == (counts["Toffoli"], counts["T"])
    assert qml.estimator.estimate(resources).gate_counts == counts
    assert {"constraint", "block encoding", "time ordering"} < set(resources.parts)


def test_a_billion_nodes_are_costed_without_an_array_of_their_size():
    tracemalloc.start()
    try:
        plan = pp.plan(obstacle(1024), blocks="dyson")
        resources, text = plan.resources(), str(plan)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert plan.budget.total <= 1e-3
    assert "estimated classically on 16×16×16 nodes" in text
    assert f"{resources.qubits} qubits" in str(resources)
    assert pickle.loads(pickle.dumps(plan)).resources() == resources
    with pytest.raises(pp.TooLargeError, match=rf"{plan.num_wires} qubits.* needs .* memory"):
        plan.run()
    with pytest.raises(pp.TooLargeError, match="cannot be built"):
        operations_of(plan)
    with pytest.raises(pp.TooLargeError, match="cannot be built"):
        plan.run(combine="host")
    with pytest.raises(pp.TooLargeError, match="blocks='dyson'"):
        pp.plan(obstacle(1024))


def test_the_penalty_leaves_the_queries_alone_and_costs_its_logarithm():
    costs = [
        pp.plan(obstacle(1024), penalty=10.0**power, blocks="dyson").resources()
        for power in (9, 12, 15, 18)
    ]
    assert len({each.queries["HAM-T"] for each in costs}) == 1
    assert len({each.parts["block encoding"][:2] for each in costs}) == 1
    for figure in ("toffoli_gates", "rotations"):
        steps = np.diff([getattr(each, figure) for each in costs])
        assert 0 < steps.max() < 1.25 * steps.min()


def test_the_gates_of_a_query_grow_as_a_power_of_log_n():
    bits = np.array([6, 12, 18])
    costs = [pp.plan(obstacle(2**each), blocks="dyson").resources() for each in bits.tolist()]
    each_query = [each.toffoli_gates / each.queries["HAM-T"] for each in costs]
    powers = np.diff(np.log(each_query)) / np.diff(np.log(bits))
    assert ((powers > 1) & (powers < 3)).all()


GRID = pp.Grid((1000, 600, 900))
LARGE = {
    "inside a ball": pp.heat(GRID, 1.0, 0.01, boundary=[pp.Dirichlet(~pp.Ball((0.5,) * 3, 0.4))]),
    "source": obstacle(1024, source=2.0),
    "values": pp.heat(GRID, 0.0, 0.01, boundary=[pp.Dirichlet("walls", 3.0)]),
    "Neumann and Robin": pp.heat(
        pp.Grid((4096, 2048)),
        lambda x, y: x,
        0.01,
        boundary=[pp.Neumann(["x-", "y-", "y+"]), pp.Robin("x+", 2, 1)],
    ),
    "Schrödinger": pp.schrodinger(GRID, 1.0, 0.01, boundary=[WALLS]),
}


@pytest.mark.parametrize("name", slow(LARGE, "inside a ball", "values", "Schrödinger"))
def test_other_large_problems_are_costed(name):
    ratio = 0.01 if name in ("values", "Neumann and Robin") else None
    plan = pp.plan(LARGE[name], blocks="dyson", amplify=True, norm_ratio=ratio)
    resources = plan.resources()
    assert plan.budget.total <= 1e-3
    assert 0 < resources.parts["constraint"].toffoli_gates / resources.queries["HAM-T"] < 1e5
    assert bool(resources.queries["source"]) == (name in ("source", "values"))


@pytest.mark.parametrize(
    "problem",
    [
        pp.heat(pp.Grid((40, 30)), 1.0, 0.1, velocity=(3, -1), reaction=2, boundary=[WALLS]),
        pp.schrodinger(pp.Grid((40, 30)), 1.0, 0.1, potential=5, boundary=[WALLS]),
        pp.heat(
            pp.Grid((40, 30)),
            1.0,
            0.1,
            boundary=[pp.Neumann(["x-", "y+"]), pp.Robin("x+", 30, 1), pp.Dirichlet("y-")],
        ),
    ],
    ids=["drift", "Schrödinger", "closed walls"],
)
def test_what_a_large_plan_assumes_holds_for_the_generator(problem):
    bounds, generator = EdgeGenerator.of(problem, may_pad=False), problem.generator.toarray()
    rates = linalg.eigvalsh(generator + generator.conj().T) / 2
    turning = linalg.norm(generator - generator.conj().T, 2) / 2
    slack = 1e-12 * abs(generator).max()
    assert rates[-1] <= bounds.growth_rate + slack
    damping = bounds.growth_rate - rates[0]
    assert 1 - 1e-9 <= (bounds.dissipation_norm + slack) / (damping + slack) < 2
    assert 1 - 1e-9 <= (bounds.hamiltonian_norm + slack) / (turning + slack) < 2
    if stencil := problem.internal.matrix_free.stencil:
        assert abs(stencil_matrix(dict(stencil.terms), (40, 30)) - generator).max() < slack


@pytest.mark.parametrize("name", ["fitted", "low-somma"])
def test_a_modelled_quadrature_is_like_the_certified_one(name):
    modelled = modelled_quadrature(QUADRATURES[name], 1024, 256, 1e-3, lambda terms: None)
    certified = certified_quadrature(QUADRATURES[name], 1024, 5e-4)
    assert modelled.num_terms == pytest.approx(certified.num_terms, rel=0.1)
    assert modelled.alpha == pytest.approx(certified.alpha, rel=0.1)
    assert modelled.nodes.max() == pytest.approx(certified.nodes.max(), rel=0.1)


@pytest.mark.parametrize(("tau", "eta"), [(400, 0), (0, 30), (50, 20)])
def test_the_times_chosen_from_norms_interpolate_the_propagator(tau, eta):
    count, bound = interpolation_order(tau, eta, 1e-5)
    times, between = chebyshev_times(count, 1.0), np.linspace(0, 1, 500)
    for rate in np.linspace(0, tau, 5) + 1j * eta:
        fit = np.polynomial.Chebyshev.fit(times, np.exp(-rate * times), count - 1, [0, 1])
        assert abs(fit(between) - np.exp(-rate * between)).max() <= bound <= 1e-5


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (
            lambda: obstacle(1024, conductivity=lambda x, y, z: 1 + x),
            {},
            "coefficients are numbers",
        ),
        (lambda: LARGE["values"], {}, "Give norm_ratio"),
    ],
)
def test_large_problems_that_cannot_be_costed_say_why(build, options, message):
    with pytest.raises(ValueError, match=message):
        pp.plan(build(), blocks="dyson", **options)


@pytest.mark.parametrize("blocks", quick(["dyson", "qsp"], "dyson"))
def test_the_papers_kernel_is_costed_without_a_table_of_its_nodes(blocks):
    options = {"blocks": blocks, "form": "arithmetic"}
    plans = [
        pp.plan(disk(64, 570), quadrature=each, **options)
        for each in ("an-childs-lin", "low-somma")
    ]
    own, spaced = (plan.resources() for plan in plans)
    assert plans[0].num_terms > own.rotations / max(own.queries.values())
    for_each_query = [
        r.rotations / max(r.queries.get(name, 0) for name in ("HAM-T", "walk step"))
        for r in (own, spaced)
    ]
    assert for_each_query[0] < 2 * for_each_query[1]


@pytest.mark.slow
def test_the_papers_circle_is_costed_at_its_own_size():
    plan = pp.plan(pp.theory.experiment("circle"), blocks="dyson")
    assert plan.resources().queries["HAM-T"] > 4 * 8 * 31**2
    assert plan.budget.total <= 1e-3
