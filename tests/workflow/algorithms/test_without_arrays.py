"""Plans with no array: followed gate by gate on small grids, and costed on huge ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

import pl_penalty as pp
from pl_penalty.templates.lchs.generators import EdgeGenerator
from pl_penalty.templates.lchs.interaction_hamiltonian import HamiltonianParts, hamiltonian_of
from pl_penalty.templates.lchs.node_sum import NodeSum
from pl_penalty.templates.lchs.nodes import SpacedNodes
from pl_penalty.workflow.estimation.hadamard_tests import hadamard_tests_for
from tests.support.circuits import counted, follow_amplitudes, operations_of
from tests.support.independent import normal
from tests.support.matrix_free import (
    BOX,
    FLOWING,
    GRID,
    HERMITIAN,
    TIED,
    WALLS,
    heat,
    positions,
    table_matrix,
)
from tests.support.slow import quick

ARITHMETIC = {"form": "arithmetic", "loading": "tensor-train"}
BALL = pp.Ball((0.5, 0.5, 0.5), 0.2)


def gaussian(x, y, z):
    x, y, z = x - 0.25, y - 0.3, z - 0.35
    return np.exp(-(x * x + y * y + z * z + x * y + 0.8 * y * z + 0.5 * x * z) / 0.02)


def obstacle(count, condition=pp.Dirichlet(BALL), initial=gaussian, time=0.01, **options):  # noqa: B008
    return pp.heat(pp.Grid((count,) * 3), initial, time, boundary=[WALLS, condition], **options)


def followed(plan):
    """The values that a plan's circuit leaves."""
    circuit, stated = plan.internal.last, plan.problem.internal.matrix_free
    width, work = len(plan.system_wires), circuit.layout.work_wires.start
    state = follow_amplitudes(
        operations_of(plan), np.eye(1, 2**width)[0], width, is_clean_from=work
    )
    unknowns = circuit.scaled.factor * circuit.weight * state[positions(stated)]
    return unknowns.reshape(stated.grid.shape) / stated.weights(np.indices(stated.grid.shape))


@pytest.mark.parametrize("name", quick(HERMITIAN, "held disk", "steady"))
def test_the_walks_circuit_solves_the_problem(name):
    problem = HERMITIAN[name]
    if (
        name == "tied walls"
    ):  # data that breaks a tie is averaged in another way, so this meets them
        problem = pp.heat(GRID, pp.reference(problem), 0.02, boundary=TIED)
    plan, exact = pp.plan(problem, 0.02, **ARITHMETIC), pp.reference(problem)
    assert linalg.norm(followed(plan) - exact) <= plan.budget.total * linalg.norm(exact)
    assert plan.budget.total <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flow", "absorbing well"])
def test_the_qsp_circuit_solves_the_problem(name):
    problem = FLOWING[name]
    plan, exact = pp.plan(problem, 0.1, blocks="qsp", **ARITHMETIC), pp.reference(problem)
    assert linalg.norm(followed(plan) - exact) <= plan.budget.total * linalg.norm(exact)


def test_a_walk_that_carries_its_depth_solves_the_problem():
    boundary = [WALLS, pp.Dirichlet(pp.Ball((0.4, 0.6), 0.25))]
    problem = pp.heat(pp.Grid((32, 32)), lambda x, y: x - y**2, 3e-4, boundary=boundary)
    plan, exact = pp.plan(problem, 0.02, **ARITHMETIC), pp.reference(problem)
    assert plan.internal.last.algorithm.polynomials.operator.encoder.carried
    assert linalg.norm(followed(plan) - exact) <= plan.budget.total * linalg.norm(exact)
    assert plan.resources().gates == counted(operations_of(plan))


@pytest.mark.parametrize("name", quick(["materials", "Schrödinger", "wave"], "Schrödinger"))
def test_the_counts_are_those_of_the_circuit(name):
    plan = pp.plan(HERMITIAN[name], 0.3, **ARITHMETIC)
    assert plan.resources().gates == counted(operations_of(plan))


def test_a_regions_hadamard_test_gives_its_mean():
    capacity = pp.ByRegion({BOX: 3}, 1)
    problem = heat([pp.Neumann("walls", tie=False)], time=0.003, capacity=capacity)
    plan, region = pp.plan(problem, 0.01, **ARITHMETIC), pp.Ball((0.4, -0.7), 0.5)
    [test], _ = hadamard_tests_for(region, plan.internal.last)
    # Between its Hadamard gates, the flag's |0⟩ is the circuit and then the region's unloading.
    [amplitude, _] = follow_amplitudes(test.around(test.circuit.operations())[1:-1], [1, 0], 1)
    assert test.factor * amplitude == pytest.approx(pp.solve(problem, 1e-6).mean(region), 0.01)


