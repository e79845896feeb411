"""What the block methods share whose gates read k from the index and step through time."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.patterns import flip, holding
from pl_penalty.templates.lchs.combination import index_preparations
from pl_penalty.templates.lchs.nodes import Nodes
from pl_penalty.workflow.algorithms.lchs.blocks import Blocks
from pl_penalty.workflow.design.layout import Size

BYTES_PER_GATE = 1500


class SteppedBlocks(Blocks):
    """With a source, the last ancilla controls the steps, and is set when an impulse enters."""

    def memory(self, size: Size) -> int:
        return BYTES_PER_GATE * size.passes * sum(self.cost(size).gates.values())

    def combine(self, size: Size, method: str, matrices: None) -> list[Operator]:
        if method != "select":
            raise ValueError(
                f"method={method!r} is for blocks='dense'. These blocks read k from the index, so "
                "there is no list of terms to select from. Leave method out."
            )
        gates, entered = self._before_first_impulse(size), 0
        for interval, (_, counts) in enumerate(self._gaps):
            for gap, count in enumerate(counts.tolist()):
                gates += self._switch_on(range(entered, count), size)
                gates += self._evolve(interval, gap, size)
                entered = count
        gates += self._switch_on(range(entered, size.times), size) + self._switch_off(size)
        if not size.index_wires:
            return gates
        weights = self._nodes.placed(self.quadrature.weights)
        opening, closing = index_preparations(weights, Wires(size.index_wires))
        return [opening, *gates, closing]

    def cost(self, size: Size) -> GateCounts:
        if (key := (size.ancilla_wires, size.work_wires)) not in self._costs:
            with qml.QueuingManager.stop_recording():
                switching = count_gates(self._switch_on(range(1), size)) * size.times
                switching += count_gates(self._switch_off(size))
                self._costs[key] = (
                    switching.as_part("state preparation")
                    + self._evolution_cost(size)
                    + count_gates(self._before_first_impulse(size))
                    + self._weights_cost(size)
                )
        return self._costs[key]

    @property
    @abstractmethod
    def _nodes(self) -> Nodes:
        """How the index stands for k."""

    @abstractmethod
    def _evolve(self, interval: int, gap: int, size: Size) -> list[Operator]:
        """From one impulse to the next."""

    @abstractmethod
    def _evolution_cost(self, size: Size) -> GateCounts:
        """That of `_evolve`, over all the gaps."""

    @cached_property
    def _gaps(self) -> list[tuple[Array, Array]]:
        """For each interval, the gaps between impulses, and the impulses that precede each."""
        found, before = [], 0
        for start, end, times in self.setting.timetable:
            gaps, entered = np.diff(np.r_[start, times, end]), before + np.arange(times.size + 1)
            evolves = (gaps > 0) & (entered > 0)
            found.append((gaps[evolves], entered[evolves]))
            before += times.size
        return found

    @cached_property
    def _costs(self) -> dict[object, GateCounts]:
        return {}

    def _before_first_impulse(self, size: Size) -> list[Operator]:
        """Until the first impulse enters, only the picture turns."""
        wait = float(self.setting.times[0])
        return self._projector_evolution(wait, size) if wait else []

    def _switch_on(self, impulses: range, size: Size) -> list[Operator]:
        if not size.time_wires:
            return []
        return [flip(size.ancilla_wires[-1], holding(each, size.time_wires)) for each in impulses]

    def _switch_off(self, size: Size) -> list[Operator]:
        return [qml.X(size.ancilla_wires[-1])] if size.time_wires else []
