"""What a plan takes to simulate, and the refusals when that is too much."""

from pl_penalty.common.memory import require_memory
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.devices.execution import STATE_BYTES_PER_AMPLITUDE

# The Python objects of the gates that prepare or select one basis state.
_GATE_BYTES_PER_ENTRY = 6000
_MOST_LOADED_BY_GATES = 2**12


def simulation_memory(gate_bytes: int, layout: Layout) -> int:
    """An estimate of the peak bytes to run a circuit whose algorithm takes `gate_bytes`."""
    system, index = 2 ** len(layout.system_wires), 2 ** len(layout.index_wires)
    # A simulator sets the opening state without its gates. Only amplification repeats them.
    system = system if layout.passes > 1 else min(system, _MOST_LOADED_BY_GATES)
    return (
        gate_bytes
        + STATE_BYTES_PER_AMPLITUDE * 2**layout.num_wires
        + _GATE_BYTES_PER_ENTRY * (system + index) * 2 ** len(layout.time_wires) * layout.passes
    )


def require_capacity(
    gate_bytes: int, layout: Layout, remedy: str, *, at_least: bool = False
) -> None:
    """Raise `TooLargeError` unless this machine can simulate a circuit of this size."""
    work = f"Simulating {layout.unknowns:,} unknowns takes {workload(layout, at_least)}, which"
    if layout.passes > 1:
        remedy = f"amplify=True repeats the circuit {layout.passes:,} times, so leave it out."
    require_memory(simulation_memory(gate_bytes, layout), work, remedy)


def workload(layout: Layout, at_least: bool) -> str:
    """The terms, times and qubits, as words for a refusal."""
    if layout.terms == layout.times == 1:
        return f"{'at least ' * at_least}{layout.num_wires} qubits"
    times = f" at each of {layout.times:,} times" if layout.times > 1 else ""
    return f"{'at least ' * at_least}{layout.terms:,} term(s){times} on {layout.num_wires} qubits"
