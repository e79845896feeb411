"""Find the Hermitian matrix behind a generator, if there is one or nearly one."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.model.constraints import LinearConstraint
from pl_penalty.model.forbidden_parts import without_pins
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.pseudo_inverse import PseudoInverse
from pl_penalty.numerics.linalg import norm_bound, shifted

CLOSE = 1e-12
"""A matrix this close to Hermitian, relative to its norm, is taken to be so but for rounding."""
# A drift that is a gradient only up to the grid's own error leaves less than this.
_NEAR = 0.1
# Rounding along a path through the graph adds up to less than this.
_MOST_ROUNDING = 1e-6
# Past this ratio of its entries, a scaling would leave nothing but rounding.
_WIDEST_SCALING = 1e16


@dataclass(frozen=True, eq=False)
class HermitianForm:
    """On the allowed subspace, the generator is D (shift + phase · H) D⁻¹.

    H is `matrix`, which is Hermitian, and zero in the pinned rows and columns. D is the diagonal
    matrix of `scaling`, which is positive and commutes with the projector. `phase` has length 1
    and no negative real part, so the top of H's spectrum decays slowest.
    """

    matrix: Matrix
    shift: complex
    phase: complex
    scaling: Array
    defect: float | None
    """A bound on the norm of what rounding left over, or None if the form is only close."""

    @property
    def is_exact(self) -> bool:
        """Whether the form equals the generator but for rounding."""
        return self.defect is not None

    @property
    def is_scaled(self) -> bool:
        return bool((self.scaling != 1).any())


def hermitian_form(
    generator: Matrix, projector: Projector, *, may_be_close: bool = True
) -> HermitianForm:
    """The form of a constant generator. Unless it `may_be_close`, it is exact.

    Raises:
        NotApplicableError: If it has none.
    """
    local = [each for each in projector.constraints if not isinstance(each, LinearConstraint)]
    has_rows = len(local) < len(projector.constraints)
    basis = (Projector(projector.size, local) if has_rows else projector).allowed_basis
    whole = without_pins(sparse.csr_array(generator), projector)
    unit = float(abs(whole).max()) or 1.0
    reduced = sparse.csr_array(basis.conj().T @ whole @ basis) / unit
    phase, shift = _line_of_spectrum(reduced)
    reduced, logs = shifted(reduced, shift) / phase, np.zeros(reduced.shape[0])
    if (defect := _defect(reduced)) > CLOSE and not has_rows:
        logs = _log_scaling(reduced, math.inf if may_be_close else _MOST_ROUNDING)
        defect = _defect(_rescaled(reduced, logs))
    if not defect <= (_NEAR if may_be_close else CLOSE):
        scalings = "" if has_rows else ", even after a diagonal scaling"
        raise NotApplicableError(f"its generator is not a multiple of a Hermitian matrix{scalings}")
    if logs.size and -logs.min() > np.log(_WIDEST_SCALING):
        raise NotApplicableError(
            f"the scaling that makes its generator Hermitian spans {-logs.min() / np.log(10):.0f} "
            "powers of ten, which is more than double precision holds"
        )
    # Tied unknowns share a factor. Pinned ones take the least, as they have no error to magnify.
    node_logs = (basis != 0).astype(float) @ logs
    node_logs[projector.pinned] = logs.min(initial=0.0)
    matrix = _rescaled(shifted(whole, shift * unit) / phase, node_logs)
    matrix = without_pins((matrix + matrix.conj().T) / 2, projector)
    matrix = matrix if matrix.data.imag.any() else matrix.real
    return HermitianForm(
        matrix, shift * unit, phase, np.exp(node_logs), defect * unit if defect <= CLOSE else None
    )


def _line_of_spectrum(matrix: Matrix) -> tuple[complex, complex]:
    """The phase and the shift. Opposite entries multiply to phase² times a positive number."""
    diagonal, products = matrix.diagonal(), sparse.triu(matrix.multiply(matrix.T), 1).data
    if not diagonal.size:
        return 1.0, 0.0
    squares = np.r_[products, (diagonal - diagonal[0]) ** 2]
    largest = complex(squares[np.abs(squares).argmax()])
    if abs(largest.imag) > CLOSE * abs(largest):
        phase = cmath.sqrt(largest / abs(largest))
    else:
        phase = 1j if largest.real < -(CLOSE**2) else 1.0
    across = float(np.median((diagonal / phase).imag))
    shift = 1j * phase * across if abs(across) > 4 * EPSILON else 0.0
    return phase, shift if shift.imag else shift.real


def _defect(matrix: Matrix) -> float:
    return norm_bound(matrix - matrix.conj().T) / 2


def _rescaled(matrix: Matrix, logs: Array) -> Matrix:
    """D⁻¹ · matrix · D, for the logarithms of D's diagonal."""
    if not logs.any():
        return matrix
    entries = sparse.coo_array(matrix)
    with np.errstate(over="ignore", invalid="ignore"):
        data = entries.data * np.exp(logs[entries.col] - logs[entries.row])
    return sparse.csr_array((data, entries.coords), shape=matrix.shape)


def _log_scaling(matrix: Matrix, most_misfit: float) -> Array:
    """The logarithms of a D that gives opposite entries equal sizes, as nearly as it can.

    A spanning forest decides them, and least squares mend the other links if none is off by more
    than `most_misfit`. The largest in each connected part is zero.
    """
    size, sizes = matrix.shape[0], abs(matrix)
    links = sizes.minimum(sizes.T) > 4 * EPSILON
    count, parts = csgraph.connected_components(links, directed=False)
    roots = np.unique(parts, return_index=True)[1]
    _, parents, _ = csgraph.dijkstra(
        links, indices=roots, unweighted=True, min_only=True, return_predecessors=True
    )
    children, logs = np.flatnonzero(parents >= 0), np.zeros(size)
    parents[roots] = roots
    if children.size:
        ends = children, parents[children]
        logs[children] = np.log(sizes[ends] / sizes[ends[::-1]]) / 2
    # Each round doubles the length of the path that a node has added up.
    while (parents != parents[parents]).any():
        logs, parents = logs + logs[parents], parents[parents]
    logs = logs + _correction(sizes, links, logs, parts, most_misfit)
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, parts, logs)
    return logs - largest[parts]


def _correction(
    sizes: Matrix, links: Matrix, logs: Array, parts: Array, most_misfit: float
) -> Array | float:
    """The least-squares change to `logs`, if links outside the spanning forest do not fit them."""
    first, second = sparse.triu(links, 1).nonzero()
    if not first.size:
        return 0.0
    misfits = np.log(sizes[first, second] / sizes[second, first]) / 2 - logs[first] + logs[second]
    if not CLOSE < np.abs(misfits).max() <= most_misfit:
        return 0.0
    unit = sparse.eye_array(logs.size, format="csr")
    differences, nodes = unit[first] - unit[second], np.arange(logs.size)
    levels = sparse.csr_array((np.bincount(parts)[parts] ** -0.5, (nodes, parts)))
    return PseudoInverse(-differences.T @ differences, levels).times(-differences.T @ misfits)
