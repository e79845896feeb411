"""A sparse Hermitian matrix and a projector, made ready for the walk's templates."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, as_count, as_numbers, describe, set_frozen
from pl_penalty.model.forbidden_parts import unpinned, without_pins
from pl_penalty.model.generators import as_generator
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.linalg import norm_bound
from pl_penalty.numerics.walk.coins import Coins, coins_for
from pl_penalty.numerics.walk.hermitian_form import CLOSE
from pl_penalty.numerics.walk.moves import Swaps
from pl_penalty.templates.core.registers import require_projector


@dataclass(frozen=True, eq=False, init=False, repr=False)
class WalkEncoding:
    """A Hermitian matrix H as `centre` + `scale` · X, for `WalkStep` and `WalkPolynomial`.

    The spectrum of X lies between −1 and 1. `centre` ± `scale` are Gershgorin's bounds, so a
    diagonally dominant H, such as a Laplacian, has its top eigenvalue near x = 1. A polynomial
    resolves that end with a degree near the square root of what the middle takes.

    Args:
        matrix: H, dense or sparse. Its pinned rows and columns are ignored.
        projector: A problem's ``projector``. The default forbids nothing.
        shape: The nodes on each axis, if the unknowns are a grid. It shortens the shift.
        balance: Positive numbers b, one for each unknown. The bounds are then those of the entries
            H_ij b_j / b_i. For a matrix that is scaled by masses, give their square roots.

    >>> chain = pp.WalkEncoding([[-2, 1, 0], [1, -2, 1], [0, 1, -2]])
    >>> chain.centre, chain.scale
    (-2.0, 2.0)
    """

    projector: Projector
    internal: Coins

    def __init__(
        self,
        matrix: Any,
        projector: Projector | None = None,
        *,
        shape: Any = None,
        balance: Any = None,
    ) -> None:
        if projector is None:
            projector = Projector(_size_of(matrix))
        require_projector(projector)
        size = projector.size
        entries = _as_hermitian(matrix, projector)
        coins = coins_for(
            entries, unpinned(projector), _as_shape(shape, size), _as_balance(balance, size)
        )
        set_frozen(self, projector=projector, internal=coins)

    @property
    def centre(self) -> float:
        """The eigenvalue of H at x = 0."""
        return self.internal.centre

    @property
    def scale(self) -> float:
        """The change in H's eigenvalue from x = 0 to x = 1."""
        return self.internal.scale

    @property
    def num_coin_wires(self) -> int:
        """The wires that hold the direction of a move."""
        return self.internal.num_wires

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WalkEncoding) and self._fingerprint == other._fingerprint

    def __hash__(self) -> int:
        return hash(self._fingerprint)

    def __repr__(self) -> str:
        return f"<WalkEncoding: {self.projector.size} unknowns, {self.num_coin_wires} coin wire(s)>"

    @cached_property
    def _fingerprint(self) -> tuple[object, ...]:
        coins, digest = self.internal, hashlib.blake2b()
        swaps = [move for move in coins.moves if isinstance(move, Swaps)]
        for array in coins.kinds, coins.kind_of, *(np.r_[s.lower, s.upper] for s in swaps):
            digest.update(array.tobytes())
        additions = () if swaps else coins.moves
        return self.projector, coins.centre, coins.scale, additions, digest.digest()


def _size_of(matrix: Any) -> int:
    shape = matrix.shape if sparse.issparse(matrix) else as_numbers(matrix, "matrix").shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise ValueError(f"matrix must be square, got shape {shape}.")
    return int(shape[0])


def _as_hermitian(matrix: Any, projector: Projector) -> Any:
    if (size := _size_of(matrix)) != projector.size:
        raise ValueError(
            f"matrix has {size} rows, but the projector is for {projector.size} unknowns. "
            "Take both from one problem."
        )
    entries = without_pins(as_generator(matrix, size, "matrix"), projector)
    if (defect := norm_bound(entries - entries.conj().T)) > 2 * CLOSE * norm_bound(entries):
        raise ValueError(
            f"matrix must be Hermitian, but it differs from its adjoint by up to {defect:.2g}. For "
            "Schrödinger's equation, pass 1j * problem.generator."
        )
    return entries


def _as_shape(shape: Any, size: int) -> tuple[int, ...]:
    listed = [size] if shape is None else np.atleast_1d(shape).tolist()
    counts = tuple(as_count(count, "Each entry of shape", 1) for count in listed)
    if math.prod(counts) != size:
        raise ValueError(
            f"shape {counts} has {math.prod(counts)} nodes, but the matrix has {size} rows. "
            "Pass problem.shape, or leave it out."
        )
    return counts


def _as_balance(balance: Any, size: int) -> Array:
    numbers = np.ones(size) if balance is None else as_numbers(balance, "balance").ravel()
    if numbers.size != size or np.iscomplexobj(numbers) or not (numbers > 0).all():
        raise ValueError(
            f"balance must be {size} positive numbers, one for each unknown; "
            f"got {describe(balance)}."
        )
    return numbers
