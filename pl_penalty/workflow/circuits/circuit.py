"""One circuit of a plan: the whole linear combination, or one of its terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array, as_choice
from pl_penalty.common.workers import Workers
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.lchs.combination import METHODS
from pl_penalty.workflow.algorithms.lchs import Blocks
from pl_penalty.workflow.circuits.amplification import Amplification
from pl_penalty.workflow.circuits.state_preparation import Loading
from pl_penalty.workflow.design.capacity import require_capacity
from pl_penalty.workflow.design.layout import Size


@dataclass(frozen=True, eq=False)
class Circuit:
    loading: Loading
    coefficient: complex | None = None
    """c_j, for a term."""
    _built: dict[str, list[Operator]] = field(default_factory=dict, init=False)

    @property
    def blocks(self) -> Blocks:
        return self.loading.blocks

    @property
    def weight(self) -> complex:
        """The factor from the amplitudes of one pass to this share of the rescaled solution."""
        share = self.blocks.quadrature.alpha if self.coefficient is None else self.coefficient
        return complex(share / self.loading.gain)

    @property
    def amplitude(self) -> float:
        """The predicted norm of what one pass leaves. For a term it is a bound."""
        if self.coefficient is not None:
            return min(1.0, abs(self.loading.gain))
        return min(1.0, self.blocks.setting.norms.state / abs(self.weight))

    @property
    def amplification(self) -> Amplification:
        return Amplification.of(self.amplitude) if self.loading.amplify else Amplification()

    @property
    def success_probability(self) -> float:
        return self.amplification.amplified(self.amplitude) ** 2

    @cached_property
    def size(self) -> Size:
        blocks, loading = self.blocks, self.loading
        return Size(
            blocks.register_size,
            blocks.quadrature.num_terms,
            blocks.setting.times.size,
            len(blocks.setting.timetable),
            blocks.num_ancillas,
            loading.is_filtered,
            self.amplification.passes,
            max(blocks.num_work_wires, loading.num_work_wires),
        )

    def combined_by(self, combine: str) -> Sequence["Circuit"]:
        """The circuits whose weighted outputs add up to the solution."""
        if not as_choice(combine, "combine", {"device": False, "host": True}):
            return [self]
        if self.loading.amplify:
            raise ValueError(
                "combine='host' runs each term alone, so there is no sum on the device for "
                "amplify=True to amplify. Leave one of them out."
            )
        self.blocks.require_buildable(replace(self.size, terms=1))
        return _Terms(self.loading)

    @property
    def is_built(self) -> bool:
        return bool(self._built)

    def require_simulable(self) -> None:
        unbuilt = 0 if self._built else self.blocks.memory(self.size)
        require_capacity(unbuilt, self.size, self.blocks.remedy)

    def assembled(self, matrices: Array | None, method: str = "select") -> list[Operator]:
        blocks, size = self.blocks, self.size
        with qml.QueuingManager.stop_recording():
            once = self.loading.around(blocks.combine(size, method, matrices), size)
            return self.amplification.around(once, blocks.inverse, size)

    def operations(self, method: str = "select", workers: Workers | None = None) -> list[Operator]:
        """They are kept, so that a second run does not build them again."""
        as_choice(method, "method", METHODS)
        if method not in self._built:
            self._built.clear()
            self.blocks.require_buildable(self.size)
            matrices = self.blocks.matrices(method, workers or Workers(None))
            self._built[method] = self.assembled(matrices, method)
        return self._built[method]

    def cost(self) -> GateCounts:
        with qml.QueuingManager.stop_recording():
            once = self.loading.cost(self.size) + self.blocks.cost(self.size)
        return self.amplification.cost(once, self.size)


class _Terms(Sequence[Circuit]):
    """Each is made when it is asked for, so that their memory does not add up."""

    def __init__(self, loading: Loading) -> None:
        self._loading = loading
        self._positions = np.flatnonzero(loading.blocks.quadrature.weights)

    def __len__(self) -> int:
        return self._positions.size

    def __getitem__(self, which: Any) -> Any:
        blocks, position = self._loading.blocks, int(self._positions[which])
        weight = complex(blocks.quadrature.weights[position])
        return Circuit(replace(self._loading, blocks=blocks.term(position)), weight)
