"""One circuit of a plan: an algorithm with its state preparation and any amplification."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import as_choice
from pl_penalty.common.workers import Workers
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.workflow.circuits.amplification import Amplification
from pl_penalty.workflow.circuits.state_preparation import StatePreparation
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Budget, Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.scaled_problem import ScaledProblem
from pl_penalty.workflow.devices.timing import simulation_seconds

_COMMON_QUERIES = "boundary oracle", "initial state", "source"


@dataclass(frozen=True, eq=False)
class Circuit:
    """The whole circuit for one time, or with a `term_weight` a term that the host adds up."""

    algorithm: Algorithm
    term_weight: complex | None = None
    may_amplify: bool = True
    """False under amplitude estimation, which does its own amplifying."""
    _built: dict[str, list[Operator]] = field(default_factory=dict, init=False)

    @property
    def scaled(self) -> ScaledProblem:
        return self.algorithm.scaled

    @cached_property
    def preparation(self) -> StatePreparation:
        return StatePreparation(self.algorithm)

    @property
    def weight(self) -> complex:
        """The factor from the amplitudes of one pass to its part of the scaled solution."""
        scale = self.algorithm.scale if self.term_weight is None else self.term_weight
        return complex(scale / self.preparation.gain)

    @property
    def amplitude(self) -> float:
        """The predicted norm of the successful branch after one pass. For a term, a bound on it."""
        if self.term_weight is not None:
            return min(1.0, abs(self.preparation.gain))
        return min(1.0, self.scaled.norms.state / abs(self.weight))

    @property
    def promised_amplitude(self) -> float:
        """The norm that `tol` is relative to, as an amplitude of the circuit's output."""
        return self.layout.passes * self.scaled.norms.promised / abs(self.weight)

    @property
    def amplification(self) -> Amplification:
        is_amplified = self.scaled.request.amplify and self.may_amplify
        return Amplification.of(self.amplitude) if is_amplified else Amplification()

    @property
    def success_probability(self) -> float:
        return self.amplification.amplified(self.amplitude) ** 2

    @property
    def budget(self) -> Budget:
        """The error from each source, relative to the solution's norm."""
        shares, norm = {**self.algorithm.errors(), **self.scaled.errors}, self.scaled.norms.promised
        return Budget({name: Share(each.error / norm, each.kind) for name, each in shares.items()})

    @cached_property
    def layout(self) -> Layout:
        own = self.algorithm.layout
        return replace(
            own,
            times=self.scaled.impulse_norms.size,
            filters=self.preparation.num_filters,
            passes=self.amplification.passes,
            work=max(own.work, self.preparation.num_work_wires),
        )

    @property
    def memory(self) -> int:
        """An estimate of the peak bytes needed to build and simulate it."""
        return self.layout.memory(self.algorithm.memory(self.layout))

    @property
    def seconds(self) -> float:
        """The predicted time to simulate it on lightning.qubit."""
        layout = self.layout
        with qml.QueuingManager.stop_recording():
            once = self.algorithm.seconds(layout)
        if layout.passes == 1:
            return once
        # A simulator sets the opening state at once, but later passes load it by gates.
        with qml.QueuingManager.stop_recording():
            loading = self.preparation.cost(layout).by_kind()
        return layout.passes * (once + simulation_seconds(loading, layout.num_wires))

    def combined_by(self, combine: str) -> Sequence["Circuit"]:
        """The circuits whose weighted outputs add up to the solution."""
        if not as_choice(combine, "combine", {"device": False, "host": True}):
            return [self]
        if self.scaled.request.amplify:
            raise ValueError(
                "combine='host' runs each term alone, so there is no sum on the device for "
                "amplify=True to amplify. Leave one of them out."
            )
        self.algorithm.require_buildable(replace(self.layout, terms=1))
        return _Terms(self.algorithm)

    def require_buildable(self) -> None:
        if not self._built:
            with self._advising(Circuit.require_buildable):
                self.algorithm.require_buildable(self.layout)

    def require_runnable(self) -> None:
        """Raise `TooLargeError` unless it can be built, and its output decoded."""
        self.require_buildable()
        self.scaled.required_vectors()

    def require_simulable(self) -> None:
        unbuilt = 0 if self._built else self.algorithm.memory(self.layout)
        with self._advising(Circuit.require_simulable):
            self.layout.require_memory(unbuilt, self.algorithm.remedy)

    def assembled(self, precomputed: Any, method: str = "select") -> list[Operator]:
        """The operations, from what the algorithm's `precompute` returned."""
        algorithm, layout = self.algorithm, self.layout
        with qml.QueuingManager.stop_recording():
            evolution = algorithm.operations(layout, method, precomputed)
            once = self.preparation.around(evolution, layout)
            return self.amplification.around(once, layout)

    def operations(self, method: str = "select", workers: Workers | None = None) -> list[Operator]:
        """The operations. They are kept, so that a second run does not build them again."""
        as_choice(method, "method", dict.fromkeys(("select", "prepselprep")))
        if method not in self._built:
            self._built.clear()
            self.require_buildable()
            precomputed = self.algorithm.precompute(method, workers or Workers(None))
            self._built[method] = self.assembled(precomputed, method)
        return self._built[method]

    def cost(self, flag: int | None = None) -> GateCounts:
        """The gates and queries, controlled on the wire `flag` if given."""
        with qml.QueuingManager.stop_recording():
            once = self.preparation.cost(self.layout, flag) + self.algorithm.cost(self.layout, flag)
        total = self.amplification.cost(once, self.layout)
        return total.listing_first(self.algorithm.queries + _COMMON_QUERIES)

    @contextmanager
    def _advising(self, check: Callable[["Circuit"], None]) -> Iterator[None]:
        """Add to a refusal by `check` the options of a run that are seen to get past it."""
        try:
            yield
        except TooLargeError as refusal:
            if self.layout.passes > 1:
                try:
                    check(replace(self, may_amplify=False))
                except TooLargeError as own:
                    raise TooLargeError(f"{own} Leave amplify=True out as well.") from None
            elif self.algorithm.num_terms > 1 and self._fits_term_by_term():
                raise TooLargeError(
                    f"{refusal} plan.run(combine='host') or pp.solve(..., combine='host') solves "
                    "it as it is, a few terms at a time."
                ) from None
            raise

    def _fits_term_by_term(self) -> bool:
        try:
            self.algorithm.require_buildable(replace(self.layout, terms=1))
            term = replace(_Terms(self.algorithm)[0], may_amplify=False)
            term.require_runnable()
            term.require_simulable()
        except TooLargeError:
            return False
        return True


class _Terms(Sequence[Circuit]):
    """A circuit for each term. Each is made when asked for, so their memory does not add up."""

    def __init__(self, algorithm: Algorithm) -> None:
        self._algorithm, self._positions = algorithm, np.flatnonzero(algorithm.term_weights)

    def __len__(self) -> int:
        return self._positions.size

    def __getitem__(self, which: Any) -> Any:
        algorithm, position = self._algorithm, int(self._positions[which])
        return Circuit(algorithm.term(position), complex(algorithm.term_weights[position]))
