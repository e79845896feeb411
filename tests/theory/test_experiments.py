"""The paper's experiments at small sizes. `make paper` runs them at its own."""

import numpy as np
import pytest
from scipy import linalg
from scipy.integrate import solve_ivp

import pl_penalty as pp
from pl_penalty import theory
from pl_penalty.__main__ import main
from pl_penalty.theory.experiments import EXPERIMENTS
from tests.support.independent import distance
from tests.support.slow import slow


@pytest.mark.parametrize(
    "name", slow(["zero-walls", "nonzero-walls", "circle", "swap", "wave"], "zero-walls", "circle")
)
def test_the_reference_agrees_with_rk23_in_the_interaction_picture(name):
    problem, penalty = theory.experiment(name, (7, 6), time=0.05), 100 if name == "wave" else 1e3
    generator, forbidden = problem.generator.toarray(), problem.projector.matrix()
    lift = forbidden @ problem.initial
    source = generator @ lift + (0 if problem.source is None else problem.source)

    def turned(t, vector):
        return vector + (np.exp(1j * penalty * t) - 1) * (forbidden @ vector)

    def slope(t, state):
        return turned(t, generator @ turned(-t, state) + source)

    run = solve_ivp(slope, (0, 0.05), problem.initial - lift + 0j, "RK23", rtol=1e-8, atol=1e-12)
    expected = (turned(-0.05, run.y[:, -1]) + lift)[:42]
    assert distance(pp.reference(problem, penalty), expected) < 1e-6
    assert distance(pp.reference(problem), expected) > 1e-4


def test_the_experiments_are_as_the_paper_states():
    heated = theory.experiment("nonzero-walls")
    assert (heated.shape, heated.time) == ((32, 32), 1)
    assert heated.generator[0, 1] == pytest.approx(4 * 31**2)
    assert np.flatnonzero(heated.source).tolist() == [16 * 32 + 16]
    assert heated.source.max() == 298
    walls = heated.projected_initial.reshape(32, 32)
    np.testing.assert_allclose(walls[:, 0], np.r_[0:16, 15:-1:-1] / 31, atol=1e-15)
    assert not walls[:, -1].any()
    assert theory.experiment("swap").projector.rank == 2 * 14 + 2 * 12
    assert theory.experiment("zero-walls", order=4).generator[[5]].count_nonzero() == 9
    assert all(theory.experiment(name).projection_change < 1e-15 for name in EXPERIMENTS)


def test_both_forms_of_the_wave_have_one_solution():
    forms = [pp.reference(theory.experiment(name, (13, 10))) for name in ("wave", "stable-wave")]
    assert distance(*forms) < 1e-10


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_leakage_and_error_lie_under_their_bounds(name):
    swept = theory.sweep(theory.experiment(name, (9, 8)), rule=EXPERIMENTS[name].rule)
    assert (swept.leakage <= swept.leakage_bound).all()
    assert (swept.error <= swept.error_bound).all()
    # In the paper's form of the wave, the 1/λ error is all in the rate, and none in u.
    expected = -2, -2 if name == "wave" else -1
    assert swept.slopes(least_penalty=1e4) == pytest.approx(expected, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_bounds_hold_at_the_papers_size(name):
    swept = theory.sweep(theory.experiment(name), [1e2, 1e4, 1e6], rule=EXPERIMENTS[name].rule)
    assert (swept.leakage <= swept.leakage_bound).all()
    assert (swept.error <= swept.error_bound).all()


def test_a_large_sparse_problem_at_a_large_penalty():
    problem = theory.experiment("stable-wave", 15, time=0.1)
    whole = problem.generator.toarray() - 1e5j * problem.projector.matrix()
    final = linalg.expm(0.1 * whole) @ problem.projected_initial
    assert distance(pp.reference(problem, 1e5), final[:225]) < 1e-9


def test_a_sweep_through_the_circuit_matches_the_classical_one(tmp_path):
    problem, penalties = theory.experiment("nonzero-walls", (6, 5), time=0.02), [1e5, 1e2, 1e4]
    classical = theory.sweep(problem, penalties)
    circuit = theory.sweep(problem, penalties, device="lightning.qubit", tol=1e-7)
    np.testing.assert_allclose(circuit.leakage, classical.leakage, rtol=1e-3)
    np.testing.assert_allclose(circuit.error, classical.error, atol=2e-7)
    assert "from lightning.qubit" in str(circuit)
    assert "classical" in str(classical)
    left, right = circuit.plot(tmp_path / "sweep.png").axes
    drawn = [line.get_ydata() for line in (*left.lines, *right.lines)]
    expected = circuit.leakage, circuit.leakage_bound, circuit.error, circuit.error_bound
    np.testing.assert_array_equal(drawn, expected)
    assert left.lines[0].get_xdata().tolist() == sorted(penalties)


def test_a_sweep_with_nothing_to_show_still_prints_and_plots(tmp_path):
    swept = theory.sweep(pp.Problem(-np.eye(2), [0, 1], 1, constraints=[pp.Pin(0)]), 10.0)
    assert "nan" in str(swept)
    labels = swept.plot(tmp_path / "flat.png").axes[0].get_legend_handles_labels()[1]
    assert labels[0].endswith("zero")


@pytest.mark.slow
def test_the_command_writes_every_figure(tmp_path, capsys):
    folder = tmp_path / "new" / "figures"
    assert main(["paper", "--size", "5", "--output", str(folder)]) == 0
    names = "zero-walls", "nonzero-walls", "circle", "swap", "wave"
    endings = ".png", "-circuit.png", "-circuit-sweep.png"
    expected = {name + ending for name in names for ending in endings}
    assert {path.name for path in folder.iterdir()} == expected | {"stable-wave.png", "results.md"}
    results = (folder / "results.md").read_text("utf-8")
    assert results in capsys.readouterr().out
    walks = results.split("through the walk")[1].split("\n\n")[1].splitlines()[2:]
    assert len(walks) == 6
    assert max(float(row.split("|")[-2]) for row in walks) <= 1e-8
