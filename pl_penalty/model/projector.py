"""The orthogonal projector P onto what the constraints forbid.

A direction is *forbidden* if P is 1 on it, and *allowed* if P is 0 on it.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import (
    Array,
    Matrix,
    read_only,
    require_type,
    set_frozen,
    wires_for,
)
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.geometry.constrained_nodes import ConstraintGeometry
from pl_penalty.geometry.grid import SMALL_GRID
from pl_penalty.model.constraints import Constraint, LinearConstraint, Pin, Tie, resolve_indices
from pl_penalty.model.linear_rows import LinearRows, unit_factors


class Pairs(NamedTuple):
    """The tied pairs: ``v[first] = ratio * v[second]``."""

    first: Array
    second: Array
    ratio: Array


class ProjectorInternals(NamedTuple):
    """The parts of a projector that the package uses, outside the public API."""

    is_zero: bool
    geometry: ConstraintGeometry | None
    """Where the constraints lie on a grid, if they came from an equation."""
    linear_rows: LinearRows | None

    @property
    def linear_directions(self) -> Array:
        """Orthonormal columns for what linear constraints forbid beyond the pins and ties."""
        return self.linear_rows.forbidden if self.linear_rows else np.empty((0, 0))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Projector:
    """P = Σ |j⟩⟨j| over the pins + Σ |w⟩⟨w| over the ties, with w ∝ |first⟩ − ratio* |second⟩.

    Each index is in at most one pin or tie, which makes the terms orthogonal. Linear constraints
    add the projector onto what their rows forbid beyond those. Values and offsets play no part:
    when they are zero, v obeys the constraints exactly if P v = 0. A problem has its own
    projector, as ``problem.projector``.

    >>> projector = pp.Projector(5, [pp.Pin(0), pp.Tie(3, 4)])
    >>> projector.rank, projector.num_wires
    (2, 3)
    """

    size: int
    _geometry: ConstraintGeometry | None
    _list_constraints: Callable[[], Any] | None

    def __init__(self, size: int, constraints: Any = ()) -> None:
        if operator.index(size) < 1:
            raise ValueError(f"size must be at least 1, got {size}.")
        set_frozen(self, size=operator.index(size), _geometry=None, _list_constraints=None)
        set_frozen(self, constraints=_as_constraints(constraints))
        self._check_disjoint()
        self._check_rows()

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        assert self._list_constraints is not None
        listed = _as_constraints(self._list_constraints())
        # The function may not pickle.
        set_frozen(self, _list_constraints=None)
        return listed

    @property
    def num_wires(self) -> int:
        """The fewest wires that can index the unknowns."""
        return wires_for(self.size)

    @property
    def rank(self) -> int:
        return self.forbidden_basis.shape[1]

    @cached_property
    def pinned(self) -> Array:
        """The pinned indices, in order."""
        pins = (pin.indices for pin in self.constraints if isinstance(pin, Pin))
        return read_only(np.sort(self._gather(pins)))

    @cached_property
    def pairs(self) -> Pairs:
        ties = [tie for tie in self.constraints if isinstance(tie, Tie)]
        return Pairs(
            read_only(self._gather(tie.first for tie in ties)),
            read_only(self._gather(tie.second for tie in ties)),
            read_only(np.concatenate([np.empty(0), *(tie.ratio for tie in ties)])),
        )

    @cached_property
    def internal(self) -> ProjectorInternals:
        if geometry := self._large_geometry:
            is_zero = not geometry.pinned.parts and geometry.pairs == ()
            return ProjectorInternals(is_zero, geometry, None)
        return ProjectorInternals(not self.rank, self._geometry, self._rows)

    @cached_property
    def forbidden_basis(self) -> Matrix:
        """Orthonormal columns C with P = C C†: sparse, unless there are linear constraints."""
        basis = self._basis(self.pinned, np.ones_like(self.pairs.ratio), -self.pairs.ratio.conj())
        return np.hstack([basis.toarray(), self._rows.forbidden]) if self._rows else basis

    @cached_property
    def allowed_basis(self) -> Matrix:
        """Orthonormal columns B with I − P = B B†: sparse, unless there are linear constraints."""
        return self._rows.allowed() if self._rows else self._free_basis

    def matrix(self) -> Array:
        """P as a dense array."""
        require_memory(COMPLEX_BYTES * self.size**2, f"A dense projector of size {self.size}")
        product = self.forbidden_basis @ self.forbidden_basis.conj().T
        return product.toarray() if sparse.issparse(product) else product

    def allowed_part(self, vector: Array) -> Array:
        """(I − P) v."""
        free = self._free_basis @ (self._free_adjoint @ vector)
        if not self._rows:
            return free
        return free - self._rows.forbidden @ (self._rows.forbidden.conj().T @ free)

    def restrict(self, matrix: Matrix) -> Matrix:
        """B† A B: the matrix as it acts within the allowed subspace."""
        return self.allowed_basis.conj().T @ matrix @ self.allowed_basis

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Projector) and self._fingerprint == other._fingerprint

    def __hash__(self) -> int:
        return hash(self._fingerprint)

    def __repr__(self) -> str:
        rank = "" if self._large_geometry else f", rank {self.rank}"
        return f"<Projector: {self.size} unknowns{rank}>"

    @property
    def _large_geometry(self) -> ConstraintGeometry | None:
        """The constraints' geometry if the grid has too many nodes to list, and otherwise None."""
        return self._geometry if self.size > SMALL_GRID else None

    @cached_property
    def _fingerprint(self) -> tuple[object, ...]:
        if (geometry := self._large_geometry) and geometry.pairs is not None:
            return (geometry,)
        arrays = self.pinned, *self.pairs, *self._matrices
        return self.size, *(array.tobytes() for array in arrays)

    @property
    def _matrices(self) -> list[Array]:
        return [each.matrix for each in self.constraints if isinstance(each, LinearConstraint)]

    @cached_property
    def _rows(self) -> LinearRows | None:
        if not self._matrices:
            return None
        return LinearRows(np.vstack(self._matrices), local_rows(self), self._free_basis)

    @cached_property
    def _free_basis(self) -> Matrix:
        """Sparse orthonormal columns for the directions that the pins and ties allow."""
        free = np.delete(np.arange(self.size), self._constrained())
        return self._basis(free, self.pairs.ratio, np.ones_like(self.pairs.ratio))

    @cached_property
    def _free_adjoint(self) -> Matrix:
        return self._free_basis.conj().T

    def _gather(self, groups: Any) -> Array:
        resolved = (resolve_indices(indices, self.size) for indices in groups)
        return np.concatenate([np.empty(0, dtype=np.int64), *resolved])

    def _constrained(self) -> Array:
        return np.concatenate([self.pinned, self.pairs.first, self.pairs.second])

    def _check_disjoint(self) -> None:
        indices, counts = np.unique(self._constrained(), return_counts=True)
        if (counts > 1).any():
            raise ValueError(
                f"Index {indices[counts > 1][0]} is in two constraints, or twice in one. Each "
                "index may be pinned or tied once, as two conditions on it may be contradictory. "
                "Remove the repeat, or state it as a LinearConstraint. If you meant a mask of 0s "
                "and 1s, pass it with dtype=bool."
            )

    def _check_rows(self) -> None:
        for matrix in self._matrices:
            if matrix.shape[1] != self.size:
                raise ValueError(
                    f"A LinearConstraint's matrix has shape {matrix.shape}, but it needs one "
                    f"column for each of the {self.size} unknowns. Flatten a row with .ravel()."
                )

    def _basis(self, singles: Array, on_first: Array, on_second: Array) -> Matrix:
        """One unit column for each single index, then one for each pair."""
        first, second, ratio = self.pairs
        length = np.hypot(1, np.abs(ratio))
        columns = np.arange(singles.size + first.size)
        entries = np.concatenate([np.ones(singles.size), on_first / length, on_second / length])
        places = np.concatenate([singles, first, second]), np.r_[columns, columns[singles.size :]]
        return sparse.csr_array((entries, places), shape=(self.size, columns.size))


