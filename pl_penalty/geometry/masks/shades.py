"""Tell the soft edge of a shape from an area of a third shade."""

import numpy as np
from scipy import ndimage

from pl_penalty.common.inputs import Array

# A shade this close to either end counts as that end, and neighbours this close are alike.
_NEAR_END, _ALIKE = 0.25, 0.01
# A smaller share of the drawing in a third shade is taken for a thin stroke.
_LEAST_AREA = 0.01


def third_shade(shades: Array) -> tuple[int, int] | None:
    """The row and column of a flat area between 0 and 1, or None if only edges are between them."""
    is_between = (shades > _NEAR_END) & (shades < 1 - _NEAR_END)
    if not is_between.any():
        return None
    spread = ndimage.maximum_filter(shades, 3) - ndimage.minimum_filter(shades, 3)
    # The middle of a wide blur is flat from one pixel to the next, but has no one shade.
    is_flat = is_between & (spread < _ALIKE)
    if not is_flat.any():
        return None
    is_flat &= np.abs(shades - np.median(shades[is_flat])) < 3 * _ALIKE
    if is_flat.mean() <= _LEAST_AREA:
        return None
    row, column = np.unravel_index(is_flat.argmax(), shades.shape)
    return int(row), int(column)
