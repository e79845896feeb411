"""Tell the soft edge of a shape from an area of a third shade."""

import numpy as np
from scipy import ndimage

from pl_penalty.common.inputs import Array

# A shade this close to either end counts as that end, and neighbours this close are alike.
_NEAR_END, _ALIKE = 0.25, 0.01
# A smaller share of the drawing in a third shade is taken for a thin stroke.
_LEAST_AREA = 0.01
# Colours that differ by more than this, of 255, in red, green or blue are two colours.
_VISIBLE = 10
# A colour that has a smaller share of the drawing is taken for specks.
_LEAST_SHAPE = 2e-4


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
    return _first(is_flat)


def pale_shape(inks: Array, darkness: Array) -> tuple[int, int] | None:
    """The row and column of a shape that is light enough to be open, but is not the ground.

    `inks` holds each pixel's colour, as bytes along the last axis.
    """
    is_open, levels = darkness < 0.5, (255 * darkness).astype(np.uint8)
    ground = inks[_first(levels == np.bincount(levels[is_open]).argmax())]
    tints = (np.maximum(inks, ground) - np.minimum(inks, ground)).max(axis=-1)
    # A soft edge always has a neighbour that is further from the ground.
    is_core = is_open & (tints == ndimage.maximum_filter(tints, 3))
    # The tips of soft edges are cores too, so more shades need more pixels to make a shape.
    least = max(_LEAST_SHAPE * tints.size, np.count_nonzero(np.bincount(levels.ravel())) / 4)
    counts, noise = np.bincount(tints[is_core]), int(np.percentile(tints[is_open], 25))
    found = np.r_[noise, noise + np.flatnonzero(counts[noise:] > least)]
    # Noise and uneven lighting stray from the ground with no gap.
    apart = found[1:][np.diff(found) > _VISIBLE]
    return _first(is_core & (tints == apart[0])) if apart.size else None


def _first(is_chosen: Array) -> tuple[int, int]:
    row, column = np.unravel_index(is_chosen.argmax(), is_chosen.shape)
    return int(row), int(column)
