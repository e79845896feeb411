"""Draw a solution at each of its times, as a GIF."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import require_memory
from pl_penalty.common.progress import progress
from pl_penalty.model.placement import Placement
from pl_penalty.plotting.colours import Style
from pl_penalty.plotting.figures import new_figure
from pl_penalty.plotting.panels import View, pictures_of

_PANEL_INCHES, _DOTS_PER_INCH = (5.6, 4.4), 100
_MOST_COLUMNS = 3
# A frame is shown for a share of this, within what browsers honour and what eyes can follow.
_MOVIE_MILLISECONDS, _FRAME_MILLISECONDS = 5000, (40, 500)


@dataclass(frozen=True, repr=False)
class Movie:
    """A GIF, which plays as the result of a notebook's cell."""

    gif: bytes

    def __repr__(self) -> str:
        return "<Movie: it plays in a notebook, and animate('name.gif') saves it>"

    def _repr_html_(self) -> str:
        source = f"data:image/gif;base64,{base64.b64encode(self.gif).decode()}"
        return f'<img src="{source}" alt="The solution at each of its times">'


def movie_of(
    placement: Placement, values: Array, stderr: Array, note: str, at: Any, style: Style
) -> Movie:
    """The values at each different time, earliest first, on one scale."""
    assert placement.times is not None
    times, rows = np.unique(placement.times, return_index=True)
    pictures = pictures_of(placement, [values], stderr, np.abs(values).max(axis=0), at)
    columns = 2 if np.iscomplexobj(values) else min(len(pictures), _MOST_COLUMNS)
    layout = -(-len(pictures) // columns), columns
    width, height = _PANEL_INCHES[0] * layout[1], _PANEL_INCHES[1] * layout[0]
    pixels = width * height * _DOTS_PER_INCH**2
    require_memory(3 * pixels * times.size, f"A movie of {times.size:,} frames", "Use fewer times.")
    figure = new_figure((width, height), shown=False)
    figure.set_dpi(_DOTS_PER_INCH)
    canvas, title = FigureCanvasAgg(figure), figure.suptitle(" ")
    updates = []
    for position, (view, suffix, [part], noise) in enumerate(pictures, 1):
        panel = figure.add_subplot(*layout, position)
        fields, margins = (
            np.ma.stack([view.shown(a[row]) for row in rows]) for a in (part, 4 * noise)
        )
        updates.append(_drawn(panel, view, fields, margins, style))
        panel.set_title(f"Circuit{suffix}{view.place}{note}")

    def picture(frame: int) -> Array:
        title.set_text(f"time {times[frame]:.4g}")
        for update in updates:
            update(frame)
        canvas.draw()
        # Laying the figure out again would take most of the time, and make the panels jitter.
        figure.set_layout_engine("none")
        return np.array(canvas.buffer_rgba())[..., :3]

    return Movie(_gif(picture, times.size))


def _drawn(
    panel: Axes, view: View, fields: Any, margins: Any, style: Style
) -> Callable[[int], Any]:
    """Draw the first field, and return the function that shows another in its place."""
    values = fields.compressed()
    if not view.is_line:
        mesh = view.draw_map(panel, fields[0], style.colours(values, margins.compressed()))
        return lambda frame: mesh.set_array(fields[frame].T)
    line = view.draw_line(panel, fields[0])
    panel.update_datalim([(view.positions[0], values.min()), (view.positions[0], values.max())])
    panel.autoscale_view()
    panel.set_ylim(style.limits or panel.get_ylim())
    return lambda frame: line.set_ydata(fields[frame])


def _gif(picture: Callable[[int], Array], count: int) -> bytes:
    # One palette for all frames keeps the colours from flickering.
    samples = np.vstack([picture(frame) for frame in (0, count // 2, count - 1)])
    palette, images = Image.fromarray(samples).quantize(method=Image.Quantize.MAXCOVERAGE), []
    with progress("Drawing frames", count) as advance:
        for frame in range(count):
            image = Image.fromarray(picture(frame))
            images.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
            advance()
    duration, file = int(np.clip(_MOVIE_MILLISECONDS / count, *_FRAME_MILLISECONDS)), io.BytesIO()
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=duration, loop=0)
    return file.getvalue()
