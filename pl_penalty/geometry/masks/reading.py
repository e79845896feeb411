"""Read a mask from a picture or a table, and lay it on a grid the way up that it was drawn."""

import os
from pathlib import Path

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.files import as_path
from pl_penalty.common.inputs import Array, require_type
from pl_penalty.geometry.grid import Grid, require_grid, require_grid_memory
from pl_penalty.geometry.masks.pictures import solid_pixels
from pl_penalty.geometry.masks.tables import solid_cells

_MOST_MEGABYTES = {".png": 64, ".csv": 8, ".tsv": 8, ".txt": 8}


def read_mask(path: str | os.PathLike[str], grid: Grid, *, invert: bool = False) -> Array:
    """The nodes that are solid in a drawing, as a boolean array to give as a condition's `where`.

    Dark is solid in a picture, and white or transparent is not. In a table, 1 or TRUE is solid, and
    0, FALSE or a blank is not. The drawing is stretched over the grid's bounds, with its left edge
    at the lowest x and its top at the highest y, and each node takes the pixel that it lies in.
    A file that could mean two masks is refused, as one with a third colour is.

    Args:
        path: A .png file of up to 25 million pixels and 64 MB, or a .csv, .tsv or .txt file of up
            to 8 MB.
        grid: One with two axes, or with one for a single row or column.
        invert: Whether to swap solid and open.

    Raises:
        ValueError: If the file is too large, damaged or ambiguous. The message gives the cause.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := pathlib.Path(folder, "step.csv")).write_text("1,0,0\\n1,1,0")
    ...     pp.read_mask(file, pp.Grid((3, 2)))[:, 0]  # the bottom row
    array([ True,  True, False])
    """
    require_grid(grid)
    require_type(invert, bool | np.bool_, "invert must be True or False")
    if grid.ndim > 2:
        raise ValueError(
            f"A drawing has two axes, but the grid has {grid.ndim}. Read it on a grid of the first "
            "two, and extend it, as with np.repeat(mask[..., None], count, axis=2)."
        )
    file = as_path(path)
    if (most := _MOST_MEGABYTES.get(suffix := file.suffix.lower())) is None:
        raise ValueError(
            f"read_mask reads {', '.join(_MOST_MEGABYTES)}; got {file.name!r}. Save it as one."
        )
    if (size := file.stat().st_size / 1e6) > most:
        raise ValueError(
            f"{file} has {size:.1f} MB, and a {file.suffix} mask may have {most} MB. Scale it down "
            "to about the size of the grid."
        )
    drawing = solid_pixels(file) if suffix == ".png" else _table(file, grid)
    return _resampled(drawing, grid, str(file)) ^ invert


def _table(file: Path, grid: Grid) -> Array:
    node_shapes = [grid.shape[::-1]] if grid.ndim == 2 else [(1, grid.size), (grid.size, 1)]
    cells = solid_cells(file, node_shapes)
    if grid.ndim == 2 and min(cells.shape) == 1 < cells.size:
        raise ValueError(
            f"{file} has its {cells.size} cells in one {'row' if len(cells) == 1 else 'column'}, "
            "but the grid has two axes. If it is flattened, reshape it and save mask.T[::-1], "
            "with a row for each y. If it is meant as stripes, add a second one that is the same."
        )
    return cells


def _resampled(drawing: Array, grid: Grid, name: str) -> Array:
    """The drawing, whose rows run downwards, at each node."""
    require_grid_memory(grid, 2)
    height, width = drawing.shape
    if grid.ndim == 1 and min(height, width) > 1:
        raise ValueError(
            f"{name} has {height} rows of {width}, but a grid of one axis needs one row or column."
        )
    if (height, width) == grid.shape and height != width:
        warn(
            f"{name} has {height} rows of {width}, and the grid has shape {grid.shape}. Its "
            "rows run along x, so it is stretched. If it is an array indexed [x, y], save "
            "array.T[::-1] instead."
        )
    laid = drawing.ravel() if grid.ndim == 1 else drawing[::-1].T
    pixels = (
        np.minimum(np.arange(count) * size // (count - (not wraps)), size - 1)
        for count, size, wraps in zip(grid.shape, laid.shape, grid.periodic, strict=True)
    )
    return laid[np.ix_(*pixels)]
