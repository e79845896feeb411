"""Decide whether a walk carries the depths of its quadrics along, or works them out each step."""

from pl_penalty.geometry.index_formulas import quadrics_in
from pl_penalty.model.rules.grid_rules import GridRules
from pl_penalty.templates.core.forms import WIDE
from pl_penalty.templates.core.gate_counts import count_gates
from pl_penalty.templates.core.gate_kinds import AND
from pl_penalty.templates.encodings.encoder import Encoder
from pl_penalty.templates.walk.step import step_on_first_wires
from pl_penalty.templates.walk.walked import Walked


def cheapest_walked(encoder: Encoder, rules: GridRules) -> Walked:
    """The walk on some rules whose step takes the fewest Toffoli gates."""
    table = rules.edges
    tests = [test for own in table.edges for edge in own[1:] for test in edge[:2]]
    quadrics = dict.fromkeys(
        quadric
        for test in (rules.pinned, *tests)
        for quadric in quadrics_in(test)
        # An index needs no register, and a quadric of the dice changes at every step.
        if quadric.axis is None and len(quadric.squares) == len(table.periods)
    )
    plain = Walked(encoder, rules.projector, WIDE)
    if not quadrics or table.periods != table.padded_shape:
        return plain
    carrying = Walked(encoder.carrying(tuple(quadrics)), rules.projector, WIDE)
    return min(plain, carrying, key=_toffolis)


def _toffolis(walked: Walked) -> int:
    gates = count_gates([step_on_first_wires(walked, 1)]).by_kind()
    return sum(n * (max(k.controls - 1, 0) + (k.name == AND)) for k, n in gates.items())
