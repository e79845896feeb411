"""The encoders of L and H, for a generator −L − iH that is given by its entries or by edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import EPSILON, Matrix
from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.model.forbidden_parts import without_pins
from pl_penalty.model.projector import Projector
from pl_penalty.model.rules.edge_table import EdgeTable
from pl_penalty.templates.encodings.edge_encoder import EdgeEncoder
from pl_penalty.templates.encodings.encoder import Encoder
from pl_penalty.templates.walk.coin_encoder import CoinEncoder
from pl_penalty.templates.walk.encoding import WalkEncoding


class Parts(NamedTuple):
    """A part that is a multiple of the identity has its centre, and no encoder."""

    centres: tuple[float, float]
    dissipation: Encoder | None
    hamiltonian: Encoder | None


def listed_parts(generator: Matrix, projector: Projector, shape: Sequence[int]) -> Parts:
    """The parts of a matrix, of which the projector's pinned rows and columns are ignored."""
    entries = without_pins(sparse.csr_array(generator), projector)
    noise, centres, encoders = 16 * EPSILON * abs(entries).max(), [], []
    for scaled in -entries, 1j * entries:
        part = sparse.csr_array((scaled + scaled.conj().T) / 2)
        part.data[np.abs(part.data) <= noise] = 0
        part.eliminate_zeros()
        part = part if part.data.imag.any() else part.real
        encoding = WalkEncoding(part, projector, shape=shape)
        centres.append(encoding.centre)
        is_flat = encoding.scale <= max(noise, np.finfo(float).tiny)
        encoders.append(None if is_flat else CoinEncoder(encoding))
    return Parts((centres[0], centres[1]), encoders[0], encoders[1])


def edge_parts(table: EdgeTable, growth_rate: float, carried: tuple[Quadric, ...] = ()) -> Parts:
    """The parts of a table less its growth rate."""
    left, right = (EdgeEncoder(table.hermitian_part(factor), carried) for factor in (-1, 1j))
    centres = left.centre + growth_rate, right.centre
    return Parts(centres, left if left.scale else None, right if right.scale else None)
