"""Which wires of a circuit do what, and the memory that simulating them takes."""

from dataclasses import dataclass

from pl_penalty.common.inputs import wires_for
from pl_penalty.common.memory import require_memory
from pl_penalty.templates.core.source_preparation import SourcePreparation
from pl_penalty.workflow.devices.execution import STATE_BYTES_PER_AMPLITUDE

# The Python objects of the gates that prepare or select one basis state.
_GATE_BYTES_PER_ENTRY = 6000
_MOST_LOADED_BY_GATES = 2**12


@dataclass(frozen=True)
class Layout:
    """The registers lie in the order of the properties. Success needs all but the first in |0⟩."""

    unknowns: int
    terms: int = 1
    times: int = 1
    ancillas: int = 0
    filters: int = 0
    """The flags of the state preparation."""
    passes: int = 1
    """How often amplification applies the circuit or its inverse."""
    work: int = 0

    @property
    def system_wires(self) -> range:
        return range(wires_for(self.unknowns))

    @property
    def index_wires(self) -> range:
        """The wires that pick a term."""
        return _after(self.system_wires, (self.terms - 1).bit_length())

    @property
    def time_wires(self) -> range:
        """The wires that pick an impulse."""
        return _after(self.index_wires, SourcePreparation.num_time_wires(self.times))

    @property
    def ancilla_wires(self) -> range:
        return _after(self.time_wires, self.ancillas)

    @property
    def filter_wires(self) -> range:
        return _after(self.ancilla_wires, self.filters)

    @property
    def damping_wires(self) -> range:
        return _after(self.filter_wires, self.passes > 1)

    @property
    def work_wires(self) -> range:
        return _after(self.damping_wires, self.work)

    @property
    def num_wires(self) -> int:
        return self.work_wires.stop

    def memory(self, gate_bytes: int) -> int:
        """An estimate of the peak bytes to run a circuit whose algorithm takes `gate_bytes`."""
        system, index = 2 ** len(self.system_wires), 2 ** len(self.index_wires)
        # A simulator sets the opening state without its gates. Only amplification repeats them.
        system = system if self.passes > 1 else min(system, _MOST_LOADED_BY_GATES)
        loading = _GATE_BYTES_PER_ENTRY * (system + index) * 2 ** len(self.time_wires) * self.passes
        return gate_bytes + loading + STATE_BYTES_PER_AMPLITUDE * 2**self.num_wires

    def require_memory(self, gate_bytes: int, remedy: str, *, at_least: bool = False) -> None:
        """Raise `TooLargeError` unless this machine can simulate a circuit of this size."""
        work = f"Simulating {self.unknowns:,} unknowns takes {self.in_words(at_least)}, which"
        if self.passes > 1:
            remedy = f"amplify=True repeats the circuit {self.passes:,} times, so leave it out."
        require_memory(self.memory(gate_bytes), work, remedy)

    def in_words(self, at_least: bool) -> str:
        """The terms, times and qubits, for a refusal."""
        if self.terms == self.times == 1:
            return f"{'at least ' * at_least}{self.num_wires} qubits"
        times = f" at each of {self.times:,} times" if self.times > 1 else ""
        return f"{'at least ' * at_least}{self.terms:,} term(s){times} on {self.num_wires} qubits"


def _after(register: range, count: int) -> range:
    return range(register.stop, register.stop + count)
