"""The base of the blocks in gates, which read k from the index wires and step through time."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import KindCounts
from pl_penalty.templates.core.patterns import flip, holding
from pl_penalty.templates.lchs.nodes import Nodes
from pl_penalty.workflow.algorithms.lchs.blocks import Blocks, require_select
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.devices.timing import decomposed_seconds

BYTES_PER_GATE = 1500


class SteppedBlocks(Blocks):
    """Blocks that evolve across each gap between the times at which impulses enter.

    The last ancilla switches the evolution on, in each impulse's branch, when its time comes.
    """

    def memory(self, layout: Layout) -> int:
        return BYTES_PER_GATE * layout.passes * self._simulated_gates(layout).total()

    def seconds(self, layout: Layout) -> float:
        return decomposed_seconds(self._simulated_gates(layout), layout.num_wires)

    def operations(self, layout: Layout, method: str, precomputed: None) -> list[Operator]:
        require_select(method)
        gates, entered = self._before_first_impulse(layout), 0
        for interval, (_, counts) in enumerate(self._gaps):
            for gap, count in enumerate(counts.tolist()):
                gates += self._switch_on(range(entered, count), layout)
                gates += self._evolve(interval, gap, layout)
                entered = count
        gates += self._switch_on(range(entered, layout.times), layout) + self._switch_off(layout)
        return self._weighted(gates, self._nodes, layout)

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        if (key := (layout.ancilla_wires, layout.work_wires, flag)) not in self._costs:
            with qml.QueuingManager.stop_recording():
                switching = count_gates(switched(self._switch_on(range(1), layout), flag))
                switching *= layout.times
                switching += count_gates(switched(self._switch_off(layout), flag))
                self._costs[key] = (
                    switching.as_part("state preparation")
                    + self._evolution_cost(layout, flag)
                    + count_gates(switched(self._before_first_impulse(layout), flag))
                    + self._weights_cost(layout, flag)
                )
        return self._costs[key]

    def _simulated_gates(self, layout: Layout) -> KindCounts:
        """The gates that a simulator applies."""
        return self.cost(layout).by_kind()

    @property
    @abstractmethod
    def _nodes(self) -> Nodes:
        """The value of k that each value of the index wires stands for."""

    @abstractmethod
    def _evolve(self, interval: int, gap: int, layout: Layout) -> list[Operator]:
        """The gates that evolve across one gap between impulses."""

    @abstractmethod
    def _evolution_cost(self, layout: Layout, flag: int | None) -> GateCounts:
        """The gates of `_evolve`, added up over all the gaps."""

    @cached_property
    def _gaps(self) -> list[tuple[Array, Array]]:
        """For each interval, the length of each gap, and the number of impulses before it."""
        found, before = [], 0
        for interval in self.scaled.intervals:
            gaps = np.diff(np.r_[interval.start, interval.times, interval.end])
            entered = before + np.arange(gaps.size)
            evolves = (gaps > 0) & (entered > 0)
            found.append((gaps[evolves], entered[evolves]))
            before += interval.times.size
        return found

    @cached_property
    def _costs(self) -> dict[object, GateCounts]:
        return {}

    def _before_first_impulse(self, layout: Layout) -> list[Operator]:
        """The gates for exp(−iλPt), where t is the time before the first impulse."""
        wait = float(self.scaled.times[0])
        return self._projector_evolution(wait, layout) if wait else []

    def _switch_on(self, impulses: range, layout: Layout) -> list[Operator]:
        if not layout.time_wires:
            return []
        return [flip(layout.ancilla_wires[-1], holding(m, layout.time_wires)) for m in impulses]

    def _switch_off(self, layout: Layout) -> list[Operator]:
        return [qml.X(layout.ancilla_wires[-1])] if layout.time_wires else []
