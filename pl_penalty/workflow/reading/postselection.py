"""Make a QNode's measurements those of the runs that succeed."""

from collections.abc import Callable, Sequence
from typing import Any

import pennylane as qml
from pennylane.measurements import ExpectationMP, ProbabilityMP
from pennylane.wires import Wires


@qml.transform
def postselected(tape: Any, flags: Wires) -> tuple[list[Any], Callable[[Any], Any]]:
    """The circuit with every measurement conditioned on the `flags` wires ending in |0⟩.

    Lightning cannot post-select, so each result is a ratio of two ordinary measurements.
    """
    if tape.shots.has_partitioned_shots:
        raise ValueError("plan.postselect takes one number of shots, and the QNode has several.")
    if missing := [wire for wire in flags if wire not in tape.wires]:
        # A wire that no gate touches is in |0⟩ already, but most of them must be in use.
        if len(missing) == len(flags):
            raise ValueError(
                f"The QNode has no gate on the wires {missing} that tell whether a run succeeds. "
                "Call plan.circuit in it, and give plan.postselect the same wires."
            )
        flags = Wires([wire for wire in flags if wire not in missing])
    with qml.QueuingManager.stop_recording():
        parts = [_conditioned(each, flags) for each in tape.measurements]
    measurements = [each for own, _ in parts for each in own]

    def ratios(results: Sequence[Any]) -> Any:
        found = iter(results[0] if len(measurements) > 1 else results)
        finished = tuple(finish([next(found) for _ in own]) for own, finish in parts)
        return finished if len(finished) > 1 else finished[0]

    return [tape.copy(measurements=measurements)], ratios


def _conditioned(measurement: Any, flags: Wires) -> tuple[list[Any], Callable[[list[Any]], Any]]:
    """The measurements to make in its place, and the function from their results to its own."""
    is_probability = isinstance(measurement, ProbabilityMP) and measurement.obs is None
    is_mean = isinstance(measurement, ExpectationMP) and measurement.obs is not None
    if not (is_mean or is_probability) or not measurement.wires or measurement.mv is not None:
        raise ValueError(
            f"plan.postselect takes qml.expval(observable) and qml.probs(wires), got "
            f"{measurement}. For qml.state() and qml.counts(), use plan.decode."
        )
    if shared := Wires.shared_wires([measurement.wires, flags]):
        raise ValueError(
            f"{measurement} reads the wires {shared.tolist()}, which tell whether a run succeeds. "
            "Measure the first len(plan.system_wires) of the plan's wires, or wires of your own."
        )
    if not flags:
        return [measurement], lambda results: results[0]
    if is_probability:
        count = 2 ** len(measurement.wires)
        joint = qml.probs(wires=flags + measurement.wires)
        return [joint], lambda results: _normalised(results[0][..., :count])
    success = [qml.Projector([0], wire) for wire in flags]
    weights, terms = _terms_of(measurement.obs)
    means = [qml.expval(qml.prod(*factors, *success)) for factors in [[], *([t] for t in terms)]]
    return (
        means,
        lambda found: sum(w * x for w, x in zip(weights, found[1:], strict=True)) / found[0],
    )


def _terms_of(observable: Any) -> tuple[Sequence[Any], Sequence[Any]]:
    try:
        return observable.terms()
    except qml.operation.TermsUndefinedError:
        return [1.0], [observable]


def _normalised(chances: Any) -> Any:
    return chances / qml.math.expand_dims(qml.math.sum(chances, axis=-1), -1)
