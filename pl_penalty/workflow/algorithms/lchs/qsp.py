"""Blocks in gates: every simulation of the projected Hamiltonian, as one polynomial of a walk."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.errors import NotApplicableError, TooLargeError
from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.numerics.walk.angles import scales_of
from pl_penalty.numerics.walk.exponential import exponential_degree, exponential_series
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.forms import LOOKUP, WIDE
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.patterns import holding, phases, reduced
from pl_penalty.templates.encodings.generator import SplitEncoding
from pl_penalty.templates.lchs.generators import EdgeGenerator
from pl_penalty.templates.lchs.node_sum import NodeSum
from pl_penalty.templates.lchs.nodes import MOST_TABLED, Nodes, NodeTable, computed_nodes
from pl_penalty.templates.walk.carrying import cheapest_operator
from pl_penalty.templates.walk.operator import WalkOperator
from pl_penalty.workflow.algorithms.lchs.blocks import EncodedBlocks, require_select
from pl_penalty.workflow.algorithms.walk.polynomials import (
    ANGLES_SHARE,
    MOST_FITTED,
    STEP_ROUNDINGS,
    Polynomials,
    walk_layout,
    walk_seconds,
)
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

# A smaller error costs the polynomial almost nothing, and the quadrature's reach far more.
_POLYNOMIAL_SHARE = 0.02
# About the degree for each unit of τ + η, times what the polynomials are divided by.
_STEPS_PER_TAU = 50
# With more Chebyshev coefficients than this in all, the polynomials are costed but not fitted.
_MOST_COEFFICIENTS = 2**22


class _Exponentials(NamedTuple):
    """The Chebyshev series of exp(−iTx) for each impulse's T, or None if only `degree` is known."""

    series: Array | None
    degree: int
    scale: float
    """What the series were divided by."""
    error: float
    """Their error before that."""


class QSPBlocks(EncodedBlocks):
    """Every U(k) at once. The time wires pick a polynomial for the time that their impulse has."""

    shared_with_terms = ("_encoding", "_reach", "_exponentials")
    queries = ("walk step", "HAM-T")
    longest_built = 4096.0

    @classmethod
    def edge_generator(cls, request: Request) -> EdgeGenerator:
        generator = EdgeGenerator.of(request.problem, may_pad=True)
        if not generator.is_padded:
            raise NotApplicableError(generator.problem.why_no_oracle)
        return generator

    @classmethod
    def reserved(cls, scaled: ScaledProblem, penalty: float) -> dict[str, Share]:
        steps = _STEPS_PER_TAU * (1 + min(scaled.tau + scaled.eta, cls.longest_built))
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
        return self._exponentials.degree

    @property
    def form(self) -> str:
        return WIDE if self.scaled.matrix_free else LOOKUP

    @property
    def layout(self) -> Layout:
        if self._polynomials is None:
            return Layout(self.scaled.projector.size, self._encoder.nodes.index_size)
        return walk_layout(self._polynomials.operator, self._encoder.nodes.index_size)

    def operations(self, layout: Layout, method: str, precomputed: None) -> list[Operator]:
        require_select(method)
        gates = self._centre_phases(layout, layout.times)
        if self._polynomials:
            gates.append(self._polynomials.template(layout))
        return self._weighted(gates, self._encoder.nodes, layout)

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        # The impulses' phases differ only in their angles and their controls' values.
        built = 1 if self.scaled.matrix_free else layout.times
        centres = count_gates(switched(self._centre_phases(layout, built), flag))
        total = (centres * (layout.times // built)).as_part("LCHS weights")
        if self._polynomials:
            total += self._polynomials.cost(layout, flag)
        return total + self._weights_cost(layout, flag)

    def memory(self, layout: Layout) -> int:
        return self._polynomials.memory(layout) if self._polynomials else 0

    def seconds(self, layout: Layout) -> float:
        if self.scaled.matrix_free or self._polynomials is None:
            return super().seconds(layout)
        return walk_seconds(self._polynomials.operator.fused_counts, self.degree, layout)

    def require_buildable(self, layout: Layout) -> None:
        if self.quadrature.is_modelled or (self.scaled.matrix_free and layout.times > 1):
            raise TooLargeError(
                f"The circuit has {layout.num_wires} qubits and {self.degree:,} steps. It was "
                f"planned without its weights, so it cannot be built. {self.remedy}"
            )
        if self._polynomials:
            self._polynomials.require_buildable(self.scaled.problem)

    def summary_rows(self) -> dict[str, str]:
        oracles = "arithmetic on the index, with no table" if self.form == WIDE else "look-ups"
        degree = f"{self.degree:,}: the steps of a walk that serves every term"
        return super().summary_rows() | {"Degree": degree, "Oracles": oracles}

    def _block_errors(self) -> dict[str, Share]:
        error = Share(self.quadrature.alpha * self._exponentials.error, "bound")
        return super()._block_errors() | {"polynomial": error}

    @cached_property
    def _encoding(self) -> SplitEncoding:
        return self.scaled.generators[0].walk_encoding(self.scaled.projector)

    @cached_property
    def _reach(self) -> float:
        """The largest |k|."""
        return float(np.abs(self.quadrature.nodes).max())

    @cached_property
    def _encoder(self) -> NodeSum:
        values, count = self.quadrature.nodes, self.quadrature.num_terms
        if count == 1 or (count <= MOST_TABLED and not self.scaled.matrix_free):
            nodes: Nodes = NodeTable(count, self._reach, tuple(values.tolist()))
        else:
            nodes = computed_nodes(self.quadrature)
        return NodeSum(*self._encoding, nodes, is_reflection=True)

    @cached_property
    def _exponentials(self) -> _Exponentials:
        lengths = self._encoder.scale * self._durations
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
        scale = float(scales_of(series).max()) if self._encoder.scale else 1.0
        return _Exponentials(series / scale if is_fitted else None, degree, scale, error)

    @cached_property
    def _polynomials(self) -> Polynomials | None:
        """The walk's polynomials, or None if every Hamiltonian is a multiple of the identity."""
        if not self._encoder.scale:
            return None
        if matrix_free := self.scaled.matrix_free:
            operator = cheapest_operator(self._encoder, matrix_free)
        else:
            operator = WalkOperator(self._encoder, self.scaled.projector)
        series, degree, scale, _ = self._exponentials
        miss = ANGLES_SHARE * self.scaled.allowed_error / self.quadrature.alpha / scale
        return Polynomials(operator, series, degree, True, miss)

    @property
    def _durations(self) -> Array:
        return self.scaled.problem.time - self.scaled.times

    def _centre_phases(self, layout: Layout, count: int) -> list[Operator]:
        """The phases that the centres of L and H give to the first `count` impulses."""
        index, angles = Wires(layout.index_wires), []
        for position, duration in enumerate(self._durations[:count].tolist()):
            control = holding(position, layout.time_wires)
            angles += self._encoder.centre_phases(duration, index, control)
        return phases([(reduced(angle), where) for angle, where in angles], layout.system_wires[0])
