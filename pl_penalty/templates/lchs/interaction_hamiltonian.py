"""The Hamiltonians of an LCHS sum in the penalty's interaction picture, described for circuits."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pennylane.wires import Wires

from pl_penalty.common.inputs import as_numbers, describe, set_frozen
from pl_penalty.common.memory import require_memory
from pl_penalty.model.problem import Problem, require_one_time
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.reference import as_penalty
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.splitting import split
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires
from pl_penalty.templates.core.forms import LOOKUP, as_form, work_register
from pl_penalty.templates.core.registers import as_register, require_distinct, system_register
from pl_penalty.templates.lchs.nodes import Nodes, SpacedNodes, are_equally_spaced, node_table
from pl_penalty.templates.lchs.unitaries import Unitaries, facts_unitaries, matrix_unitaries


@dataclass(frozen=True)
class HamiltonianParts:
    """The data that `HamT` and `DysonSegment` are built from, outside the public API."""

    unitaries: Unitaries
    nodes: Nodes
    projector: Projector
    form: str

    def ancilla_widths(self, penalty: float) -> tuple[int, ...]:
        """The sizes of HAM-T's ancilla registers.

        In order, they pick L or H, pick a unitary, multiply by k, serve the unitaries, and flag
        the two filters that an infinite penalty needs.
        """
        of_l, of_h = self.unitaries.dissipation, self.unitaries.hamiltonian
        picks = (max(len(of_l), len(of_h), 1) - 1).bit_length()
        for_nodes = self.nodes.num_ancillas if of_l else 0
        filters = 2 if penalty == math.inf else 0
        return bool(of_l and of_h), picks, for_nodes, self.unitaries.num_ancillas, filters


@dataclass(frozen=True, init=False, repr=False)
class InteractionHamiltonian:
    """exp(iλPt) (kL + H) exp(−iλPt) for each node k, where the generator is A = μ − L − iH.

    It is what `HamT` and `DysonSegment` act with. A periodic stencil is encoded by shifts, and any
    other generator by a dense dilation.

    Args:
        problem: A problem whose generator does not depend on time.
        nodes: The numbers k_j. Index j stands for k_j.
        penalty: λ. With ``math.inf`` the Hamiltonian is Q (kL + H) Q, for Q = I − P.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `BoundaryOracle`.

    Attributes:
        growth_rate: μ, the top eigenvalue of (A + A†)/2. On a large grid it is an upper bound.

    >>> problem = pp.heat(pp.Grid(4), 1.0, 0.1, boundary=[pp.Dirichlet("walls")])
    >>> hamiltonian = pp.InteractionHamiltonian(problem, nodes=[-2, 0.5], penalty=50)
    >>> round(hamiltonian.scale, 6), round(hamiltonian.offset(0.5), 6), hamiltonian.num_ancillas
    (36.0, 9.0, 2)
    """

    growth_rate: float
    penalty: float
    internal: HamiltonianParts

    def __init__(
        self, problem: Problem, nodes: Any, penalty: float, *, form: str | None = None
    ) -> None:
        require_one_time(problem)
        values, chosen = as_numbers(nodes, "nodes"), as_form(form, problem.size)
        if values.ndim != 1 or not values.size or values.dtype != float:
            raise ValueError(f"nodes must be a list of real numbers, got {describe(nodes)}.")
        indexed: Nodes = node_table(values)
        if chosen != LOOKUP and values.size.bit_count() == 1 and are_equally_spaced(values):
            indexed = SpacedNodes(indexed.count, indexed.reach)
        strength = as_penalty(penalty, problem.time)
        rate, unitaries = _unitaries_of(problem)
        parts = HamiltonianParts(unitaries, indexed, problem.projector, chosen)
        set_frozen(self, **vars(hamiltonian_of(parts, strength, rate)))

    @property
    def scale(self) -> float:
        """What `HamT` divides by: a bound on ‖kL + H − offset(k)‖ for every node."""
        dissipation, hamiltonian = self.internal.unitaries.weights
        return self.internal.nodes.reach * dissipation + hamiltonian

    def offset(self, node: float) -> float:
        """The multiple of the identity that `HamT` leaves out of kL + H. It is only a phase."""
        slope, constant = self.internal.unitaries.centres
        return node * slope + constant

    @property
    def num_index_wires(self) -> int:
        """The wires that pick a node."""
        return self.internal.nodes.num_wires

    @property
    def num_ancillas(self) -> int:
        """The ancillas of `HamT`."""
        return sum(self.internal.ancilla_widths(self.penalty))

    @property
    def num_work_wires(self) -> int:
        """The work wires of `HamT` and `DysonSegment`."""
        projector, form = self.internal.projector, self.internal.form
        for_constraint = forbidden_work_wires(projector, form) if self.penalty else 0
        return max(for_constraint, self.internal.unitaries.num_work_wires(form))

    def __repr__(self) -> str:
        return (
            f"<InteractionHamiltonian: {self.internal.nodes.count} node(s), "
            f"penalty {self.penalty:g}, scale {self.scale:.4g}, "
            f"by {self.internal.unitaries.origin}>"
        )


def hamiltonian_of(
    parts: HamiltonianParts, penalty: float, growth_rate: float = 0.0
) -> InteractionHamiltonian:
    """The Hamiltonian with these parts. A plan makes one for each of its intervals this way."""
    if not parts.nodes.reach:
        parts = replace(parts, unitaries=replace(parts.unitaries, dissipation=()))
    hamiltonian = InteractionHamiltonian.__new__(InteractionHamiltonian)
    strength = 0.0 if parts.projector.internal.is_zero else penalty
    set_frozen(hamiltonian, growth_rate=growth_rate, penalty=strength, internal=parts)
    return hamiltonian


def checked_wires(
    hamiltonian: Any, wires: Any, index_wires: Any, work_wires: Any, control_wire: Any, **own: Wires
) -> Wires:
    """The system, the index, a template's `own` registers, the work wires and any control."""
    system = system_register(hamiltonian.internal.projector, wires)
    count = hamiltonian.internal.nodes.count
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
    if facts := problem.internal.facts:
        return facts.growth_rate, facts_unitaries(facts)
    require_memory(workspace_bytes(problem.size), f"Splitting a generator of size {problem.size:,}")
    if callable(problem.generator):
        raise ValueError(
            "The problem's generator depends on time, but a constant one is needed. Describe one "
            "stretch of time at once, or let pp.plan(..., blocks='dyson') do so."
        )
    rate = split(problem.generator).growth_rate
    generator, shape = shifted(problem.generator, rate), problem.internal.unknowns_shape
    # Programs rely on this class's ancillas and scale, which coins would change.
    return rate, matrix_unitaries(generator, shape, may_walk=False)
