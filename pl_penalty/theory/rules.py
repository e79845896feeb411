"""The paper's rules for the penalty. Each has the form ‖P v − g‖² ≤ constant / λ."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pl_penalty.common.inputs import as_choice, as_positive
from pl_penalty.model.problem import Problem
from pl_penalty.theory.scalars import Parameters, as_parameters

# Relative to the quantity's scale, this much is rounding.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class PenaltyRule:
    """One of the paper's rules, for one problem. It limits the leakage, not the whole error.

    Attributes:
        name: The rule's name.
        constant: C in ‖P v(t) − g(t)‖² ≤ C / λ.
        caveats: Why it is only an estimate here. There are none if it is a bound.
    """

    name: str
    constant: float
    caveats: tuple[str, ...]

    @property
    def kind(self) -> Literal["bound", "estimate"]:
        return "estimate" if self.caveats else "bound"

    def leakage(self, penalty: float) -> float:
        """The most that ‖P v − g‖² should be at this penalty. It is not normalised."""
        return 0.0 if penalty == math.inf else self.constant / as_positive(penalty, "penalty")

    def penalty(self, leakage: float) -> float:
        """The penalty that the rule asks for, to reach the paper's ε = `leakage`."""
        return self.constant / as_positive(leakage, "leakage")


def penalty_rule(problem: Problem | Parameters, name: str | None = None) -> PenaltyRule:
    """Apply one of the five rules of the paper's table, or its corollary.

    With v = v_max, B = max‖b‖, B₁ = ∫‖b‖ and K = max‖P A + A† P‖, the constants are:

    ============================ ===========================================================
    ``"stable"``                 2 ‖A‖ v²
    ``"stable-forced"``          2 ‖A‖ (v + t B)²
    ``"unstable"``               (1 + exp(2 |μ_max| t)) ‖A‖ v²
    ``"time-dependent"``         t K v²
    ``"time-dependent-forced"``  t² K (v + B₁)² / 2
    ``"nonzero-dirichlet"``      The forced rule that suits A, with the lifted source for b
    ============================ ===========================================================

    Args:
        problem: A problem, or its `parameters`.
        name: The default picks the rule whose assumptions fit best.

    >>> problem = pp.Problem([[-1, 1], [1, -1]], [0, 3], time=1, constraints=[pp.Pin(0)])
    >>> rule = pp.theory.penalty_rule(problem)
    >>> rule.name, rule.kind, round(rule.penalty(leakage=1e-3))
    ('stable', 'bound', 36000)
    """
    measured = as_parameters(problem)
    chosen = _best_fit(measured) if name is None else name
    rule = as_choice(chosen, "The rule", _RULES) or _RULES[_forced_name(measured)]
    assert rule is not None
    unmet = {
        rule.doubt: bool(rule.doubt),
        "Re A has a positive eigenvalue": chosen != "unstable" and _grows(measured),
        "A depends on time": measured.varies and not rule.allows_variation,
        "there is a source": measured.source_max > 0 and not rule.allows_source,
        "the constraints forbid part of the source": (
            measured.forbidden_source > _NEGLIGIBLE * measured.source_max
        ),
    }
    caveats = tuple(caveat for caveat, applies in unmet.items() if applies)
    return PenaltyRule(chosen, rule.constant(measured), caveats)


class _Rule(NamedTuple):
    constant: Callable[[Parameters], float]
    allows_source: bool = False
    allows_variation: bool = False
    doubt: str = ""


def _unstable(p: Parameters) -> float:
    exponent = 2 * abs(p.growth_rate) * p.time
    growth = math.exp(exponent) if exponent < 700 else math.inf
    return (1 + growth) * p.generator_norm * p.initial_norm**2


_RESCALED = "its proof rescales A but not t"
_RULES: Mapping[str, _Rule | None] = {
    "stable": _Rule(lambda p: 2 * p.generator_norm * p.initial_norm**2),
    "stable-forced": _Rule(
        lambda p: 2 * p.generator_norm * (p.initial_norm + p.time * p.source_max) ** 2,
        allows_source=True,
    ),
    "unstable": _Rule(_unstable, doubt="it can be too small by a factor of up to 2"),
    "time-dependent": _Rule(
        lambda p: p.time * p.anticommutator_norm * p.initial_norm**2,
        allows_variation=True,
        doubt=_RESCALED,
    ),
    "time-dependent-forced": _Rule(
        lambda p: p.time**2 / 2 * p.anticommutator_norm * (p.initial_norm + p.source_integral) ** 2,
        allows_source=True,
        allows_variation=True,
        doubt=_RESCALED,
    ),
    "nonzero-dirichlet": None,
}


def _grows(measured: Parameters) -> bool:
    return measured.growth_rate > _NEGLIGIBLE * measured.generator_norm


def _forced_name(measured: Parameters) -> str:
    return "time-dependent-forced" if measured.varies else "stable-forced"


def _best_fit(measured: Parameters) -> str:
    if measured.has_values:
        return "nonzero-dirichlet"
    if measured.source_max:
        return _forced_name(measured)
    if measured.varies:
        return "time-dependent"
    return "unstable" if _grows(measured) else "stable"
