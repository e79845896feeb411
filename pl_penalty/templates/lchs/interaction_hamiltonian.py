"""The Hamiltonians of an LCHS sum in the penalty's interaction picture, described for circuits."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from pennylane.wires import Wires

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import as_numbers, describe, require_type, set_frozen
from pl_penalty.common.memory import require_memory
from pl_penalty.model.problem import Problem, require_one_time
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.reference import as_penalty
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.splitting import split
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires
from pl_penalty.templates.core.forms import LOOKUP, as_form
from pl_penalty.templates.core.registers import as_register, joined_registers, system_register
from pl_penalty.templates.encodings.generator import ConstantGenerator
from pl_penalty.templates.lchs.generators import EdgeGenerator, MatrixGenerator, outgrows_matrix
from pl_penalty.templates.lchs.node_sum import NodeSum
from pl_penalty.templates.lchs.nodes import Nodes, SpacedNodes, are_equally_spaced, node_table


class HamiltonianParts(NamedTuple):
    """The data that `HamT` and `DysonSegment` are built from, outside the public API."""

    encoder: NodeSum
    projector: Projector
    form: str

    @property
    def num_encoder_wires(self) -> int:
        """The work wires that the encoder is given."""
        return 0 if self.form == LOOKUP else self.encoder.num_work_wires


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
        generator = _generator_of(problem)
        # Programs rely on this class's ancillas and scale, which the walk's encoding would change.
        encoder = NodeSum(*generator.plain_encoding(), indexed)
        parts = HamiltonianParts(encoder, problem.projector, chosen)
        set_frozen(self, **vars(hamiltonian_of(parts, strength, generator.growth_rate)))

    @property
    def scale(self) -> float:
        """What `HamT` divides by: a bound on ‖kL + H − offset(k)‖ for every node."""
        return self.internal.encoder.scale

    def offset(self, node: float) -> float:
        """The multiple of the identity that `HamT` leaves out of kL + H. It is only a phase."""
        encoder = self.internal.encoder
        return node * encoder.dissipation.centre + encoder.hamiltonian.centre

    @property
    def num_index_wires(self) -> int:
        """The wires that pick a node."""
        return self.internal.encoder.num_pick_wires

    @property
    def num_ancillas(self) -> int:
        """The ancillas of `HamT`."""
        # An infinite penalty takes a filter on each side, and each filter a flag.
        return self.internal.encoder.num_coin_wires + 2 * (self.penalty == math.inf)

    @property
    def num_work_wires(self) -> int:
        """The work wires of `HamT` and `DysonSegment`."""
        projector, form = self.internal.projector, self.internal.form
        for_constraint = forbidden_work_wires(projector, form) if self.penalty else 0
        return max(for_constraint, self.internal.num_encoder_wires)

    def __repr__(self) -> str:
        return (
            f"<InteractionHamiltonian: {self.internal.encoder.nodes.count} node(s), "
            f"penalty {self.penalty:g}, scale {self.scale:.4g}, "
            f"by {self.internal.encoder.hamiltonian.encoder.description}>"
        )


def hamiltonian_of(
    parts: HamiltonianParts, penalty: float, growth_rate: float = 0.0
) -> InteractionHamiltonian:
    """The Hamiltonian with these parts. A plan makes one for each of its intervals this way."""
    hamiltonian = InteractionHamiltonian.__new__(InteractionHamiltonian)
    strength = 0.0 if parts.projector.internal.is_zero else penalty
    set_frozen(hamiltonian, growth_rate=growth_rate, penalty=strength, internal=parts)
    return hamiltonian


def checked_wires(
    hamiltonian: Any, wires: Any, index_wires: Any, work_wires: Any, control_wire: Any, **own: Wires
) -> Wires:
    """The system, the index, a template's `own` registers, the work wires and any control."""
    system = system_register(hamiltonian.internal.projector, wires)
    count = hamiltonian.internal.encoder.nodes.count
    index = as_register(
        index_wires, "index_wires", hamiltonian.num_index_wires, f"for {count} node(s)"
    )
    control = Wires(())
    if control_wire is not None:
        control = as_register(control_wire, "control_wire", 1, "for the control")
    last = {"work_wires": work_wires, "control_wire": control}
    return joined_registers(
        hamiltonian.num_work_wires, wires=system, index_wires=index, **own, **last
    )


def require_hamiltonian(hamiltonian: object) -> None:
    needed = "hamiltonian must be a pp.InteractionHamiltonian"
    remedy = "Make one from a problem, its nodes k and a penalty."
    require_type(hamiltonian, InteractionHamiltonian, needed, remedy)


def _generator_of(problem: Problem) -> ConstantGenerator:
    if outgrows_matrix(problem):
        with contextlib.suppress(NotApplicableError):
            return EdgeGenerator.of(problem, may_pad=False)
    require_memory(workspace_bytes(problem.size), f"Splitting a generator of size {problem.size:,}")
    if callable(matrix := problem.generator):
        raise ValueError(
            "The problem's generator depends on time, but a constant one is needed. Describe one "
            "stretch of time at once, or let pp.plan(..., blocks='dyson') do so."
        )
    return MatrixGenerator.of(matrix, problem.internal.unknowns_shape, split(matrix))
