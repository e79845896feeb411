"""Write a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pl_penalty.common.inputs import describe


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, as text or a Path; got {describe(path)}.")
    return Path(path).expanduser()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write. It takes the place of any old file only if nothing was raised."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is not a file. Give the name of a file to write.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"{path} is read-only. Choose another name.")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if str(error.filename) != str(draft):
            raise
        raise type(error)(
            error.errno,
            f"{path} cannot be written in the folder {target.parent}: {error.strerror}. Choose "
            "another folder, or make this one writable.",
        ) from None
    finally:
        # A read-only disk refuses even to remove a draft that was never made.
        with contextlib.suppress(OSError):
            draft.unlink()
