"""The scalars of a problem that the paper's formulas are written in."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.memory import require_memory
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem, require_one_time
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.duhamel.lifting import lift_by_least_lift
from pl_penalty.numerics.linalg import to_dense
from pl_penalty.numerics.splitting import split

_SAMPLES = 17
_MOST_UNIT = 1e50


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The paper's symbols, for the problem's unknowns after non-zero values are lifted.

    The source is then b' = b + A g − ġ, where the constraints say P v = g. Maxima over time come
    from samples.

    Attributes:
        time: t.
        initial_norm: v_max, which is ‖v(0) − g(0)‖.
        generator_norm: The largest ‖A‖.
        frobenius_norm: The largest ‖A‖_F.
        anticommutator_norm: The largest ‖P A + A† P‖.
        growth_rate: μ_max, the top eigenvalue of Re A = (A + A†)/2.
        lowest_rate: μ_min, its bottom eigenvalue.
        oscillation_rate: The largest ‖Im A‖.
        source_max: B, the largest ‖b'‖.
        source_integral: B_L1 = ∫‖b'‖.
        forbidden_source: The largest ‖P b'‖, which the paper's lemmas take to be zero.
        source_frequency: An estimate of ω_max: the largest ‖db'/dt‖ over B.
        varies: Whether A depends on time.
        has_values: Whether g is not zero.
    """

    time: float
    initial_norm: float
    generator_norm: float
    frobenius_norm: float
    anticommutator_norm: float
    growth_rate: float
    lowest_rate: float
    oscillation_rate: float
    source_max: float
    source_integral: float
    forbidden_source: float
    source_frequency: float
    varies: bool
    has_values: bool


def require_ordinary_problem(problem: Problem) -> None:
    """Refuse all but one finite time, in units where the bounds' products stay within range."""
    require_one_time(problem)
    data = problem.initial, at(problem.internal.lift, problem.time)
    source = problem.time * at(problem.internal.source, problem.time)
    sizes = {"time": problem.time, "data": max(np.abs(each).max() for each in (*data, source))}
    for name, size in sizes.items():
        if size and not 1 / _MOST_UNIT < size < _MOST_UNIT:
            raise ValueError(
                f"The problem's {name} has size {size:.3g}, and the formulas of pp.theory take "
                f"powers of it. Change the units, so that it lies between {1 / _MOST_UNIT:g} and "
                f"{_MOST_UNIT:g}."
            )


def parameters(problem: Problem) -> Parameters:
    """Measure the scalars that the paper's formulas use.

    >>> problem = pp.Problem([[-3, 0], [0, 1]], [3, 4], time=2, source=[1, 0])
    >>> measured = pp.theory.parameters(problem)
    >>> measured.initial_norm, measured.growth_rate, round(measured.source_integral, 9)
    (5.0, 1.0, 2.0)
    """
    require_ordinary_problem(problem)
    require_memory(
        workspace_bytes(problem.size), f"Finding the spectrum of {problem.size:,} unknowns"
    )
    forbidden, lifted = problem.projector.forbidden_basis, lift_by_least_lift(problem)
    rows = []
    for generator in sampled_generators(problem):
        dense, parts = to_dense(generator), split(generator)
        pushed = forbidden @ (forbidden.conj().T @ dense)
        rows.append(
            {
                "generator_norm": linalg.norm(dense, 2),
                "frobenius_norm": linalg.norm(dense),
                "anticommutator_norm": np.abs(linalg.eigvalsh(pushed + pushed.conj().T)).max(),
                "growth_rate": parts.growth_rate,
                "lowest_rate": parts.growth_rate - parts.dissipation_norm,
                "oscillation_rate": parts.hamiltonian_norm,
            }
        )
    extremes = {
        name: float((min if name == "lowest_rate" else max)(row[name] for row in rows))
        for name in rows[0]
    }
    source = change = np.zeros((1, problem.size))
    if forcing := lifted.forcing:
        places, smooth = np.linspace(-1, 1, 16 * _SAMPLES), ~problem.internal.panels.is_rough
        source, change = (
            np.vstack(list(each.within(places)[smooth]))
            for each in (forcing.smooth, forcing.smooth.derivative())
        )
    return Parameters(
        time=problem.time,
        initial_norm=float(linalg.norm(lifted.start)),
        source_max=_longest(source),
        source_integral=float(forcing.total_norm) if forcing else 0.0,
        forbidden_source=_longest(source @ forbidden.conj()),
        source_frequency=_longest(change) / (_longest(source) or 1.0),
        varies=callable(problem.generator),
        has_values=problem.internal.has_values,
        **extremes,
    )


def as_parameters(problem: Problem | Parameters) -> Parameters:
    return problem if isinstance(problem, Parameters) else parameters(problem)


def sampled_generators(problem: Problem) -> list[Matrix]:
    """A at enough times to find its extremes."""
    if not callable(problem.generator):
        return [problem.generator]
    edges = problem.internal.generator_panels.edges
    times = np.unique(np.linspace(edges[:-1], edges[1:], _SAMPLES))
    return [at(problem.generator, t) for t in times.tolist()]


def _longest(rows: Array) -> float:
    return float(np.hypot.reduce(np.abs(rows), axis=1, initial=0.0).max())
