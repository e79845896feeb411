"""Find the solid pixels of a picture in two colours."""

from pathlib import Path

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.masks.png import decoded
from pl_penalty.geometry.masks.shades import pale_shape, third_shade

# Shades from 0 to 1 that are closer than this are one colour.
_LEAST_CONTRAST = 0.08


def solid_pixels(file: Path) -> Array:
    """Whether each pixel is nearer the darkest shade than the lightest, by row from the top.

    If the picture has one colour and transparency, that colour is solid however light it is.
    """
    colours, lightness = decoded(file)
    opacity = colours[..., 3] / np.float32(255)
    is_painted = opacity > opacity.max() / 2
    if (
        is_painted.any()
        and not is_painted.all()
        and np.ptp(lightness[is_painted]) < _LEAST_CONTRAST
    ):
        darkness, inks = opacity, colours[..., 3:]
    else:
        darkness = opacity * (1 - lightness)
        inks = ((255 - colours[..., :3]) * opacity[..., None]).astype(np.uint8)
    if (contrast := np.ptp(darkness)) < _LEAST_CONTRAST:
        if np.ptp(inks, axis=(0, 1)).any() or contrast or 0.25 < darkness.max() < 0.75:
            raise ValueError(
                f"{file} has no dark and light parts to tell apart: it is "
                f"{1 - darkness.mean():.0%} light all over. Draw the solid in black on white."
            )
        return darkness > 0.5
    darkness = (darkness - darkness.min()) / contrast
    if place := third_shade(darkness) or pale_shape(inks, darkness):
        raise ValueError(
            f"{file} has an area between dark and light, as at row {place[0] + 1}, "
            f"column {place[1] + 1}. That third colour could be solid or open. Paint it black or "
            "white, or save one picture for each region."
        )
    return darkness >= 0.5
