"""The Hamiltonians of an LCHS sum in the penalty's interaction picture, described for circuits."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from pennylane.wires import Wires

from pl_penalty.common.inputs import as_numbers, describe, set_frozen
from pl_penalty.common.memory import require_memory
from pl_penalty.model.problem import Problem, require_problem
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.reference import as_penalty
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.splitting import split
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires
from pl_penalty.templates.core.forms import ARITHMETIC, as_form, work_register
from pl_penalty.templates.core.registers import as_register, require_distinct, system_register
from pl_penalty.templates.lchs.nodes import EvenNodes, Nodes, are_even, node_table
from pl_penalty.templates.lchs.unitaries import Unitaries, facts_unitaries, matrix_unitaries


class Ancillas(NamedTuple):
    """The sizes of HAM-T's ancilla registers, in order."""

    part: int
    term: int
    node: int
    inner: int
    filters: int


@dataclass(frozen=True, init=False, repr=False)
class InteractionHamiltonian:
    """exp(iλPt) (kL + H) exp(−iλPt) for each node k, where the generator is A = μ − L − iH.

    It is what `HamT` and `DysonSegment` act with. A periodic stencil is encoded by shifts, and any
    other generator by a dense dilation.

    Args:
        problem: A problem whose generator does not depend on time.
        nodes: The numbers k_j. Index j stands for k_j.
        penalty: λ. With ``math.inf`` the Hamiltonian is Q (kL + H) Q, for Q = I − P.
        form: ``"lookup"`` or ``"arithmetic"``, as for `BoundaryOracle`.

    Attributes:
        growth_rate: μ, the top eigenvalue of (A + A†)/2. On a large grid it is an upper bound.

    >>> problem = pp.heat(pp.Grid(4), 1.0, 0.1, boundary=[pp.Dirichlet("walls")])
    >>> hamiltonian = pp.InteractionHamiltonian(problem, nodes=[-2, 0.5], penalty=50)
    >>> round(hamiltonian.scale, 6), round(hamiltonian.offset(0.5), 6), hamiltonian.num_ancillas
    (36.0, 9.0, 2)
    """

    growth_rate: float
    penalty: float
    _unitaries: Unitaries
    _nodes: Nodes
    _projector: Projector
    _form: str

    def __init__(
        self, problem: Problem, nodes: Any, penalty: float, *, form: str | None = None
    ) -> None:
        require_problem(problem)
        values, chosen = as_numbers(nodes, "nodes"), as_form(form, problem.size)
        if values.ndim != 1 or not values.size or values.dtype != float:
            raise ValueError(f"nodes must be a list of real numbers, got {describe(nodes)}.")
        spec: Nodes = node_table(values)
        if chosen == ARITHMETIC and values.size.bit_count() == 1 and are_even(values):
            spec = EvenNodes(spec.count, spec.reach)
        strength = as_penalty(penalty, problem.time)
        self._state(*_unitaries_of(problem), spec, problem.projector, strength, chosen)

    @classmethod
    def _of(cls, *parts: Any) -> Self:
        """From the arguments of `_state`."""
        hamiltonian = cls.__new__(cls)
        hamiltonian._state(*parts)
        return hamiltonian

    def _state(
        self,
        growth_rate: float,
        unitaries: Unitaries,
        nodes: Nodes,
        projector: Projector,
        penalty: float,
        form: str,
    ) -> None:
        used = unitaries if nodes.reach else unitaries.without_dissipation()
        set_frozen(self, growth_rate=growth_rate, penalty=0.0 if projector._is_zero else penalty)
        set_frozen(self, _unitaries=used, _nodes=nodes, _projector=projector, _form=form)

    @property
    def scale(self) -> float:
        """What `HamT` divides by: a bound on ‖kL + H − offset(k)‖ for every node."""
        dissipation, hamiltonian = self._unitaries.weights
        return self._nodes.reach * dissipation + hamiltonian

    def offset(self, node: float) -> float:
        """The multiple of the identity that `HamT` leaves out of kL + H. It is only a phase."""
        return node * self._unitaries.centres[0] + self._unitaries.centres[1]

    @property
    def num_index_wires(self) -> int:
        """The wires that pick a node."""
        return self._nodes.num_wires

    @property
    def num_ancillas(self) -> int:
        """The ancillas of `HamT`."""
        return sum(self._ancillas)

    @property
    def num_work_wires(self) -> int:
        """The work wires of `HamT` and `DysonSegment`."""
        return max(self._constraint_work, self._unitaries.num_work_wires(self._form))

    def __repr__(self) -> str:
        return (
            f"<InteractionHamiltonian: {self._nodes.count} node(s), penalty {self.penalty:g}, "
            f"scale {self.scale:.4g}, by {self._unitaries.origin}>"
        )

    @property
    def _constraint_work(self) -> int:
        return forbidden_work_wires(self._projector, self._form) if self.penalty else 0

    @property
    def _ancillas(self) -> Ancillas:
        unitaries = self._unitaries
        count = max(len(unitaries.dissipation), len(unitaries.hamiltonian), 1)
        return Ancillas(
            part=bool(unitaries.dissipation and unitaries.hamiltonian),
            term=(count - 1).bit_length(),
            node=self._nodes.num_ancillas if unitaries.dissipation else 0,
            inner=unitaries.num_ancillas,
            filters=2 * (self.penalty == math.inf),
        )


def checked_wires(
    hamiltonian: Any, wires: Any, index_wires: Any, work_wires: Any, control_wire: Any, **own: Wires
) -> Wires:
    """The system, the index, a template's `own` registers, the work wires and any control."""
    system = system_register(hamiltonian._projector, wires)
    count = hamiltonian._nodes.count
    index = as_register(
        index_wires, "index_wires", hamiltonian.num_index_wires, f"for {count} node(s)"
    )
    control = Wires(())
    if control_wire is not None:
        control = as_register(control_wire, "control_wire", 1, "for the control")
    require_distinct(
        wires=system, index_wires=index, **own, work_wires=work_wires, control_wire=control
    )
    work = work_register(work_wires, hamiltonian.num_work_wires)
    return Wires.all_wires([system, index, *own.values(), work, control])


def require_hamiltonian(hamiltonian: object) -> None:
    if not isinstance(hamiltonian, InteractionHamiltonian):
        raise TypeError(
            f"hamiltonian must be a pp.InteractionHamiltonian, got {describe(hamiltonian)}. "
            "Make one from a problem, its nodes k and a penalty."
        )


def _unitaries_of(problem: Problem) -> tuple[float, Unitaries]:
    if facts := problem._facts:
        return facts.growth_rate, facts_unitaries(facts)
    require_memory(workspace_bytes(problem.size), f"Splitting a generator of size {problem.size:,}")
    if callable(problem.generator):
        raise ValueError(
            "The problem's generator depends on time, but a constant one is needed. Describe one "
            "stretch of time at once, or let pp.plan(..., blocks='dyson') do so."
        )
    rate = split(problem.generator).growth_rate
    return rate, matrix_unitaries(shifted(problem.generator, rate), problem._layout)
