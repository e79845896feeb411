"""The two ways to store a constant generator: as a matrix, or as a table of its edges."""

import contextlib
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import EPSILON, Matrix
from pl_penalty.geometry.stencil import Stencil, stencil_of
from pl_penalty.model.forbidden_parts import without_pins
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.model.problem import Problem
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.linalg import shifted, to_dense
from pl_penalty.numerics.splitting import Splitting
from pl_penalty.templates.encodings.dilation import DilationEncoder
from pl_penalty.templates.encodings.edge_encoder import EdgeEncoder
from pl_penalty.templates.encodings.encoder import Combination
from pl_penalty.templates.encodings.generator import ConstantGenerator, SplitEncoding
from pl_penalty.templates.walk.coin_encoder import CoinEncoder
from pl_penalty.templates.walk.encoding import WalkEncoding

# Up to this size a dilation takes about as few gates as coins, and fewer wires.
_MOST_DILATED = 16
# Up to this size an eigensolver takes minutes, and its exact growth rate beats the edges' bound.
_MOST_FOR_EIGENSOLVER = 8192


@dataclass(frozen=True, eq=False)
class MatrixGenerator(ConstantGenerator):
    """`matrix` is A − μ, for unknowns that lie on a grid of this `shape`."""

    matrix: Matrix
    shape: tuple[int, ...]
    splitting: Splitting

    @classmethod
    def of(cls, generator: Matrix, shape: tuple[int, ...], splitting: Splitting) -> Self:
        """The generator with the bounds of a splitting, which may be of its allowed part alone."""
        bounds = splitting.growth_rate, splitting.dissipation_norm, splitting.hamiltonian_norm
        return cls(*bounds, shifted(generator, splitting.growth_rate), shape, splitting)

    @property
    def is_hermitian(self) -> bool:
        return abs(self.matrix - self.matrix.conj().T).max() <= 4 * EPSILON * abs(self.matrix).max()

    @cached_property
    def stencil(self) -> Stencil | None:
        return stencil_of(self.matrix, self.shape)

    def walk_encoding(self, projector: Projector) -> SplitEncoding:
        entries = without_pins(sparse.csr_array(self.matrix), projector)
        noise = max(16 * EPSILON * abs(entries).max(), np.finfo(float).tiny)

        def by_coins(scaled: Matrix) -> Combination:
            part = sparse.csr_array((scaled + scaled.conj().T) / 2)
            part.data[np.abs(part.data) <= noise] = 0
            part.eliminate_zeros()
            part = part if part.data.imag.any() else part.real
            encoder = CoinEncoder(WalkEncoding(part, projector, shape=self.shape))
            return Combination.of(encoder, noise=noise)

        return by_coins(-entries), by_coins(1j * entries)

    def dilation(self) -> SplitEncoding:
        dense = to_dense(self.matrix) + 0j

        def dilated(scaled: Matrix) -> Combination:
            part = (scaled + scaled.conj().T) / 2
            lowest, highest = np.linalg.eigvalsh(part)[[0, -1]].tolist()
            centre, reach = (highest + lowest) / 2, (highest - lowest) / 2
            if reach <= 16 * EPSILON * np.abs(dense).max():
                return Combination(centre, (), DilationEncoder(None))
            unit = (part - centre * np.eye(len(part))) / reach
            return Combination(centre, (reach,), DilationEncoder(unit.tobytes()))

        return dilated(-dense), dilated(1j * dense)

    def cheapest_encoding(self) -> SplitEncoding:
        size = self.matrix.shape[0]
        if self.stencil is None and sparse.issparse(self.matrix) and size > _MOST_DILATED:
            return self.walk_encoding(Projector(size))
        return self.plain_encoding()


@dataclass(frozen=True, eq=False)
class EdgeGenerator(ConstantGenerator):
    """The generator of a matrix-free problem. Its edges need each axis to be padded."""

    problem: MatrixFreeProblem
    is_padded: bool

    @classmethod
    def of(cls, problem: Problem, *, may_pad: bool) -> Self:
        """A problem's generator. It raises `NotApplicableError` if that needs arrays."""
        matrix_free = problem.internal.matrix_free
        if problem.internal.order == 2:
            raise NotApplicableError("it is a wave, whose first-order form is built as a matrix")
        parts = (matrix_free.edges.hermitian_part(factor) for factor in (1, 1j))
        (top, scale), (highest, reach) = (part.spectral_range() for part in parts)
        is_padded = may_pad and not matrix_free.why_no_oracle
        return cls(top, 2 * scale, abs(highest - reach) + reach, matrix_free, is_padded)

    @property
    def stencil(self) -> Stencil | None:
        whole = self.problem.stencil
        centre = (0,) * self.problem.grid.ndim
        return whole and Stencil.of(whole.shape, [*whole.terms, (centre, -self.growth_rate)])

    def walk_encoding(self, projector: Projector) -> SplitEncoding:
        left, right = (EdgeEncoder(self.problem.edges.hermitian_part(each)) for each in (-1, 1j))
        return Combination.of(left, self.growth_rate), Combination.of(right)

    def dilation(self) -> SplitEncoding:
        reach = self.dissipation_norm / 2
        left, right = ((each,) if each else () for each in (reach, self.hamiltonian_norm))
        return (
            Combination(reach, left, DilationEncoder(None)),
            Combination(0.0, right, DilationEncoder(None)),
        )

    def cheapest_encoding(self) -> SplitEncoding:
        if self.is_padded:
            return self.walk_encoding(self.problem.projector)
        return self.plain_encoding()


def outgrows_matrix(problem: Problem, most: int = QUICK_SIZE) -> bool:
    """Whether a problem of more than `most` unknowns is better served by an `EdgeGenerator`."""
    if most < problem.size <= _MOST_FOR_EIGENSOLVER:
        with contextlib.suppress(NotApplicableError):
            return problem.internal.matrix_free.is_homogeneous
    return problem.size > most