def test_the_targets_for_heat_outside_a_ball():
    plan = pp.plan(obstacle(1024), 1e-3, algorithm="walk")
    walk = plan.resources()
    assert walk.toffoli_gates <= 3e5
    assert walk.rotations <= 1e6
    assert walk.qubits <= 200
    assert "tensor train" in str(plan)
    assert 0 < plan.budget["loading"].error < plan.budget.total <= 1e-3
    whole = plan.resources(pp.Box((0.1, 0.1, 0.1), (0.3, 0.4, 0.4)), precision=1e-3)
    assert whole.queries["walk step"] == whole.passes * plan.degree
    assert 1 < whole.toffoli_gates / (whole.passes * walk.toffoli_gates) < 1.5
    with pytest.raises(pp.TooLargeError, match="without its arrays"):
        plan.run()
    with pytest.raises(pp.TooLargeError, match="without its arrays"):
        plan.hardware_cost()
    with pytest.raises(TypeError, match="must be a region"):
        plan.resources([1, 2], precision=1e-3)


@pytest.mark.slow
def test_the_targets_for_the_papers_method():
    assert pp.plan(obstacle(1024), 1e-3, blocks="dyson").resources().toffoli_gates < 1.55e11 / 3
    flow = obstacle(1024, velocity=(3, 2, 1))
    dyson, qsp = (pp.plan(flow, 1e-3, blocks=each).resources().queries for each in ("dyson", "qsp"))
    assert dyson["HAM-T"] >= 20 * qsp["walk step"] > 0


