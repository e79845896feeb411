"""Decode a PNG to its pixels, the way up that a viewer shows them."""

import contextlib
import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import require_memory

_MOST_PIXELS = 25_000_000
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
# Pillow is given no other chunk, as it fails on notes and profiles that are long or malformed.
_PIXEL_CHUNKS = b"IHDR", b"PLTE", b"tRNS", b"acTL", b"fcTL", b"IDAT"
_END = b"\0\0\0\0IEND\xaeB`\x82"
_XMP, _HEX_EXIF = b"XML:com.adobe.xmp", b"Raw profile type exif"
_MOST_NOTE_BYTES = 2**26


def decoded(file: Path) -> tuple[Array, Array]:
    """Each pixel's red, green, blue and opacity from 0 to 255, and its lightness from 0 to 1."""
    data = file.read_bytes()
    if not data.startswith(_SIGNATURE):
        raise ValueError(f"{file} is not a PNG. Export it again as PNG.")
    with warnings.catch_warnings(action="ignore"):
        with _damage_reported(file):
            kept = b"".join(whole for kind, whole in _chunks(data) if kind in _PIXEL_CHUNKS)
            image = Image.open(io.BytesIO(_SIGNATURE + kept + _END), formats=["PNG"])
        _require_one_small_frame(image, file)
        with _damage_reported(file):
            image.load()
        image.getexif()[ExifTags.Base.Orientation] = _orientation(data)
        upright = ImageOps.exif_transpose(image) or image
    depth, is_palette = data[24], data[25] == 3
    key = next((whole[8:-4] for kind, whole in _chunks(data) if kind == b"tRNS"), b"")
    if upright.mode.startswith("I"):  # Pillow would clip sixteen bits to eight
        levels = np.asarray(upright)
        opacity = 255 * (levels != upright.info.get("transparency", -1)).astype(np.uint8)
        colours = np.dstack([(levels >> 8).astype(np.uint8)] * 3 + [opacity])
        return colours, levels.astype(np.float32) / 65535
    if "transparency" in upright.info and not is_palette and depth > 1:
        # Pillow scales the pixels to eight bits, but not the colour that stands for transparent.
        given = np.frombuffer(key, ">u2", len(upright.getbands())).astype(int)
        scaled = (given >> 8 if depth == 16 else given * 255 // (2**depth - 1)).tolist()
        upright.info["transparency"] = tuple(scaled) if scaled[1:] else scaled[0]
    colours = np.asarray(painted := upright.convert("RGBA"))
    if key and depth == 16 and not colours[..., 3].any():
        raise ValueError(
            f"{file} has no colour that differs visibly from its transparent one. Draw the solid "
            "in black on white."
        )
    return colours, np.asarray(painted.convert("L"), np.float32) / 255


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each chunk's kind, and all its bytes: its length, kind, content and checksum."""
    start = len(_SIGNATURE)
    while (kind := data[start + 4 : start + 8]) not in (b"IEND", b""):
        whole = data[start : start + 12 + int.from_bytes(data[start : start + 4])]
        # Pillow does not check the pixels' own checksum.
        if zlib.crc32(whole[4:-4]).to_bytes(4) != whole[-4:]:
            raise ValueError(f"The checksum of the chunk {kind!r} is wrong.")
        yield kind, whole
        start += len(whole)


def _orientation(data: bytes) -> int:
    """The EXIF code of the rotation that is stored, or 1 if none can be read."""
    notes = {}
    for kind, whole in _chunks(data):
        if kind == b"eXIf":
            notes[kind] = kind, whole[8:-4]
        elif kind in (b"tEXt", b"zTXt", b"iTXt"):
            keyword, _, text = whole[8:-4].partition(b"\0")
            notes[keyword] = kind, text
    for keyword in filter(notes.__contains__, (b"eXIf", b"exif", _HEX_EXIF, _XMP)):
        # A viewer shows the picture as it is stored if a note is malformed, however that is.
        with contextlib.suppress(Exception):
            text = _inflated(*notes[keyword])
            if keyword == _XMP:
                return int(re.findall(rb'tiff:Orientation(?:="|>)(\d)', text)[0])
            if keyword == _HEX_EXIF:
                text = bytes.fromhex("".join(text.decode().split("\n")[3:]))
            (tags := Image.Exif()).load(text)
            return int(tags[ExifTags.Base.Orientation])
    return 1


def _inflated(kind: bytes, text: bytes) -> bytes:
    """The content of a note, given what follows its keyword."""
    is_compressed = kind == b"zTXt" or (kind == b"iTXt" and text[0])
    text = text[2:].split(b"\0", 2)[2] if kind == b"iTXt" else text[kind == b"zTXt" :]
    return zlib.decompressobj().decompress(text, _MOST_NOTE_BYTES) if is_compressed else text


@contextlib.contextmanager
def _damage_reported(file: Path) -> Iterator[None]:
    try:
        yield
    except Image.DecompressionBombError:
        raise _too_large(file, "too many pixels") from None
    except (OSError, SyntaxError, EOFError, ValueError, struct.error) as error:
        raise ValueError(f"{file} is damaged. Export it again as PNG.") from error


def _require_one_small_frame(image: Image.Image, file: Path) -> None:
    if image.width * image.height > _MOST_PIXELS:
        raise _too_large(file, f"{image.width:,}×{image.height:,} pixels")
    if getattr(image, "n_frames", 1) > 1:
        raise ValueError(f"{file} is an animation, and a mask is one picture. Export one frame.")
    require_memory(48 * image.width * image.height, f"Reading {file}", "Scale it down.")


def _too_large(file: Path, size: str) -> ValueError:
    return ValueError(
        f"{file} has {size}, and a mask may have {_MOST_PIXELS:,}. Scale it down to about the size "
        "of the grid."
    )
