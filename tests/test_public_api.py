"""A program written against a release keeps working. The stored list is from commit 275649a."""

from pathlib import Path

import pytest

from tests.support.public_api import breaks, current_api, from_text

RELEASED = from_text(Path(__file__).with_name("released_api.txt").read_text("utf-8"))


def test_every_released_name_takes_the_calls_that_it_took():
    assert {"pp.solve", "pp.Plan.run", "resources.queries", "pl-penalty run --tol"} < set(RELEASED)
    assert breaks(RELEASED, current_api()) == []


@pytest.mark.parametrize(
    ("later", "is_broken"),
    [
        ("(a, b=1, *, c='x', **more)", False),
        ("(a, b=1, d=2, *, e=None, c='x', **rest)", False),
        ("(a=0, b=1, c='x', **more)", False),
        ("(renamed, b=1, *, c='x', **more)", True),
        ("(a, d=2, b=1, *, c='x', **more)", True),
        ("(a, *, b=1, c='x', **more)", True),
        ("(a, b=2, *, c='x', **more)", True),
        ("(a, b, *, c='x', **more)", True),
        ("(a, b=1, **more)", True),
        ("(a, b=1, *, c='x', needed, **more)", True),
        ("(a, b=1, *, c='x')", True),
        ("", True),
        (None, True),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(later, is_broken):
    current = {} if later is None else {"f": later}
    assert bool(breaks({"f": "(a, b=1, *, c='x', **more)"}, current)) == is_broken
