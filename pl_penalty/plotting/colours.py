"""Choose a colour map, and the values that it spans."""

from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import Colormap

from pl_penalty.common.inputs import Array, as_numbers, describe

_SEQUENTIAL, _DIVERGING = "inferno", "RdBu_r"
# A smaller excursion past zero, relative to the largest value, is taken for an error.
_LEAST_SIGN_CHANGE = 0.01


class Colours(NamedTuple):
    """The arguments of ``pcolormesh`` that set its colours."""

    cmap: Colormap | str
    vmin: float
    vmax: float


class Style:
    """A user's `cmap` and `limits`, checked. Either may be None, to suit the data."""

    def __init__(self, cmap: Any = None, limits: Any = None) -> None:
        self.cmap = None if cmap is None else _as_colormap(cmap)
        self.limits = None if limits is None else _as_limits(limits)

    def colours(self, values: Array, margins: Array | float = 0.0) -> Colours:
        """A sequential map over the values' range, or one centred on zero if their sign changes.

        A value within its margin of zero has no sign.
        """
        low, high = self.limits or (values.min(), values.max())
        if self.limits:
            changes_sign = low < 0 < high
        else:
            least = np.maximum(margins, _LEAST_SIGN_CHANGE * np.abs(values).max())
            changes_sign = (values < -least).any() and (values > least).any()
        if changes_sign and not self.limits:
            low, high = centred(values)[1:]
        return Colours(self.cmap or (_DIVERGING if changes_sign else _SEQUENTIAL), low, high)


def centred(values: Array) -> Colours:
    """A diverging map with zero in its middle."""
    limit = float(np.abs(values).max())
    return Colours(_DIVERGING, -limit, limit)


def _as_colormap(cmap: Any) -> Colormap:
    try:
        return matplotlib.colormaps.get_cmap(cmap)
    except (TypeError, ValueError):
        raise ValueError(
            "cmap must be a matplotlib colour map or its name, such as 'viridis'; got "
            f"{describe(cmap)}. list(matplotlib.colormaps) has the names."
        ) from None


def _as_limits(limits: Any) -> tuple[float, float]:
    ends = as_numbers(limits, "limits")
    if ends.shape != (2,) or np.iscomplexobj(ends) or not ends[0] < ends[1]:
        raise ValueError(
            "limits must be (low, high) with low < high, such as (293, 473); "
            f"got {describe(limits)}."
        )
    return float(ends[0]), float(ends[1])
