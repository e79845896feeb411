"""A versioned .npz file of arrays and a JSON header, which is written whole or not at all."""

import contextlib
import json
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pl_penalty.common.files import replacing
from pl_penalty.common.inputs import Array, describe, read_only
from pl_penalty.common.memory import require_memory

FORMAT, VERSION = "pl_penalty.solution", 2


def write_archive(path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **header}, allow_nan=False)
    with replacing(path) as draft, draft.open("xb") as file:
        np.savez_compressed(file, header=np.array(text), **arrays)


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    with path.open("rb") as file:
        start = file.read(2)
        if not b"PK".startswith(start):
            raise _foreign(path, "it is not an .npz file")
        with damage_reported(path):
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
        with archive:
            assert archive.zip is not None
            size = sum(member.file_size for member in archive.zip.infolist())
            require_memory(size, f"Loading {path}", "Use a machine with more.")
            header = _header(archive, path)
            with damage_reported(path):
                return header, {name: read_only(archive[name]) for name in archive.files}


@contextlib.contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # zipfile, zlib and NumPy each fail in their own way
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        if not zipfile.is_zipfile(path):
            cause = "its end is missing"
        raise ValueError(
            f"{path} is truncated or damaged ({cause}). Copy it again, or save the solution again."
        ) from error


def _header(archive: Any, path: Path) -> dict[str, Any]:
    if "header" not in archive.files:
        raise _foreign(path, f"it holds {describe(archive.files)} and no header")
    with damage_reported(path):
        text = str(archive["header"])
    try:
        header = json.loads(text)
    except ValueError:
        header = None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise _foreign(path, "its header is another program's")
    version = header.get("version")
    if not isinstance(version, int) or version < 1:
        raise _foreign(path, f"its format version is {version!r}")
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this pl_penalty reads up to version "
            f"{VERSION}. Upgrade pl_penalty to open it."
        )
    return header


def _foreign(path: Path, reason: str) -> ValueError:
    return ValueError(
        f"{path} is not a saved pl_penalty solution: {reason}. Give a file from solution.save()."
    )
