"""What a plan takes to simulate, and the refusal when that is too much."""

from pl_penalty.model.errors import TooLargeError
from pl_penalty.model.memory import COMPLEX_BYTES, format_bytes, require_memory
from pl_penalty.workflow.blocks import Blocks
from pl_penalty.workflow.size import Size

MOST_TERMS = 2**17
"""Certifying a quadrature is quadratic in its terms, and takes about a minute at this size."""

# The device's own state, the copy that it returns, and one in flight.
STATE_BYTES_PER_AMPLITUDE = 3 * COMPLEX_BYTES
# The Python objects of the gates that prepare or select one basis state.
_GATE_BYTES_PER_ENTRY = 6000


def simulation_memory(blocks: type[Blocks], size: Size) -> int:
    """An estimate of the peak bytes for building and running a circuit."""
    system, index = 2 ** len(size.system_wires), 2 ** len(size.index_wires)
    return (
        blocks.memory(size)
        + STATE_BYTES_PER_AMPLITUDE * 2**size.num_wires
        + _GATE_BYTES_PER_ENTRY * (system + index) * 2 ** len(size.time_wires)
    )


def require_capacity(blocks: type[Blocks], size: Size, *, at_least: bool = False) -> None:
    """Raise `TooLargeError` unless this machine can simulate a circuit of this size."""
    times = f" at each of {size.times:,} times" if size.times > 1 else ""
    counts = f"{'at least ' * at_least}{size.terms:,} term(s){times} on {size.num_wires} qubits"
    memory = simulation_memory(blocks, size)
    if size.terms > MOST_TERMS:
        raise TooLargeError(
            f"The plan takes {counts} and {format_bytes(memory)} of memory, and the limit is "
            f"{MOST_TERMS:,} terms. Shorten the time, use a coarser grid, raise tol, or use "
            "quadrature='fitted', which takes fewest."
        )
    require_memory(
        memory,
        f"Simulating {size.unknowns:,} unknowns takes {counts}, which",
        "Use a coarser grid or fewer unknowns: each term takes memory as their square. "
        "A shorter time or a larger tol means fewer terms.",
    )
