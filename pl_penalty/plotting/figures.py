"""Make a figure, and save one."""

import os
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pl_penalty.common.files import as_path, replacing

_DOTS_PER_INCH = 150


def new_figure(size: tuple[float, float], shown: bool) -> Figure:
    options: dict[str, Any] = {"figsize": size, "layout": "constrained"}
    if not shown:  # pyplot would keep every saved figure alive
        return Figure(**options)
    from matplotlib import pyplot

    return pyplot.figure(FigureClass=_ShownOnce, **options)


def save_figure(figure: Figure, path: Any) -> None:
    """Save to a file name or an open file, as ``savefig`` does. A failure leaves any old file."""
    if not isinstance(path, str | os.PathLike) or Path(path).is_char_device():
        figure.savefig(path, dpi=_DOTS_PER_INCH)
        return
    file = as_path(path)
    if not file.suffix:
        file = Path(f"{str(file).rstrip('.')}.{matplotlib.rcParams['savefig.format']}")
    with replacing(file) as draft:
        figure.savefig(draft, format=file.suffix[1:].lower(), dpi=_DOTS_PER_INCH)


class _ShownOnce(Figure):
    """A notebook would draw it as the cell's result, and again as an open figure."""

    def _repr_html_(self) -> str | None:
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return super()._repr_html_()