def plane(count):
    """Square cells, whose disks have short coefficients."""
    return pp.Grid((count + 1, 3 * count // 4 + 1), [(0, 1), (0, 0.75)])


DISK = pp.Ball((0.5, 0.5), 0.2)
SIDES = [pp.Neumann("x-"), pp.Robin(["x+", "y-"], 2, 1), pp.Dirichlet("y+")]
FAMILIES = {
    "Robin disk": lambda n: pp.heat(plane(n), 1, 0.01, boundary=[*SIDES, pp.Robin(DISK, 3, 1)]),
    "composite": lambda n: pp.heat(
        plane(n), 0, 0.01, source=1, conductivity=pp.ByRegion({DISK: 9}, 1), boundary=SIDES
    ),
    "wave": lambda n: pp.wave(
        plane(n), lambda x, y: x * y, 0.5, boundary=[WALLS, pp.Neumann(DISK)]
    ),
    "Schrödinger": lambda n: pp.schrodinger(
        plane(n), 1, 0.01, potential=pp.ByRegion({DISK: 50}, 0), boundary=[WALLS]
    ),
    "steady": lambda n: pp.poisson(plane(n), 1, boundary=[*SIDES, pp.Neumann(DISK)]),
}


@pytest.mark.parametrize("name", quick(FAMILIES, "wave"))
def test_a_step_costs_a_power_of_log_n(name):
    plans = [pp.plan(FAMILIES[name](2**bits), algorithm="walk") for bits in (15, 20)]
    small, large = (plan.resources().toffoli_gates / plan.degree for plan in plans)
    assert 1 < large / small < (20 / 15) ** 2.5
    assert "with no table" in str(plans[1])
    power = 2 if name == "Schrödinger" else 1
    assert plans[1].degree / plans[0].degree == pytest.approx(2 ** (5 * power), rel=0.1)


@pytest.mark.parametrize("name", quick(FAMILIES, "composite"))
def test_the_estimates_are_near_those_from_arrays(name):
    problem = FAMILIES[name](96)
    ruled, listed = (pp.plan(problem, algorithm="walk", form=f) for f in ("arithmetic", "lookup"))
    assert 0.9 < ruled.degree / listed.degree < 2.2
    assert 0.3 < ruled.success_probability / listed.success_probability < 2


def test_a_uniform_reaction_survives_the_finest_grid():
    rod = pp.poisson(pp.Grid(2**40), 1, reaction=-100, boundary=[pp.Neumann("walls")])
    plan = pp.plan(rod, algorithm="walk")
    # The degree is about ln(2 / error) √(condition number) / 2.
    assert 6 < plan.degree / (2**40 / np.sqrt(100)) < 14


def test_dyson_segments_use_the_walks_encodings():
    large = pp.plan(FAMILIES["Robin disk"](4096), blocks="dyson")
    assert "arithmetic on edges" in str(large)
    resources = large.resources()
    assert resources.parts["edges"].toffoli_gates < 5e3 * resources.queries["HAM-T"]
    assert "coins and shift" in str(pp.plan(FAMILIES["composite"](8), 0.1, blocks="dyson"))


@pytest.mark.slow
def test_dyson_segments_on_coins_run_within_tol():
    boundary = [pp.Neumann("x-"), pp.Robin("x+", 2, 1)]
    rod = pp.heat(pp.Grid(18), lambda x: np.sin(9 * x), 1e-3, velocity=9, boundary=boundary)
    solution = pp.solve(rod, 0.05, blocks="dyson", penalty=np.inf)
    assert "coins and shift" in str(solution)
    assert solution.error() <= 0.05 < linalg.norm(solution.values - rod.initial)


@pytest.mark.parametrize("name", quick(FLOWING, "flow"))
def test_ham_t_on_edges_encodes_each_terms_hamiltonian(name):
    problem = FLOWING[name]
    stated, rate = problem.internal.matrix_free, 0.7
    generator = replace(EdgeGenerator.of(problem, may_pad=True), growth_rate=rate)
    encoder = NodeSum(*generator.cheapest_encoding(), SpacedNodes(2, 1.5))
    parts = HamiltonianParts(encoder, stated.projector, "wide")
    hamiltonian, start = hamiltonian_of(parts, 0.0), normal(np.random.default_rng(0), (64, 2))
    ancillas = range(7, 7 + hamiltonian.num_ancillas)
    oracle = pp.HamT(hamiltonian, 1, range(6), [6], [], ancillas, range(ancillas.stop, 400))
    found = hamiltonian.scale * follow_amplitudes([oracle], start.ravel(), 7).reshape(64, 2)
    a = table_matrix(stated.edges) - rate * np.eye(64)
    for column, k in enumerate([-1.5, 1.5]):
        whole = -k * (a + a.conj().T) / 2 + 1j * (a - a.conj().T) / 2
        expected = (whole - hamiltonian.offset(k) * np.eye(64)) @ start[:, column]
        np.testing.assert_allclose(found[:, column], expected, atol=1e-8)


def test_data_in_a_small_region_is_loaded_from_its_box():
    spot = pp.ByRegion({pp.Ball((0.2, 0.3, 0.2), 0.004): 5}, 0)
    plan = pp.plan(obstacle(4096, initial=spot), algorithm="walk", norm_ratio=1e-3)
    [load] = plan.internal.last.scaled.loading.trains
    assert load.length == pytest.approx(5 * np.sqrt(4 / 3 * np.pi * (0.004 * 4095) ** 3), rel=0.02)
    assert load.amplitude > 0.6


def test_several_times_and_amplification_add_up():
    problem = pp.heat(plane(2**15), 0, [0, 0.01, 0.04], source=1, boundary=[WALLS])
    plan = pp.plan(problem, algorithm="walk", amplify=True)
    resources = plan.resources()
    assert resources.runs == 2
    assert plan.success_probability > 0.9
    assert plan.degree * resources.most_passes < resources.queries["walk step"]
    assert resources.queries["walk step"] < plan.degree * resources.passes


@pytest.mark.slow
def test_a_region_too_small_for_the_first_sample():
    plan = pp.plan(obstacle(4096, pp.Dirichlet(pp.Ball((0.5,) * 3, 0.01)), 1), algorithm="walk")
    assert "25×25×25" in str(plan)


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (lambda: obstacle(2**14, conductivity=lambda x, y, z: 1 + x), {}, "nor a pp.ByRegion"),
        (lambda: obstacle(2**14, pp.Dirichlet(BALL, 2)), {}, "values that are not zero"),
        (lambda: obstacle(2**14, velocity=(1, 0, 0)), {}, "multiple of a Hermitian"),
        (lambda: obstacle(2**14, initial=1, time=9), {}, "Shorten the time"),
        (lambda: obstacle(2**14, initial=0), {}, "solution is zero"),
        (lambda: obstacle(2**14, initial=lambda x, y, z: 0 * x), {}, "no data"),
        (lambda: obstacle(2**14, initial=lambda x, y, z: 0 * x), {"norm_ratio": 1}, "sampled"),
        (lambda: obstacle(2**14), {"algorithm": "auto"}, "form='arithmetic'"),
        (lambda: FAMILIES["Schrödinger"](2**28), {}, "rounding loses"),
        (lambda: pp.poisson(plane(2**20), 1, reaction=30, boundary=[WALLS]), {}, "indefinite"),
        (lambda: pp.Problem([[1]], [1], 1), {"form": "arithmetic"}, "given by its matrices"),
        (lambda: HERMITIAN["wave"], {"algorithm": "lchs", "blocks": "qsp", **ARITHMETIC}, "a wave"),
        (
            lambda: HERMITIAN["periodic"],
            {"algorithm": "lchs", **ARITHMETIC},
            "or blocks='dyson' in place",
        ),
        (lambda: HERMITIAN["periodic"], {"form": "sums"}, "form"),
    ],
)
def test_what_needs_arrays_is_refused_with_its_cause(build, options, message):
    with pytest.raises(ValueError, match=message):
        pp.plan(build(), **{"algorithm": "walk"} | options)


def test_a_complex_reaction_makes_a_mean_cost_both_of_its_parts():
    def runs(reaction):
        problem = pp.heat(pp.Grid((16, 8)), np.hypot, 0.01, reaction=reaction, boundary=[WALLS])
        plan = pp.plan(problem, form="arithmetic")
        return plan.resources(pp.Box((0.2, 0.2), (0.6, 0.7)), precision=1e-2).runs

    assert runs(30j) >= 2 * runs(0.0)
