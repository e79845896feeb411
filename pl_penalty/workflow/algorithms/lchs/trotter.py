"""Blocks in few gates: a product formula, with the penalty as a kick exp(−iπP) between steps."""

import math
from functools import cached_property

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.geometry.stencil import stencil_of
from pl_penalty.model.constraints import Pin
from pl_penalty.model.problem import Problem
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.lchs.product_formula import Faces, longest_step, num_kicks
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import KindCounts
from pl_penalty.templates.core.simulated import fused
from pl_penalty.templates.lchs.nodes import Nodes, computed_nodes
from pl_penalty.templates.lchs.product_formula import ProductFormula
from pl_penalty.workflow.algorithms.lchs.blocks import require_certifiable
from pl_penalty.workflow.algorithms.lchs.stepped import SteppedBlocks
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.loading import TRAIN
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

# The steps take most of the error, as a smaller error costs the quadrature only its logarithm.
_SPLITTING_SHARE = 0.6
_ROUNDING_GATES = 1e5


class TrotterBlocks(SteppedBlocks):
    """Every U(k) at once, as a `ProductFormula` for each gap."""

    shared_with_terms = ("_faces", "_projector")

    @classmethod
    def require_suitable(cls, request: Request) -> None:
        faces, problem = _faces_of(request.problem), request.problem
        has_own = request.state_preparation is not None
        if faces.shape != faces.nodes and (has_own or request.loading == TRAIN):
            raise NotApplicableError(
                f"it pads each axis of {problem.outline} to a power of two, and "
                f"{'state_preparation' if has_own else 'a tensor train'} prepares unpadded data"
            )

    @classmethod
    def require_plannable(
        cls, problem: Problem, layout: Layout, intervals: int, *, at_least: bool = False
    ) -> None:
        require_certifiable(problem, 0, layout, at_least=at_least)
        shorter = " or a shorter time" * (layout.terms > 1)
        layout.require_memory(0, f"Use {problem.internal.smaller}{shorter}.", at_least=at_least)

    @classmethod
    def reserved(cls, scaled: ScaledProblem, penalty: float) -> dict[str, Share]:
        return {"rounding": Share(EPSILON * (_ROUNDING_GATES + 20 * scaled.tau), "estimate")}

    @classmethod
    def choose_penalty(cls, scaled: ScaledProblem) -> tuple[float, dict[str, Share]]:
        problem = scaled.problem
        if not problem.time:
            return 0.0, {}
        share, intervals = _SPLITTING_SHARE * scaled.allowed_error, scaled.intervals
        step, error = longest_step(_faces_of(problem), intervals, problem.projector, share)
        return math.pi / step, {"product formula": Share(error, "bound")}

    @classmethod
    def tau(cls, scaled: ScaledProblem) -> float:
        return _faces_of(scaled.problem).dissipation_norm * scaled.problem.time

    @property
    def layout(self) -> Layout:
        has_switch = int(self.scaled.times.size > 1)
        return Layout(math.prod(self._faces.shape), self._nodes.index_size, ancillas=has_switch)

    @property
    def positions(self) -> Array:
        return self._faces.positions

    @property
    def has_interaction_picture(self) -> bool:
        return False

    def require_buildable(self, layout: Layout) -> None:
        """Its size was checked when it was planned."""

    def _simulated_gates(self, layout: Layout) -> KindCounts:
        with qml.QueuingManager.stop_recording():
            return count_gates(map(fused, self.operations(layout, "select", None))).by_kind()

    def summary_rows(self) -> dict[str, str]:
        kicks = sum(map(self._kicks, self._gaps[0][0]))
        rows = super().summary_rows()
        if not self.scaled.projector.internal.is_zero:
            rows["Penalty"] = f"{self.penalty:.3g}, π over the step"
        rows["Product formula"] = f"{kicks:,} steps" + ", each with a kick" * self._is_kicked
        if self._faces.shape != self._faces.nodes:
            rows["Wires hold"] = f"the grid padded to {'×'.join(map(str, self._faces.shape))} nodes"
        return rows

    @cached_property
    def _faces(self) -> Faces:
        return _faces_of(self.scaled.problem)

    @cached_property
    def _nodes(self) -> Nodes:
        return computed_nodes(self.quadrature)

    @cached_property
    def _projector(self) -> Projector:
        pinned = self._faces.pinned(self.scaled.problem.projector)
        return Projector(pinned.size, [Pin(pinned)])

    @property
    def _is_kicked(self) -> bool:
        return bool(self._projector.rank)

    def _kicks(self, duration: float) -> int:
        return num_kicks(duration, math.pi / self.penalty)

    def _evolve(self, interval: int, gap: int, layout: Layout) -> list[Operator]:
        duration = float(self._gaps[interval][0][gap])
        formula = ProductFormula(
            wires=Wires([*layout.system_wires, *layout.index_wires, *layout.ancilla_wires]),
            faces=self._faces,
            nodes=self._nodes,
            projector=self._projector,
            duration=duration,
            kicks=self._kicks(duration),
            controls=(1,) * self.layout.ancillas,
        )
        return [formula]

    def _evolution_cost(self, layout: Layout, flag: int | None) -> GateCounts:
        gaps = range(self._gaps[0][0].size)
        gates = [gate for gap in gaps for gate in self._evolve(0, gap, layout)]
        return count_gates(switched(gates, flag))


def _faces_of(problem: Problem) -> Faces:
    """The diffusion and drift along each axis. It raises `NotApplicableError` if they vary."""
    projector, generator = problem.projector, problem.generator
    if projector.rank > projector.pinned.size:
        raise NotApplicableError("it has ties or linear constraints")
    stencil = stencil_of(generator, problem.internal.unknowns_shape)
    faces = Faces.of(stencil) if stencil else None
    if faces is None:
        raise NotApplicableError("its generator is not the same diffusion at every node")
    pinned = np.isin(np.arange(problem.size), projector.pinned).reshape(faces.nodes)
    for axis, (count, padded) in enumerate(zip(faces.nodes, faces.shape, strict=True)):
        if count != padded and not pinned.take([0, -1], axis).all():
            raise NotApplicableError(f"a periodic axis has {count} nodes, which is no power of two")
    return faces
