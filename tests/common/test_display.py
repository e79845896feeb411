"""Reprs are short, and a notebook's tables say what the printed summaries say."""

from xml.etree import ElementTree

import numpy as np
import pytest

import pl_penalty as pp
from pl_penalty.common.html_tables import html_table
from tests.support.rods import rod


@pytest.mark.parametrize(
    "call",
    [
        "Dirichlet(where='walls', value=0.0)",
        "Neumann(where=['x-', 'y+'], derivative=2.0, tie=False)",
        "Robin(where=~Ball(center=(0.5,), radius=0.3), alpha=1.0, beta=2j, value=0.0, tie=True)",
        "Interface(region=Box(lower=(0.0,), upper=(0.4,)), ratio=3.0)",
        "Pin(indices=[0, -1], value=[1.0, 2.0])",
        "Tie(first=[0, 1], second=[2, 3], ratio=2.0, offset=0.0)",
        "LinearConstraint(matrix=[[1.0, -2.0]], value=3.0)",
    ],
)
def test_small_values_print_as_their_calls(call):
    assert repr(eval(call, vars(pp).copy())) == call


def test_large_arrays_and_functions_are_described():
    condition = pp.Dirichlet(np.eye(40, 30), lambda x, y: x)
    assert repr(condition) == "Dirichlet(where=<mask of 40×30>, value=<function lambda>)"
    assert repr(pp.Pin(range(99), np.sin)) == "Pin(indices=<array of 99>, value=<function sin>)"


def words_in(html):
    return " ".join(ElementTree.fromstring(f"<div>{html}</div>").itertext()).split()


def test_tables_hold_the_words_of_the_summaries():
    plan = pp.plan(rod())
    for summary in plan, plan.run(), plan.resources():
        assert words_in(summary._repr_html_()) == str(summary).split("The manual")[0].split()
    assert words_in(plan.budget._repr_html_())[2:] == str(plan.budget).split()


def test_text_is_escaped():
    assert words_in(html_table("<b>", [("a<", "&")])) == ["<b>", "a<", "&"]
