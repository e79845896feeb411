"""Find the solid cells of a table, as spreadsheets, editors and programs save one."""

import codecs
import csv
import functools
import io
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import require_memory
from pl_penalty.geometry.masks.shades import third_shade

# Spreadsheets write these in their user's language.
_WORDS = dict.fromkeys(
    ["true", "yes", "y", "t", "x", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"], 1.0
)
_WORDS |= dict.fromkeys(["false", "no", "n", "f", "falsch", "faux", "falso", "onwaar"], 0.0)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MOST_STRAYS = 3
# A comma comes late, as it may be a decimal mark.
_SEPARATORS = "\t;|,"


class _Row(NamedTuple):
    line: int
    cells: list[str]


def solid_cells(file: Path, likely_shape: tuple[int, ...]) -> Array:
    """Whether each cell is solid, by row from the top.

    A blank margin could be open cells or stray separators. It is taken for the second if zeros are
    written out, or if the table has its `likely_shape` without the last few rows and columns.
    """
    rows = _without_labels(_rows(_text(file), file))
    if not rows:
        raise ValueError(f"{file} holds no table of 0s and 1s. Give 1 for solid and 0 for open.")
    numbers = _numbers(rows, file, likely_shape)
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


def _text(file: Path) -> str:
    data = file.read_bytes().rstrip(b"\x1a")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    # Only a title can hold other than ASCII, so a wrong guess at its letters does no harm.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise ValueError(f"{file} is not plain text. Save it from the spreadsheet as CSV.")
    return text


def _rows(text: str, file: Path) -> list[_Row]:
    """The cells of each line. An empty line is no row, but one of separators alone is."""
    lines = re.split(r"\r*\n|\r", text)
    if stated := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        lines[0] = ""
    lines = ["" if line.startswith("# ") else line for line in lines]
    separator = stated[1] if stated else _separator([line for line in lines if line.strip(" ")])
    if separator is None:
        split = [_Row(number, line.split()) for number, line in enumerate(lines, 1) if line.strip()]
        is_packed = all(re.fullmatch("[01]+", "".join(row.cells[:1])) for row in split[1:])
        if is_packed and all(len(row.cells) == 1 for row in split[1:]):
            return [_unpacked(row) for row in split]
        return split
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"{file} is not a table: {error}. Save it again as CSV.") from None
    return [row for row in rows if any(row.cells) or len(row.cells) > 1]


def _separator(lines: list[str]) -> str | None:
    """The separator that most lines have, or None for spaces."""
    counts = {each: sum(each in line for line in lines) for each in _SEPARATORS}
    return next((each for each, count in counts.items() if 2 * count > len(lines)), None) or next(
        (each for each in _SEPARATORS if lines and each in lines[-1]), None
    )


def _unpacked(row: _Row) -> _Row:
    """A row of digits with no separator, as cells."""
    return row._replace(cells=list(row.cells[0])) if re.fullmatch("[01]+", row.cells[0]) else row


@functools.lru_cache(maxsize=1024)
def _number(cell: str) -> float | None:
    """NaN for a blank, and None for text."""
    if not (word := cell.lower().strip("'\"=")):
        return math.nan
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        return _WORDS.get(word)
    return number if math.isfinite(number) else None


def _is_text(row: _Row) -> bool:
    """Whether the row is a title or headings: at least as much text as values."""
    filled = [_number(cell) for cell in row.cells if cell]
    return bool(filled) and 2 * filled.count(None) >= len(filled)


def _is_counting(cells: list[str]) -> bool:
    """Whether the cells number rows or columns, from 0 or from 1."""
    numbers = list(map(_number, cells))
    return len(cells) > 2 and any(numbers == [*range(n, n + len(cells))] for n in (0, 1))


def _without_labels(rows: list[_Row]) -> list[_Row]:
    """The rows without titles, headings, and the numbers that pandas gives to rows and columns."""
    values = next((n for n, row in enumerate(rows) if any(row.cells) and not _is_text(row)), None)
    if values is None:
        return [] if any(map(_is_text, rows)) else rows
    titles = [position for position, row in enumerate(rows[:values]) if _is_text(row)]
    rows = rows[titles[-1] + 1 :] if titles else rows
    if _is_counting(rows[0].cells) or (not rows[0].cells[0] and _is_counting(rows[0].cells[1:])):
        rows = rows[1:]
    if _is_counting([row.cells[0] for row in rows]):
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def _numbers(rows: list[_Row], file: Path, likely_shape: tuple[int, ...]) -> Array:
    """The table, with zeros for its blanks."""
    width = max(len(row.cells) for row in rows)
    require_memory(
        24 * width * len(rows), f"A table of {len(rows):,} rows of {width:,} from {file}"
    )
    numbers = np.full((len(rows), width), np.nan)
    for position, (line, cells) in enumerate(rows):
        if None in (values := list(map(_number, cells))):
            column = values.index(None)
            raise ValueError(
                f"{file} has {cells[column][:40]!r} on line {line}, in column {column + 1}. A cell "
                "must be a number, TRUE, FALSE or blank, and only a title may be text."
            )
        numbers[position, : len(cells)] = values
    if not (numbers == 0).any():
        likely, strays = (
            numbers[: likely_shape[0], : likely_shape[1]],
            np.subtract(numbers.shape, likely_shape),
        )
        fits = 0 <= strays.min() <= strays.max() <= _MOST_STRAYS
        is_whole = np.isfinite(likely).sum() == np.isfinite(numbers).sum()
        return np.nan_to_num(likely if fits and is_whole else numbers)
    is_filled = ~np.isnan(numbers)
    (top, *_, bottom), (left, *_, right) = (
        np.repeat(is_filled.any(a).nonzero()[0], 2) for a in (1, 0)
    )
    if short := next((row for row in rows[top : bottom + 1] if len(row.cells) <= right), None):
        raise ValueError(
            f"{file} has {len(short.cells)} cells on line {short.line}, but {right + 1} on others. "
            "Give every row the same length."
        )
    return np.nan_to_num(numbers[top : bottom + 1, left : right + 1])