def local_rows(projector: Projector) -> Matrix:
    """Sparse rows for the pins and then the ties, of about unit length and with no rounding."""
    (first, second, ratio), pinned = projector.pairs, projector.pinned
    factors, rows = unit_factors(np.hypot(1, np.abs(ratio))), np.arange(pinned.size + first.size)
    entries = np.r_[np.ones(pinned.size), factors, -ratio * factors]
    places = np.r_[rows, rows[pinned.size :]], np.r_[pinned, first, second]
    return sparse.csr_array((entries, places), shape=(rows.size, projector.size))


def grid_projector(geometry: ConstraintGeometry, list_constraints: Callable[[], Any]) -> Projector:
    """A projector on a grid, which calls `list_constraints` only when it needs the nodes."""
    projector, size = Projector.__new__(Projector), geometry.grid.size
    set_frozen(projector, size=size, _geometry=geometry, _list_constraints=list_constraints)
    return projector


def _as_constraints(constraints: Any) -> tuple[Constraint, ...]:
    listed = tuple(constraints) if np.iterable(constraints) else (constraints,)
    for constraint in listed:
        needed = "constraints must be Pin, Tie and LinearConstraint objects"
        remedy = "Boundary conditions go to an equation, such as pp.heat(..., boundary=[...])."
        require_type(constraint, Constraint, needed, remedy)
    return listed
