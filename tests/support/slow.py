"""Share the cases of a parametrised test between ``make test`` and ``make test-slow``."""

import pytest


def quick(cases, *chosen):
    """All the cases, with every one but the `chosen` marked slow."""
    return _marked(cases, chosen, chosen_are_slow=False)


def slow(cases, *chosen):
    """All the cases, with the `chosen` marked slow."""
    return _marked(cases, chosen, chosen_are_slow=True)


def _marked(cases, chosen, chosen_are_slow):
    """A tuple is one value for each of the test's parameters."""
    cases = list(cases)
    assert all(case in cases for case in chosen), f"{chosen} are not all among {cases}"
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=[pytest.mark.slow] * ((case in chosen) == chosen_are_slow),
        )
        for case in cases
    ]
