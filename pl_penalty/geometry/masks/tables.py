"""Find the solid cells of a table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import require_memory
from pl_penalty.geometry.masks.cells import Row, number_in, rows_of
from pl_penalty.geometry.masks.labels import without_labels
from pl_penalty.geometry.masks.shades import third_shade

_MOST_STRAYS = 3


def solid_cells(file: Path, node_shapes: Sequence[tuple[int, ...]]) -> Array:
    """Whether each cell is solid, by row from the top.

    A blank margin could be open cells or stray separators. It is taken for the second if zeros are
    written out, or if the table has the first of the `node_shapes`, which give a cell to each node,
    without the last few rows and columns.
    """
    lines, is_spaced = rows_of(file)
    lines = without_labels(lines, file, node_shapes)
    if not (rows := [row for row in lines if row.cells]):
        raise ValueError(f"{file} holds no table of 0s and 1s. Give 1 for solid and 0 for open.")
    numbers = _numbers(rows, file)
    _require_plain_blanks(lines, numbers, is_spaced, file)
    numbers = np.nan_to_num(_without_margin(numbers, rows, file, node_shapes[0]))
    _refuse_list_of_points(numbers, file)
    levels = np.unique(numbers[numbers != 0])
    if levels.size < 2:
        return numbers != 0
    top = levels[-1]
    # Labels such as 0, 1 and 2 are not shades.
    if top not in (1, 255) or levels[0] < 0:
        listed = ", ".join(f"{each:g}" for each in np.unique(numbers)[:6])
        raise ValueError(
            f"{file} holds the values {listed}{', …' * (levels.size > 5)}, so it is unclear which "
            "are solid. Use 0 for open and 1 for solid, or shades from 0 to 1 or from 0 to 255."
        )
    if place := third_shade(numbers / top):
        raise ValueError(
            f"{file} has an area of {numbers[place]:g}, as on line {rows[place[0]].line}, which "
            f"could be solid or open. Make it 0 or {top:g}."
        )
    return numbers >= top / 2


def _numbers(rows: list[Row], file: Path) -> Array:
    """The table, with NaN for its blanks."""
    width = max(len(row.cells) for row in rows)
    require_memory(
        24 * width * len(rows), f"A table of {len(rows):,} rows of {width:,} from {file}"
    )
    numbers = np.full((len(rows), width), np.nan)
    for position, (line, cells) in enumerate(rows):
        if None in (values := list(map(number_in, cells))):
            column = values.index(None)
            raise ValueError(
                f"{file} has {cells[column][:40]!r} on line {line}, in column {column + 1}. A cell "
                "must be a number, TRUE, FALSE or blank, and only a title may be text."
            )
        numbers[position, : len(cells)] = values
    return numbers


def _require_plain_blanks(lines: list[Row], numbers: Array, is_spaced: bool, file: Path) -> None:
    """Refuse spaces and empty lines that could stand for open cells."""
    has_zeros = bool((numbers == 0).any())
    if is_spaced and not has_zeros:
        raise ValueError(
            f"{file} has spaces and no zeros, so a space could be an open cell or only separate "
            "two cells. Write a 0 in each open cell, or separate the cells with commas."
        )
    filled = [row for row in lines if row.cells]
    is_wide = numbers.shape[1] > 1
    may_pad = has_zeros or (is_wide and len({len(row.cells) for row in filled}) == 1)
    is_blank = np.isnan(numbers)
    may_space = has_zeros and is_wide and not is_blank[~is_blank.all(1)][:, ~is_blank.all(0)].any()
    for line, cells in lines:
        if not cells and not (may_space if filled[0].line < line < filled[-1].line else may_pad):
            raise ValueError(
                f"{file} has nothing on line {line}, which could be open cells or no row at all. "
                "Write a 0 in each open cell, and remove any line that is still empty."
            )


def _refuse_list_of_points(numbers: Array, file: Path) -> None:
    """Refuse rows of (x, y, value), whose coordinates would pass for shades."""
    if numbers.shape[1] == 3 and len(numbers) > 4:
        counts = [np.unique(column).size for column in numbers.T[:2]]
        if min(counts) > 1 and np.prod(counts) == len(numbers) == len(
            np.unique(numbers[:, :2], axis=0)
        ):
            raise ValueError(
                f"{file} lists points, with two coordinates and a value on each line, but a mask "
                "is a drawing with a row for each y. Save "
                "table.pivot(index='y', columns='x')[::-1] with header=False and index=False."
            )


def _without_margin(
    numbers: Array, rows: list[Row], file: Path, likely_shape: tuple[int, ...]
) -> Array:
    if not (numbers == 0).any():
        likely, strays = (
            numbers[: likely_shape[0], : likely_shape[1]],
            np.subtract(numbers.shape, likely_shape),
        )
        fits = 0 <= strays.min() <= strays.max() <= _MOST_STRAYS
        is_whole = np.isfinite(likely).sum() == np.isfinite(numbers).sum()
        return likely if fits and is_whole else numbers
    is_filled = ~np.isnan(numbers)
    (top, *_, bottom), (left, *_, right) = (
        np.repeat(np.flatnonzero(is_filled.any(a)), 2) for a in (1, 0)
    )
    if short := next((row for row in rows[top : bottom + 1] if len(row.cells) <= right), None):
        raise ValueError(
            f"{file} has {len(short.cells)} cells on line {short.line}, but {right + 1} on others. "
            "Give every row the same length."
        )
    kept = numbers[top : bottom + 1, left : right + 1]
    if kept.shape != numbers.shape == likely_shape:
        raise ValueError(
            f"{file} has a blank margin around its zeros, which could be open cells or stray "
            "separators. Write a 0 in each open cell, and remove any cells that are still blank."
        )
    return kept
