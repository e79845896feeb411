"""Find the solid pixels of a PNG."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import require_memory
from pl_penalty.geometry.masks.shades import third_shade

_MOST_PIXELS = 25_000_000
# Shades from 0 to 1 that are closer than this are one colour.
_LEAST_CONTRAST = 0.08


def solid_pixels(file: Path) -> Array:
    """Whether each pixel is nearer the darkest shade than the lightest, by row from the top.

    If the picture has one colour and transparency, that colour is solid however light it is.
    """
    lightness, opacity = _shades(file)
    is_painted = opacity > opacity.max() / 2
    if (
        is_painted.any()
        and not is_painted.all()
        and np.ptp(lightness[is_painted]) < _LEAST_CONTRAST
    ):
        darkness = opacity
    else:
        darkness = opacity * (1 - lightness)
    if (contrast := np.ptp(darkness)) < _LEAST_CONTRAST:
        if contrast or 0.25 < darkness.max() < 0.75:
            raise ValueError(
                f"{file} has no dark and light parts to tell apart: it is "
                f"{1 - darkness.mean():.0%} light all over. Draw the solid in black on white."
            )
        return darkness > 0.5
    darkness = (darkness - darkness.min()) / contrast
    if place := third_shade(darkness):
        raise ValueError(
            f"{file} has an area between dark and light, as at row {place[0] + 1}, "
            f"column {place[1] + 1}, which could be solid or open. Paint it black or white, or "
            "save one picture for each region."
        )
    return darkness >= 0.5


def _shades(file: Path) -> tuple[Array, Array]:
    """The lightness and the opacity of each pixel, from 0 to 1."""
    with file.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            image = Image.open(stream, formats=["PNG"])
            _require_one_small_frame(image, file)
            upright = ImageOps.exif_transpose(image) or image
            upright.load()
        except Image.DecompressionBombError:
            raise _too_large(file, "too many pixels") from None
        except (OSError, SyntaxError, EOFError) as error:
            cause = (
                "is not a PNG" if isinstance(error, Image.UnidentifiedImageError) else "is damaged"
            )
            raise ValueError(f"{file} {cause}. Export it again as PNG.") from error
    if upright.mode.startswith("I"):  # Pillow would clip sixteen bits to eight
        levels = np.asarray(upright, dtype=np.float32)
        return levels / 65535, (levels != upright.info.get("transparency", -1)).astype(np.float32)
    lightness, opacity = upright.convert("RGBA").convert("LA").split()
    return np.asarray(lightness, np.float32) / 255, np.asarray(opacity, np.float32) / 255


def _require_one_small_frame(image: Image.Image, file: Path) -> None:
    if image.width * image.height > _MOST_PIXELS:
        raise _too_large(file, f"{image.width:,}×{image.height:,} pixels")
    if getattr(image, "n_frames", 1) > 1:
        raise ValueError(f"{file} is an animation, and a mask is one picture. Export one frame.")
    require_memory(40 * image.width * image.height, f"Reading {file}", "Scale it down.")


def _too_large(file: Path, size: str) -> ValueError:
    return ValueError(
        f"{file} has {size}, and a mask may have {_MOST_PIXELS:,}. Scale it down to about the size "
        "of the grid."
    )
