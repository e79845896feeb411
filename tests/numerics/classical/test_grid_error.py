"""The estimate of the grid's error, against the truth from closed forms."""

import pickle
from functools import partial

import numpy as np
import pytest

import pl_penalty as pp
from tests.pde.estimated import CASES, estimate_over_truth
from tests.pde.materials import HELD, two_fields
from tests.support.coarse import has_fast_flow
from tests.support.slow import quick

QUICK = "README, staircase", "README, cut", "two fields", "pure advection", "inclusion, cut"


@pytest.mark.parametrize("name", quick(CASES, *QUICK))
@has_fast_flow
def test_within_a_factor_of_two(name):
    assert 0.5 <= estimate_over_truth(CASES[name]) <= 2


@pytest.mark.parametrize("name", QUICK[:2])
def test_from_one_finer_grid(name, monkeypatch):
    monkeypatch.setattr("pl_penalty.numerics.classical.grid_error._MOST_VALUES", 0)
    assert 0.5 <= estimate_over_truth(CASES[name]) <= 2


def test_several_times_give_the_largest():
    each = [pp.grid_error(two_fields(8, time)[0]) for time in (0.3, 0.0, 0.1)]
    assert pp.grid_error(two_fields(8, [0.3, 0.0, 0.1])[0]) == pytest.approx(max(each))
    assert each[1] < 1e-15 < each[2]


def test_a_function_that_picks_nodes_is_refined():
    hole = pp.Ball((0.4, 0.5), 0.23)
    by_region, by_function = (
        pp.grid_error(pp.poisson(pp.Grid((12, 9)), 1, boundary=[HELD, pp.Dirichlet(where)]))
        for where in (hole, lambda x, y: np.hypot(x - 0.4, y - 0.5) <= 0.23)
    )
    assert by_function == pytest.approx(by_region)


rod = partial(pp.heat, pp.Grid(5), time=0.1, boundary=HELD)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (rod(np.arange(5)), "initial is an array, which cannot be refined"),
        (rod(1, conductivity=np.arange(5)), "conductivity is an array"),
        (rod(1, boundary=pp.Dirichlet("walls", np.arange(5))), "Dirichlet value is an array"),
        (rod(1, boundary=pp.Dirichlet([1, 1, 0, 0, 1])), r"boundary\[0\] is on a mask"),
        (pp.Problem([[1]], [1], 1), "no grid to refine"),
        (pickle.loads(pickle.dumps(rod(1))), "holds only its arrays"),
    ],
)
def test_what_cannot_be_refined(problem, message):
    with pytest.raises(ValueError, match=message):
        pp.grid_error(problem)


def test_a_function_whose_variable_has_changed():
    problems = [rod(lambda x: np.sin(k * x)) for k in (1, 2)]  # noqa: B023
    with pytest.raises(ValueError, match="A variable that it reads has changed"):
        pp.grid_error(problems[0])
