"""Each cell of the manual's feature table is within `tol`, or is refused as the table says."""

import itertools
import re

import pytest

import pl_penalty as pp
from pl_penalty.common.errors import NoRouteError
from pl_penalty.workflow.algorithms.routes import ROUTES
from tests.support.feature_table import (
    FORMS,
    ROWS,
    TOL,
    cell_text,
    column,
    options_for,
    outcome,
    planned,
    quick_read_outs,
    written,
)
from tests.support.independent import distance

BY_COLUMN = {column(route): route for route in ROUTES}
CELLS = list(itertools.product(ROWS, BY_COLUMN, FORMS))
TABLE = written()
REFUSED = [cell for cell in CELLS if TABLE.get(cell, [""])[0] == "no"]


def test_the_table_has_every_cell_and_no_other():
    assert sorted(TABLE) == sorted(CELLS)


@pytest.mark.slow
@pytest.mark.parametrize(("row", "name", "form"), CELLS)
def test_a_cell_by_every_read_out(row, name, form):
    cause, refused = outcome(row, BY_COLUMN[name], form)
    assert (cell_text(cause, refused), cause) == TABLE[row, name, form]


@pytest.mark.parametrize(("row", "name", "form"), CELLS)
def test_a_cell_by_its_state_and_one_other_read_out(row, name, form):
    """The other read-out changes along the rows and the columns, so each meets them all."""
    others = [each for each in quick_read_outs(BY_COLUMN[name]) if each != "state"]
    other = others[(list(ROWS).index(row) + list(BY_COLUMN).index(name)) % len(others)]
    cause, refused = outcome(row, BY_COLUMN[name], form, ["state", other])
    words, reason = TABLE[row, name, form]
    assert cause == reason
    assert set(cell_text(cause, refused).split(", ")) <= set(words.split(", "))


@pytest.mark.parametrize(("row", "name", "form"), REFUSED)
def test_a_refusal_advises_only_routes_that_take_the_cell(row, name, form):
    with pytest.raises(NoRouteError, match=r"(?i)\b(use|leave) ") as refusal:
        planned(row, BY_COLUMN[name], form)
    advice = "".join(re.findall(r"(?i)\buse (.*) in place of", str(refusal.value)))
    for other in re.findall(r"='(\w+)'", advice):
        assert TABLE[row, other, form][0] != "no"


@pytest.mark.parametrize("row", ROWS)
def test_auto_solves_every_row(row):
    problem, options = ROWS[row]
    if "block_encoding" in options:
        options = options | {"blocks": "dyson"}
    solution = pp.solve(problem, TOL, **options)
    exact = pp.reference(problem, options.get("penalty", float("inf")))
    assert distance(solution.values, exact) <= TOL


@pytest.mark.parametrize("row", ROWS)
def test_auto_without_arrays_takes_the_first_route_that_applies(row):
    problem, options = ROWS[row][0], options_for(row, "arithmetic")
    names = [name for name in BY_COLUMN if (row, name, "arithmetic") not in REFUSED]
    if not names:
        with pytest.raises(NoRouteError, match=r"(?i)leave .*form.* out"):
            pp.plan(problem, TOL, **options)
        return
    plan, first = pp.plan(problem, TOL, **options), BY_COLUMN[names[0]]
    assert plan.algorithm == first.algorithm
    assert ("Dyson series" in plan.budget) == (first.blocks == "dyson")
