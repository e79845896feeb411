"""Decide whether a walk keeps its quadrics' values in registers, or works them out each step."""

from pl_penalty.geometry.index_formulas import quadrics_in
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.templates.core.forms import WIDE
from pl_penalty.templates.core.gate_counts import count_gates
from pl_penalty.templates.core.gate_kinds import AND
from pl_penalty.templates.encodings.encoder import Encoder
from pl_penalty.templates.walk.operator import WalkOperator
from pl_penalty.templates.walk.step import step_on_first_wires


def cheapest_operator(encoder: Encoder, problem: MatrixFreeProblem) -> WalkOperator:
    """The walk on a problem whose step takes the fewest Toffoli gates."""
    table = problem.edges
    tests = [test for own in table.edges for edge in own[1:] for test in edge[:2]]
    quadrics = dict.fromkeys(
        quadric
        for test in (problem.pinned, *tests)
        for quadric in quadrics_in(test)
        # An index is held already, and a quadric of the random register changes at every step.
        if quadric.axis is None and len(quadric.squares) == len(table.periods)
    )
    plain = WalkOperator(encoder, problem.projector, WIDE)
    if not quadrics or table.periods != table.padded_shape:
        return plain
    carrying = WalkOperator(encoder.carrying(tuple(quadrics)), problem.projector, WIDE)
    return min(plain, carrying, key=_toffolis)


def _toffolis(operator: WalkOperator) -> int:
    gates = count_gates([step_on_first_wires(operator, 1)]).by_kind()
    return sum(n * (max(k.controls - 1, 0) + (k.name == AND)) for k, n in gates.items())
