"""The plan with the fewest CNOTs."""

import numpy as np
import pytest

import pl_penalty as pp
from pl_penalty.__main__ import main
from tests.support.independent import distance
from tests.support.rods import WALLS, rod, rod_answer


def test_it_takes_the_product_formula_and_says_what_the_others_need():
    plan = pp.shallowest(rod(), 0.05)
    walk = pp.plan(rod(), 0.05, algorithm="walk").hardware_cost().cnots
    assert plan.hardware_cost() == pp.plan(rod(), 0.05, blocks="trotter").hardware_cost()
    assert f"{walk:,} for the walk" in repr(plan)
    assert distance(plan.run().values, rod_answer()) <= 0.05


def test_smooth_data_on_a_long_axis_is_compressed():
    problem = pp.heat(pp.Grid(256, periodic=True), lambda x: np.exp(x), 1e-7, boundary=[])
    plan, table = pp.shallowest(problem, 0.05), pp.plan(problem, 0.05, blocks="trotter")
    assert plan.hardware_cost().cnots < table.hardware_cost().cnots
    assert plan.run().error() <= 0.05


def test_a_steady_problem_has_only_the_walk():
    assert pp.shallowest(pp.poisson(pp.Grid(4), 1.0, boundary=WALLS), 0.05).algorithm == "walk"


def test_refusals():
    with pytest.raises(ValueError, match=r"^tol must"):
        pp.shallowest(rod(4), -1)
    with pytest.raises(ValueError, match=r"^combine must"):
        pp.shallowest(rod(4), 0.1, combine="both")
    drift = pp.Problem(np.eye(40, k=1) - np.eye(40), np.ones(40), 0.1)
    with pytest.raises(
        ValueError, match=r"No method.*\n.*product formula.*\n.*'walk' does not apply"
    ):
        pp.shallowest(drift, 0.1)


def test_the_command_takes_the_options_for_hardware(tmp_path, capsys):
    options = "--size 4 --tol 0.1 --shallowest --shots 2e4 --mitigate --max-shots 9000 --checkpoint"
    assert main(["run", "heat-disk", *options.split(), str(path := tmp_path / "shots.jsonl")]) == 0
    printed = capsys.readouterr().out
    assert "CNOTs are the fewest" in printed
    assert "Mitigation" in printed
    assert path.read_text().count('"circuit"') == 4
