"""What a plan takes to simulate, and the refusals when that is too much."""

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.memory import COMPLEX_BYTES, format_bytes, require_memory
from pl_penalty.workflow.design.layout import Size

MOST_TERMS = 2**17
"""Certifying a quadrature is quadratic in its terms, and takes about a minute at this size."""

# The device's own state, the copy that it returns, and one in flight.
STATE_BYTES_PER_AMPLITUDE = 3 * COMPLEX_BYTES
# The Python objects of the gates that prepare or select one basis state.
_GATE_BYTES_PER_ENTRY = 6000


def simulation_memory(block_bytes: int, size: Size) -> int:
    """An estimate of the peak bytes for building and running a circuit."""
    system, index = 2 ** len(size.system_wires), 2 ** len(size.index_wires)
    return (
        block_bytes
        + STATE_BYTES_PER_AMPLITUDE * 2**size.num_wires
        + _GATE_BYTES_PER_ENTRY * (system + index) * 2 ** len(size.time_wires) * size.passes
    )


def require_capacity(block_bytes: int, size: Size, remedy: str, *, at_least: bool = False) -> None:
    """Raise `TooLargeError` unless this machine can simulate a circuit of this size."""
    work = f"Simulating {size.unknowns:,} unknowns takes {_counts(size, at_least)}, which"
    require_memory(simulation_memory(block_bytes, size), work, remedy)


def require_certifiable(block_bytes: int, size: Size, *, at_least: bool = False) -> None:
    if size.terms > MOST_TERMS:
        raise TooLargeError(
            f"The plan takes {_counts(size, at_least)} and "
            f"{format_bytes(simulation_memory(block_bytes, size))} of memory, and the limit is "
            f"{MOST_TERMS:,} terms. Shorten the time, use a coarser grid, raise tol, or use "
            "quadrature='fitted', which takes fewest."
        )


def _counts(size: Size, at_least: bool) -> str:
    times = f" at each of {size.times:,} times" if size.times > 1 else ""
    return f"{'at least ' * at_least}{size.terms:,} term(s){times} on {size.num_wires} qubits"
