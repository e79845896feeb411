"""Split a text file into rows of cells, as spreadsheets, editors and programs write them."""

import codecs
import csv
import functools
import io
import math
import re
from pathlib import Path
from typing import NamedTuple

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
# A comma comes late, as it may be a decimal mark.
_SEPARATORS = "\t;|,"


class Row(NamedTuple):
    line: int
    cells: list[str]
    """An empty line has none."""


def rows_of(file: Path) -> tuple[list[Row], bool]:
    """The cells of each line but the comments, and whether only spaces separate them."""
    lines = re.split(r"\r*\n|\r", _text(file))
    lines = lines if lines[-1] else lines[:-1]
    stated = re.fullmatch(r'"?sep=(.)"?', "".join(lines[:1]))
    skipped = {n for n, line in enumerate(lines, 1) if line.startswith("# ") or (stated and n == 1)}
    lines = ["" if n in skipped else line for n, line in enumerate(lines, 1)]
    separator = stated[1] if stated else _separator([line for line in lines if line.strip(" ")])
    if separator is None:
        rows = [Row(number, line.split()) for number, line in enumerate(lines, 1)]
    else:
        text = io.StringIO("".join(line + "\n" for line in lines))
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise ValueError(f"{file} is not a table: {error}. Save it again as CSV.") from None
    rows = [Row(n, [] if cells == [""] else cells) for n, cells in rows if n not in skipped]
    if separator is None and all(map(_is_packed, [row for row in rows if row.cells][1:])):
        rows = [Row(row.line, list(row.cells[0])) if _is_packed(row) else row for row in rows]
    filled = (lines[row.line - 1] for row in rows if all(map(is_value, row.cells)))
    return rows, separator is None and any(" " in line for line in filled)


@functools.lru_cache(maxsize=1024)
def number_in(cell: str) -> float | None:
    """NaN for a blank, and None for text."""
    if not (word := cell.lower().strip("'\"=")):
        return math.nan
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        return _WORDS.get(word)
    return number if math.isfinite(number) else None


def is_value(cell: str) -> bool:
    """Whether the cell is neither text nor blank."""
    return (number := number_in(cell)) is not None and not math.isnan(number)


def _text(file: Path) -> str:
    data = file.read_bytes().rstrip(b"\x1a")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    # Only a title can hold other than ASCII, so a wrong guess at its letters does no harm.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise ValueError(f"{file} is not plain text. Save it from the spreadsheet as CSV.")
    return text


def _separator(lines: list[str]) -> str | None:
    """The separator that most lines have, or else one that a row has, or None for spaces."""
    if '""' in lines:  # how a table of one column writes a blank
        return None
    for each in _SEPARATORS:
        if 2 * sum(each in line for line in lines) > len(lines):
            return each
    # Here a comma in a title or in a shade, such as 0,5, separates nothing.
    rows = (line for line in lines if not re.search(r"[^\W\d]{2}|^0,\d+$", line))
    text = "".join([*rows, *lines[-1:]])
    return next((each for each in _SEPARATORS if each in text), None)


def _is_packed(row: Row) -> bool:
    """Whether the row is digits with no separator."""
    return len(row.cells) == 1 and bool(re.fullmatch("[01]+", row.cells[0]))
