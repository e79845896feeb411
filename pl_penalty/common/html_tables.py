"""Tables for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(
    title: str, rows: Iterable[Sequence[str]], heading: Sequence[str] = (), align: str = "left"
) -> str:
    """The HTML of a table. Each row's first cell is its name, and the rest take `align`."""
    body = [_row(heading, "th", align)] if heading else []
    body += [_row(row, "td", align) for row in rows]
    return f"<p><b>{escape(title)}</b></p><table>{''.join(body)}</table>"


def _row(texts: Sequence[str], tag: str, align: str) -> str:
    cells = (
        f'<{tag} style="text-align:{align if column else "left"};padding:0.1em 0.6em">'
        f"{escape(text)}</{tag}>"
        for column, text in enumerate(texts)
    )
    return f"<tr>{''.join(cells)}</tr>"
