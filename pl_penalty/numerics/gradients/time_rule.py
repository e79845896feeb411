"""A quadrature in time for the product of a solution and its adjoint.

That product is a sum of exponentials. The fast ones die out next to the start, an event or an
output time, so each span between those gets a Gauss rule that is crowded towards both its ends.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.bisection import least_passing
from pl_penalty.numerics.gradients.formulation import Formulation

_CROWDINGS = 1e-3, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.5, 8.0
# A function of t turns by less than this many radians over one of its panels.
_PANEL_TURN = 12.0
# Shares of a span: a panel below the first is left out, and one below the second is a sliver.
_NO_WIDTH, _SLIVER = 1e-9, 1e-4
_TIGHTEST, _MOST_NODES = 1e-9, 20_000


class TimeRule(NamedTuple):
    """Nodes and weights. The last nodes are the user's events before the end, with no weight."""

    times: Array
    weights: Array
    num_events: int = 0


def time_rule(base: Formulation, nearby: Formulation, tol: float) -> TimeRule:
    """The rule for a problem, with a relative error of about `tol`.

    A `nearby` problem shows the functions of t that the parameters bring in as they leave zero.
    """
    if not base.order:
        return TimeRule(np.zeros(1), np.ones(1))
    stated, (decay, frequency) = base.stated, _rates(base)
    knots = np.unique(np.r_[0.0, base.times, stated.internal.events])
    edges = np.union1d(_panel_edges(stated), _panel_edges(nearby.stated))
    times, weights = [], []
    for first, last in itertools.pairwise(knots.tolist()):
        for start, end in itertools.pairwise(_split(first, last, edges)):
            width = end - start
            turn = _PANEL_TURN * (stated.internal.varies and width > _SLIVER * (last - first))
            spectrum = _rounded_up(decay * width), _rounded_up(frequency * width + turn)
            points, shares = _unit_rule(*spectrum, max(tol, _TIGHTEST))
            times += (start + width * points).tolist()
            weights += (width * shares).tolist()
            _require_few(len(times))
    events = base.events[base.events < stated.time]
    return TimeRule(np.r_[times, events], np.r_[weights, 0 * events], events.size)


def _panel_edges(problem: Problem) -> Array:
    return np.setdiff1d(problem.internal.panels.edges[1:-1], problem.internal.events)


def _split(first: float, last: float, edges: Array) -> list[float]:
    kept, gap = [first], _NO_WIDTH * (last - first)
    for edge in edges[(edges > first) & (edges < last - gap)].tolist():
        kept += [edge] * (edge > kept[-1] + gap)
    return [*kept, last]


def _rates(base: Formulation) -> tuple[float, float]:
    """Bounds on how fast the product decays, and on how fast it turns."""
    problem, widths = base.problem, []
    for t in np.linspace(0, problem.time, 9 if callable(problem.generator) else 1).tolist():
        matrix = problem.projector.restrict(at(problem.generator, t))
        widths.append([_spectral_width(factor * matrix) for factor in (1, 1j)])
    decay, frequency = np.max(widths, axis=0).tolist()
    return (0.0, 2 * math.sqrt(decay + frequency)) if base.order == 2 else (decay, frequency)


def _spectral_width(matrix: Matrix) -> float:
    """The width of a range that holds zero and the Hermitian part's eigenvalues, by Gershgorin."""
    part = (matrix + matrix.conj().T) / 2
    centres = part.diagonal().real
    radii = abs(part).sum(axis=1) - np.abs(centres)
    return float((centres + radii).max(initial=0) - (centres - radii).min(initial=0))


def _rounded_up(number: float) -> float:
    """One of a few numbers, so that similar spans share a rule."""
    return 2 ** (math.ceil(8 * math.log2(number)) / 8) if number else 0.0


@functools.lru_cache(maxsize=256)
def _unit_rule(decay: float, turn: float, tol: float) -> tuple[Array, Array]:
    """The shortest rule on [0, 1] for exp(z s), with |Re z| ≤ decay and |Im z| ≤ turn."""
    _require_few(turn / 4)
    falls, turns = -np.geomspace(min(decay, 0.1) or 1e-9, decay or 1e-9, 60), np.linspace(0, 1, 30)
    # The error is largest on the rectangle's edge, and the rule is symmetric.
    rates = np.r_[falls, falls + 1j * turn, 1j * turn * turns + falls[0], 1j * turn - 1e-9]
    exact = np.expm1(rates) / rates

    def error(rule: tuple[Array, Array]) -> float:
        misses = np.exp(np.outer(rates, rule[0])) @ rule[1] - exact
        return float(np.max(np.abs(misses) * (1 + np.abs(rates))))

    @functools.cache
    def best(count: int) -> tuple[Array, Array]:
        _require_few(count // 2)
        points, weights = roots_legendre(count)
        return min((_crowded(points, weights, crowding) for crowding in _CROWDINGS), key=error)

    enough = next(2**power for power in itertools.count() if error(best(2**power)) <= tol)
    return best(least_passing(lambda count: error(best(count)) <= tol, enough // 2 + 1, enough))


def _crowded(points: Array, weights: Array, crowding: float) -> tuple[Array, Array]:
    """A rule on [−1, 1], mapped to [0, 1] by tanh."""
    mapped, half = np.tanh(crowding * points), 2 * math.tanh(crowding)
    shares = weights * (1 - mapped**2)
    return 0.5 + mapped / half, shares / shares.sum()


def _require_few(count: float) -> None:
    if count > _MOST_NODES:
        raise TooLargeError(
            f"The gradient needs the solution and its adjoint at over {_MOST_NODES:,} times, as "
            "the problem oscillates fast or has many times or events. Shorten the time, coarsen "
            "the grid or use fewer times."
        )
