"""Take the titles, headings and row numbers off a table, and refuse labels that could be cells."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pl_penalty.geometry.masks.cells import Row, is_value, number_in

# These stand in for a value, so they do not make a row a title.
_MISSING = re.compile(r"[-+]?(nan|inf)|#?n/?a|null|none|#\S+[!?]|\W", re.IGNORECASE)


def without_labels(
    rows: list[Row], file: Path, node_shapes: Sequence[tuple[int, ...]]
) -> list[Row]:
    """The rows of cells. A table with one of the `node_shapes` has a cell for each node.

    Numbers that only rise or only fall along the first row or column are labels. They are dropped
    if they count the rows or columns. Any others are refused, as they may say which way is up.
    """
    width = max((len(row.cells) for row in rows), default=0)
    filled = [row for row in rows if any(row.cells)]
    first = next((row.line for row in filled if not _is_title(row, width)), math.inf)
    title = next((row for row in filled[::-1] if row.line < first), None)
    rows = [row for row in rows if title is None or row.line > title.line]
    if not (table := [row for row in rows if row.cells]):
        return []
    (line, top), below = table[0], [row.cells for row in table[1:]]
    has_corner = not is_value(top[0]) or _is_mark(top[0])
    across, down = top[has_corner:], _column(below, 0)
    is_framed = has_corner and _is_scale(across) and _is_scale(down) and len(across + down) > 2
    if is_framed or (below and _stands_out(across, below[0][has_corner:])):
        _require_counting(across, f"on line {line}", file, max(len(across), len(down)) > 2)
        rows = [row for row in rows if row.line != line]
    elif title is None:
        _refuse_short_labels([top, *below], line, file, node_shapes)
    else:
        is_framed = len(title.cells) == width and not title.cells[0] and all(title.cells[1:])
    down, beside = (_column([row.cells for row in rows], position) for position in (0, 1))
    if beside and ((is_framed and down[1:] and _is_scale(down)) or _stands_out(down, beside)):
        _require_counting(down, "in column 1", file)
        return [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def _is_title(row: Row, width: int) -> bool:
    """Whether at least half of the row is text. In two columns, a word by a number is a slip."""
    filled = [cell for cell in row.cells if cell]
    words = sum(number_in(cell) is None and not _MISSING.fullmatch(cell) for cell in filled)
    is_slip = words == 1 and len(filled) == width == 2 and not any(map(_is_mark, filled))
    return 2 * words >= len(filled) and not is_slip


def _is_mark(cell: str) -> bool:
    """Whether the cell is a letter, such as x or y, that could be a value or a heading."""
    return len(cell) == 1 and cell.isalpha() and is_value(cell)


def _column(table: list[list[str]], position: int) -> list[str]:
    return [cells[position] for cells in table if len(cells) > position]


def _is_scale(cells: list[str]) -> bool:
    """Whether the cells are numbers that only rise or only fall."""
    if not cells or not all(is_value(cell) and not cell.isalpha() for cell in cells):
        return False
    steps = np.diff(np.array(list(map(number_in, cells))))
    return bool((steps > 0).all() or (steps < 0).all())


def _stands_out(cells: list[str], beside: list[str]) -> bool:
    """Whether the cells are a scale and their neighbours are not, as they are in a soft edge."""
    return len(cells) > 2 and _is_scale(cells) and not (beside[2:] and _is_scale(beside))


def _require_counting(cells: list[str], place: str, file: Path, is_long: bool = True) -> None:
    numbers = list(map(number_in, cells))
    if not (is_long and any(numbers == [*range(n, n + len(cells))] for n in (0, 1))):
        raise _unclear(file, cells, place, "write every cell as 0 or 1")


def _refuse_short_labels(
    table: list[list[str]], line: int, file: Path, node_shapes: Sequence[tuple[int, ...]]
) -> None:
    """Refuse one or two labels, such as the 0 over a pandas Series, if anything gives them away."""

    def may_label(cells: list[str]) -> bool:
        return cells == ["0"] or (len(cells) == 2 and _is_scale(cells))

    top, down, height = table[0], _column(table, 0), len(table)
    below = {cell for cells in table[1:] for cell in cells}
    is_spelled_apart = bool(below) and (
        (top in (["0"], ["0", "1"]) and not any(map(str.isdigit, below)))
        or (all(map(_is_mark, top)) and not any(map(_is_mark, below)))
    )
    remedy = "put a title on a line above them"
    if is_spelled_apart or (may_label(top) and (height - 1, len(top)) in node_shapes):
        raise _unclear(file, top, f"on line {line}", remedy)
    if may_label(down) and (height, len(top) - 1) in node_shapes:
        raise _unclear(file, down, "in column 1", remedy)


def _unclear(file: Path, cells: list[str], place: str, remedy: str) -> ValueError:
    listed = ", ".join(each[:12] for each in cells[:4]) + ", …" * (len(cells) > 4)
    return ValueError(
        f"{file} has {listed} {place}, which could be labels or cells. If they are labels, save "
        "the table without them, as with to_csv(path, header=False, index=False), and with its "
        f"highest y first. If they are cells, {remedy}."
    )
