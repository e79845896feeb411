"""Blocks in gates: every simulation of the projected Hamiltonian, as one polynomial of a walk."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.numerics.walk.angles import scales_of
from pl_penalty.numerics.walk.exponential import exponential_degree, exponential_series
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.forms import LOOKUP, WIDE
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.core.patterns import holding, phases, reduced
from pl_penalty.templates.lchs.node_sum import NodeSum
from pl_penalty.templates.lchs.nodes import (
    Nodes,
    NodeTable,
    computed_nodes,
)
from pl_penalty.templates.lchs.parts import Parts, edge_parts, listed_parts
from pl_penalty.templates.walk.carrying import cheapest_walked
from pl_penalty.templates.walk.coin_encoder import CoinEncoder
from pl_penalty.templates.walk.polynomial import inverse_of
from pl_penalty.templates.walk.step import reflection_counts
from pl_penalty.templates.walk.walked import Walked
from pl_penalty.workflow.algorithms.lchs.blocks import EncodedBlocks, require_select
from pl_penalty.workflow.algorithms.walk.algorithm import ANGLES_SHARE, STEP_ROUNDINGS
from pl_penalty.workflow.algorithms.walk.lazy_polynomial import MOST_FITTED, LazyPolynomial
from pl_penalty.workflow.algorithms.walk.limits import walk_bytes, walk_seconds
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.split_problem import SplitProblem

# A smaller error costs the polynomial almost nothing, and the quadrature's reach far more.
_POLYNOMIAL_SHARE = 0.02
# About the degree for each unit of τ + η, times what the polynomials are divided by.
_STEPS_PER_TAU = 50
# Up to this many nodes are looked up, which takes one ancilla.
_MOST_TABLED = 256
# With more Chebyshev coefficients than this in all, the polynomials are costed but not fitted.
_MOST_COEFFICIENTS = 2**22


class _Exponentials(NamedTuple):
    """The polynomials for exp(−iTx), what they are divided by, and their error before that."""

    polynomial: LazyPolynomial
    scale: float
    error: float


class QSPBlocks(EncodedBlocks):
    """Every U(k) at once. The time wires pick a polynomial for the time that their impulse has."""

    shared_with_terms = ("_parts", "_reach", "_exponentials")
    queries = ("walk step", "HAM-T")
    longest_listed = 4096.0
    needs_rules = True

    @classmethod
    def require_suitable(cls, request: Request) -> None:
        if callable(request.problem.generator):
            raise ValueError(
                "blocks='qsp' is one polynomial of a constant generator, but this one depends on "
                "time. Use blocks='dyson' for a circuit in gates, or blocks='dense'."
            )

    @classmethod
    def reserved(cls, scaled: SplitProblem, penalty: float) -> dict[str, Share]:
        steps = _STEPS_PER_TAU * (1 + min(scaled.tau + scaled.eta, cls.longest_listed))
        return {
            "polynomial": Share(_POLYNOMIAL_SHARE * scaled.allowed_error, "bound"),
            "angles": Share(ANGLES_SHARE * scaled.allowed_error, "bound"),
            "rounding": Share(EPSILON * STEP_ROUNDINGS * steps, "estimate"),
        }

    @property
    def scale(self) -> float:
        return self.quadrature.alpha * self._exponentials.scale

    @property
    def term_weights(self) -> Array:
        return self.quadrature.weights * self._exponentials.scale

    @property
    def degree(self) -> int:
        return self._exponentials.polynomial.degree

    @property
    def form(self) -> str:
        return WIDE if self.scaled.rules else LOOKUP

    @property
    def num_ancillas(self) -> int:
        return self._walked.num_ancillas if self._walked else 0

    @property
    def num_work_wires(self) -> int:
        return self._walked.num_work_wires if self._walked else 0

    def operations(self, layout: Layout, method: str, precomputed: None) -> list[Operator]:
        require_select(method)
        gates = self._offsets(layout, layout.times)
        if self._walked:
            gates.append(self._exponentials.polynomial.template(self._walked, layout))
        return self._weighted(gates, self._nodes, layout)

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        # The impulses' phases differ only in their angles and their controls' values.
        listed = 1 if self.scaled.facts else layout.times
        offsets = count_gates(switched(self._offsets(layout, listed), flag))
        total = (offsets * (layout.times // listed)).as_part("LCHS weights")
        if self._walked:
            total += self._exponentials.polynomial.cost(self._walked, layout, flag)
        return total + self._weights_cost(layout, flag)

    def memory(self, layout: Layout) -> int:
        return walk_bytes(self._step_gates, layout)

    @property
    def index_size(self) -> int:
        return self._nodes.index_size

    def seconds(self, layout: Layout) -> float:
        if self.scaled.rules:
            return super().seconds(layout)
        return walk_seconds(self._step_gates, self.degree, layout)

    def require_buildable(self, layout: Layout) -> None:
        if self.quadrature.is_modelled or (self.scaled.facts and layout.times > 1):
            raise TooLargeError(
                f"The circuit has {layout.num_wires} qubits and {self.degree:,} steps. It was "
                f"planned without its weights, so it cannot be built. {self.remedy}"
            )
        self._exponentials.polynomial.require_buildable(self.scaled.problem)

    def inverse(self, operation: Operator) -> Operator:
        return inverse_of(operation)

    def summary_rows(self) -> dict[str, str]:
        oracles = "arithmetic on the index, with no table" if self.scaled.rules else "look-ups"
        degree = f"{self.degree:,}: the steps of a walk that serves every term"
        return {"Degree": degree, "Oracles": oracles}

    def _block_errors(self) -> dict[str, Share]:
        error = Share(self.quadrature.alpha * self._exponentials.error, "bound")
        return super()._block_errors() | {"polynomial": error}

    @cached_property
    def _parts(self) -> Parts:
        scaled = self.scaled
        if scaled.rules:
            return edge_parts(scaled.rules.edges, scaled.growth_rate)
        generator = scaled.arrays.intervals[0].generator
        return listed_parts(generator, scaled.projector, scaled.problem.internal.unknowns_shape)

    @cached_property
    def _reach(self) -> float:
        return float(np.abs(self.quadrature.nodes).max())

    @cached_property
    def _nodes(self) -> Nodes:
        values, count = self.quadrature.nodes, self.quadrature.num_terms
        if self.scaled.rules or count > _MOST_TABLED:
            return computed_nodes(self.quadrature)
        return NodeTable(count, self._reach, tuple(values.tolist()))

    @cached_property
    def _walked(self) -> Walked | None:
        """The walk, or None if every Hamiltonian is a multiple of the identity."""
        rules, parts = self.scaled.rules, self._parts
        if not (parts.hamiltonian or (parts.dissipation and self._reach)):
            return None

        def encoder_for(carried: tuple[Quadric, ...]) -> NodeSum:
            own = edge_parts(rules.edges, 0.0, carried) if rules else parts
            return NodeSum(own.dissipation if self._reach else None, own.hamiltonian, self._nodes)

        if rules:
            return cheapest_walked(encoder_for, rules)
        return Walked(encoder_for(()), self.scaled.projector)

    @cached_property
    def _exponentials(self) -> _Exponentials:
        lengths = (self._walked.encoder.scale if self._walked else 0.0) * self._durations
        allowed, longest = self.scaled.allowed_error / self.quadrature.alpha, float(lengths.max())
        degree, error = exponential_degree(longest, _POLYNOMIAL_SHARE * allowed)
        is_fitted = degree <= MOST_FITTED and degree * lengths.size <= _MOST_COEFFICIENTS
        if is_fitted:
            series = exponential_series(lengths, degree)
        else:  # the scale levels off as the degree grows
            shorter = min(longest, MOST_FITTED)
            series = exponential_series(
                np.array([shorter]), exponential_degree(shorter, allowed)[0]
            )
        scale = float(scales_of(series).max()) if self._walked else 1.0
        rows, miss = series / scale if is_fitted else None, ANGLES_SHARE * allowed / scale
        return _Exponentials(LazyPolynomial(rows, degree, True, miss), scale, error)

    @property
    def _durations(self) -> Array:
        return self.scaled.problem.time - self.scaled.times

    @cached_property
    def _step_gates(self) -> KindCounts:
        """About the gates that a simulator applies in one step."""
        if self._walked is None or self.scaled.rules:
            return KindCounts()
        _, *parts = self._parts
        nodes, width = self._nodes, self._walked.encoder.num_coin_wires
        gates = reflection_counts(self.scaled.projector, width)
        gates[GateKind("RY", 2 + nodes.num_wires)] += min(2**nodes.num_wires, _MOST_TABLED)
        gates[GateKind("RY")] += 2
        listed = [each for each in parts if isinstance(each, CoinEncoder)]
        return sum((each.fused_counts(len(listed)) for each in listed), gates)

    def _offsets(self, layout: Layout, count: int) -> list[Operator]:
        """The phases that the centres of L and H give to the first `count` impulses."""
        (slope, constant), index, angles = self._parts.centres, Wires(layout.index_wires), []
        for position, duration in enumerate(self._durations[:count].tolist()):
            control = holding(position, layout.time_wires)
            angles += [(-duration * constant, control)] * bool(constant)
            if slope and self._reach:
                angles += self._nodes.phases(-duration * slope, index, control)
        return phases([(reduced(angle), where) for angle, where in angles], layout.system_wires[0])
