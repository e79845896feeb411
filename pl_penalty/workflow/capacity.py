"""What a plan takes to simulate, and the refusal when that is too much."""

from pl_penalty.model.errors import TooLargeError
from pl_penalty.model.memory import COMPLEX_BYTES, format_bytes, require_memory
from pl_penalty.model.problem import Problem
from pl_penalty.templates.lchs import LCHS
from pl_penalty.workflow.blocks import Blocks

MOST_TERMS = 2**17
"""Certifying a quadrature is quadratic in its terms, and takes about a minute at this size."""

# The device's own state, the copy that it returns, and one in flight.
STATE_BYTES_PER_AMPLITUDE = 3 * COMPLEX_BYTES
# The Python objects of the gates that prepare or select one basis state.
_GATE_BYTES_PER_ENTRY = 6000


def simulation_memory(problem: Problem, blocks: type[Blocks], num_terms: int) -> int:
    """An estimate of the peak bytes for building and running a circuit."""
    system, index = 2**problem.projector.num_wires, 2 ** LCHS.num_index_wires(num_terms)
    return (
        blocks.memory(problem.projector, num_terms)
        + STATE_BYTES_PER_AMPLITUDE * system * index
        + _GATE_BYTES_PER_ENTRY * (system + index)
    )


def require_capacity(
    problem: Problem, blocks: type[Blocks], num_terms: int, *, at_least: bool = False
) -> None:
    """Raise `TooLargeError` unless this machine can simulate `num_terms` terms."""
    wires = problem.projector.num_wires + LCHS.num_index_wires(num_terms)
    size = f"{'at least ' * at_least}{num_terms:,} term(s) on {wires} qubits"
    memory = simulation_memory(problem, blocks, num_terms)
    if num_terms > MOST_TERMS:
        raise TooLargeError(
            f"The plan takes {size} and {format_bytes(memory)} of memory, and the limit is "
            f"{MOST_TERMS:,} terms. Shorten the time, use a coarser grid, raise tol, or use "
            "quadrature='fitted', which takes fewest."
        )
    require_memory(
        memory,
        f"Simulating {problem.size:,} unknowns takes {size}, which",
        "Use a coarser grid or fewer unknowns: each term takes memory as their square. "
        "A shorter time or a larger tol means fewer terms.",
    )
