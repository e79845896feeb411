"""Read what a user's own QNode returns after it has called ``plan.circuit``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pennylane.wires import Wires

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array, as_count, as_numbers, describe
from pl_penalty.templates.core.registers import as_register
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.devices.execution import require_double_precision
from pl_penalty.workflow.reading.outcome import Outcome
from pl_penalty.workflow.reading.sampled_circuits import Magnitudes
from pl_penalty.workflow.reading.shots import LEAST_FOUND
from pl_penalty.workflow.reading.states import decoded


def plan_wires(wires: Any, count: int) -> Wires:
    """The labels of a plan's wires, which are 0, 1, … unless they are given."""
    return as_register(range(count) if wires is None else wires, "wires", count, "for this plan")


def outcome_of(circuit: Circuit, result: Any, wires: Any, wire_order: Any) -> Outcome:
    """The outcome in a state vector or in counts. The arguments are those of `Plan.decode`."""
    if isinstance(result, Mapping):
        return _from_counts(circuit, result, wires, wire_order)
    count, state = circuit.layout.num_wires, as_numbers(result, "state")
    require_double_precision(np.asarray(result).dtype, "state")
    if state.ndim != 1 or state.size < 2**count or state.size.bit_count() != 1:
        raise ValueError(
            f"state must be a vector of {2**count} amplitudes, for {count} wires; got shape "
            f"{state.shape}. Return qml.state() or qml.counts() from a QNode that calls "
            "plan.circuit()."
        )
    if abs((length := np.linalg.norm(state)) - 1) > 1e-6:
        raise ValueError(
            f"state must have norm 1, got {length:.6g}. "
            "Pass the result of qml.state() unchanged, not probabilities."
        )
    width = state.size.bit_length() - 1
    places = _places(count, width, wires, wire_order)
    columns = np.moveaxis(state.reshape((2,) * width), places, range(count)).reshape(2**count, -1)
    if np.linalg.norm(columns[:, 1:]) > 1e-6:
        raise ValueError(
            f"The state has {width} wires, and those beyond the plan's {count} are not all in "
            "|0⟩, so the solution cannot be told from them. Give decode the wires that "
            "plan.circuit was given, or measure qml.counts() instead."
        )
    return decoded(circuit, columns[:, 0])


def _from_counts(circuit: Circuit, counts: Mapping[Any, Any], wires: Any, order: Any) -> Outcome:
    if circuit.scaled.adds_lift:
        raise ValueError(
            "Counts have no signs, and without them this problem's non-zero constraint values "
            "cannot be added to the output. Use plan.run(shots=...), which measures the signs."
        )
    layout = circuit.layout
    bits, repeats = _table(counts, layout.num_wires)
    own = bits[:, _places(layout.num_wires, bits.shape[1], wires, order)]
    system, flags = np.split(own, [layout.system_wires.stop], axis=1)
    indices = system @ 2 ** np.arange(system.shape[1])[::-1]
    kept = np.bincount(indices, repeats * ~flags.any(axis=1), 2 ** system.shape[1])[:, None]
    shots, survivors = int(repeats.sum()), int(kept[circuit.algorithm.positions].sum())
    if survivors < LEAST_FOUND:
        raise ToleranceError(
            f"Only {survivors} of {shots:,} shots passed the post-selection, whose predicted "
            f"chance is {circuit.success_probability:.3g}. Check the order of the wires, and take "
            "plan.shots_needed(accuracy, readout='magnitudes') shots."
        )
    sampled = Magnitudes(circuit)
    reading = sampled.read(kept, shots)
    return Outcome(
        reading.factor * reading.means + 0j, sampled.success(kept, shots), None, [reading]
    )


def _table(counts: Mapping[Any, Any], least_width: int) -> tuple[Array, Array]:
    """The bits of each outcome in a row, and how often it came."""
    width = len(str(next(iter(counts), "")))
    is_even = all(isinstance(key, str) and len(key) == width for key in counts)
    if not is_even or width < least_width or set("".join(counts)) - set("01"):
        raise ValueError(
            f"counts must map strings of {least_width} or more bits to numbers of shots, got "
            f"{describe(counts)}. Return qml.counts() of all the plan's wires, with no observable."
        )
    repeats = [as_count(np.asarray(each), f"counts['{key}']") for key, each in counts.items()]
    return np.array([list(key) for key in counts]) == "1", np.array(repeats)


def _places(count: int, width: int, wires: Any, wire_order: Any) -> list[int]:
    """Where each of the plan's `count` wires lies among the `width` wires of a result."""
    listed = range(width) if wire_order is None else wire_order
    order = as_register(listed, "wire_order", width, "as in the result")
    own = plan_wires(wires, count)
    if missing := [wire for wire in own if wire not in order]:
        raise ValueError(
            f"The plan's wire {missing[0]!r} is not among the result's, {order.tolist()}. Give "
            "the wires that plan.circuit was given as wires, and the device's as wire_order."
        )
    return order.indices(own)
