"""Find fins, baffles, layers and gaps that are too thin for a grid.

A line of nodes crosses the surfaces at known positions, which split it into chords. A chord that
holds no node is lost. That is ordinary at a corner, or where the line grazes a curve: there the
chord's two surfaces meet a little to one side, and are a cell apart a little to the other.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.cell_units import grid_lines, located, wrapped
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.shapes import Shape, Surface
from pl_penalty.geometry.sides import surface_tolerance
from pl_penalty.pde.checks.partitions import Partition, labels_at, moved

# In cells. A corner of two planes must open within this distance, so it is over 11 degrees.
_SHARPEST_CORNER = 5.0
# In cells. A corner that pokes out of another shape by less than this is ordinary too.
_SMALL_BUMP = 1.5
# In cells. Widths that differ by less than this are the same.
_ROUNDING = 1e-4
# The chords that are labelled, times the shapes that each is tested against.
_MOST_TESTS = 2**17
_CHORDS_OF_A_PAIR, _DISTANCES, _DIRECTIONS = 8, 36, 32


class Search(NamedTuple):
    """A search for thin features among the regions of `owner`."""

    owner: str
    partition: Partition
    matters: Callable[[Array, Array, Array], Array]
    """Whether lost pieces matter, given their labels, their nodes' as [node, piece] and widths."""
    in_cells: bool = False
    """Whether to look between the cells' faces, and not between the nodes."""
    width_matters_for: tuple[int, ...] = ()
    """The labels of features that also count if a node makes them over twice as thick."""


class Feature(NamedTuple):
    """A lost piece with this label, which is `width` cells across along `axis` at `position`."""

    position: Array
    axis: int
    width: float
    label: int
    shapes: tuple[Shape, ...]
    """The shapes that bound it."""
    holds_node: bool = False
    """Whether it is thickened to a whole cell, and not lost."""


class _Face(NamedTuple):
    """One position where a line can cross a shape: a plane, or one `half` of a sphere."""

    shape: Shape
    surface: Surface
    half: int

    def crossings(self, grid: Grid, starts: Array, axis: int) -> Array:
        """Where the lines from these positions cross the surface, in cells, or else infinity."""
        roots = self.surface.roots(located(grid, starts), axis, grid)[self.half]
        return (
            np.where(np.isfinite(roots), roots - grid.bounds[axis][0], np.inf) / grid.spacing[axis]
        )


class _Chords(NamedTuple):
    """Pieces of `lines` from the first of their `ends` to the second, on those two `faces`."""

    lines: Array
    ends: Array
    faces: Array
    labels: Array

    def only(self, kept: Array) -> "_Chords":
        return _Chords(*(each[..., kept] for each in self))


def thin_features(search: Search, grid: Grid) -> Iterator[Feature]:
    """The features that the grid loses. Only shapes with a closed form are searched for chords."""
    _, partition, matters, in_cells, width_matters_for = search
    shapes = list(dict.fromkeys(s for layer in partition for s in layer.region.shapes))
    faces = [
        _Face(shape, surface, half)
        for shape in shapes
        for surface in shape.surfaces
        for half in range(surface.num_roots * surface.is_exact)
    ]
    for axis in range(grid.ndim if faces else 0):
        starts, beside = grid_lines(grid, axis)
        chords = _short_chords(partition, grid, faces, beside, axis)
        if not chords.lines.size:
            continue
        middles, widths = chords.ends.mean(axis=0), np.diff(chords.ends, axis=0)[0]
        shift = 0.5 * in_cells
        before = np.floor(middles + shift) - shift
        ends = chords.ends + np.c_[[-_ROUNDING, _ROUNDING]]
        probes = []
        for lines in starts[:, chords.lines], beside[:, chords.lines]:
            probes += [wrapped(grid, moved(lines, axis, x)) for x in (before, before + 1, middles)]
            probes += [moved(lines, axis, x) for x in ends]
        labels = labels_at(partition, grid, np.stack(probes, axis=1))
        # These are for the line of nodes, and for the line beside it that the chord is on.
        exact, near = np.split(labels == chords.labels, 2)
        has_node = exact[:2].any(axis=0)
        # A line of nodes that lies in a surface does not meet what the line beside it does.
        is_lost = ~has_node & (widths <= 1 + _ROUNDING) & (exact[2] | ~near[:2].any(axis=0))
        is_lost &= matters(chords.labels, labels[:2], widths)
        # A piece that goes on past its chord may end on a user's shape, so its width is unknown.
        is_lost &= all(shape.is_exact for shape in shapes) | ~near[3:].any(axis=0)
        is_thickened = (
            has_node & exact[2] & ~near[3:].any(axis=0) & np.isin(chords.labels, width_matters_for)
        )
        is_at_wall = ((ends < 0) | (ends > grid.shape[axis] - 1)).any(axis=0)
        cells = np.where(is_at_wall & (not grid.periodic[axis]), 0.5, 1)
        is_thickened &= (widths > _ROUNDING) & (widths < cells / 2 - _ROUNDING)
        for holds_node, kept in (False, is_lost), (True, is_thickened):
            for each in _without_corners(partition, grid, faces, chords.only(kept), beside, axis):
                yield each._replace(holds_node=holds_node)
    if not in_cells:
        yield from _shapes_between_lines(search, grid, shapes)


def _short_chords(
    partition: Partition, grid: Grid, faces: list[_Face], starts: Array, axis: int
) -> _Chords:
    """The chords among crossings that are at most a cell apart. Of very many, it is a sample."""
    lines, along, crossed = _crossings(grid, faces, starts, axis)
    gaps = np.diff(along)
    is_close = (np.diff(lines) == 0) & (gaps <= 1 + _ROUNDING)
    first, clusters = np.flatnonzero(is_close), np.cumsum(~is_close)
    groups = _grouped(crossed[first] * len(faces) + crossed[first + 1])
    most = max(_CHORDS_OF_A_PAIR, _MOST_TESTS // (len(faces) * len(groups)))
    chosen = np.concatenate([_sampled(group, gaps[first], most) for group in groups])
    first = first[np.isin(clusters[first], clusters[first[chosen]])]
    if not first.size:
        return _Chords(first, first, first, first)

    middles = moved(starts[:, lines[first]], axis, along[first] + gaps[first] / 2)
    labels = labels_at(partition, grid, middles)
    # A surface that is buried in another shape ends no chord.
    is_start = np.r_[True, (np.diff(first) > 1) | (np.diff(labels) != 0)]
    ends = np.array([first[is_start], first[np.roll(is_start, -1)] + 1])
    return _Chords(lines[ends[0]], along[ends], crossed[ends], labels[is_start])


def _crossings(grid: Grid, faces: list[_Face], starts: Array, axis: int) -> list[Array]:
    """The line, the position and the face wherever a line meets a shape, in order along each."""
    found, length = [], grid.shape[axis] - (not grid.periodic[axis])
    for index, face in enumerate(faces):
        along = face.crossings(grid, starts, axis)
        lines = np.flatnonzero((along >= -_ROUNDING) & (along <= length + _ROUNDING))
        points = located(grid, moved(starts[:, lines], axis, along[lines]))
        lines = lines[face.shape.level(points) <= max(surface_tolerance(grid))]
        found.append((lines, along[lines], np.full(lines.size, index)))
    lines, along, crossed = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((along, lines))
    return [lines[order], along[order], crossed[order]]


def _without_corners(
    partition: Partition, grid: Grid, faces: list[_Face], lost: _Chords, starts: Array, axis: int
) -> Iterator[Feature]:
    """A feature for each pair of faces that has a lost chord away from any corner."""
    widths = np.diff(lost.ends, axis=0)[0]
    for group in _grouped(lost.faces[0] * len(faces) + lost.faces[1]) * bool(widths.size):
        chords = lost.only(_sampled(group, widths, _CHORDS_OF_A_PAIR))
        pair, own = [faces[index] for index in chords.faces[:, 0]], starts[:, chords.lines]
        is_thin = ~_is_at_corner(partition, grid, pair, chords, own, axis)
        if is_thin.any():
            widest = np.argmax(np.where(is_thin, np.diff(chords.ends, axis=0)[0], -1))
            (low, high), shapes = chords.ends[:, widest], dict.fromkeys(f.shape for f in pair)
            position = moved(own[:, widest].round(), axis, (low + high) / 2)
            yield Feature(position, axis, high - low, chords.labels[widest], tuple(shapes))


def _is_at_corner(
    partition: Partition, grid: Grid, pair: list[_Face], chords: _Chords, starts: Array, axis: int
) -> Array:
    """Whether each chord narrows to nothing on one side, and widens to a cell on another."""
    if grid.ndim == 1:
        return np.zeros(chords.lines.size, dtype=bool)
    reach = _SHARPEST_CORNER
    if any(face.surface.num_roots > 1 for face in pair):
        # Where a ball touches another surface, the cusp takes about this long to open.
        reach = max(reach, 1.5 * math.sqrt(max(grid.shape)))
    distances = np.r_[0, np.geomspace(1 / 256, reach, _DISTANCES)]
    # From here on, arrays end with the axes [chord, direction, distance].
    beside = starts[:, :, None, None] + _sideways(grid.ndim, axis)[:, None, :, None] * distances
    low, high = (
        face.crossings(grid, beside.reshape(grid.ndim, -1), axis).reshape(beside.shape[1:])
        for face in pair
    )
    misses = np.isinf(low) | np.isinf(high)
    low, high = np.where(misses, 0, [low, high])
    widths, own = high - low, np.diff(chords.ends, axis=0)[0, :, None, None]
    is_narrowing = np.logical_and.accumulate(widths <= own + _ROUNDING, axis=-1)
    closes = (is_narrowing & (widths <= own / 4 + _ROUNDING)).any(axis=(1, 2))

    # A chord also opens where its line passes a ball that ended it.
    is_wide = (widths >= 1) | misses
    chord, direction = np.nonzero(is_wide.any(axis=-1))
    step = is_wide.argmax(axis=-1)[chord, direction]
    is_past = misses[chord, direction, step]
    last = chord, direction, step - is_past
    probes = [low[last] + share * widths[last] for share in (0.5, -0.01, 1.01)]
    positions = np.stack(
        [moved(beside[:, chord, direction, step], axis, x) for x in probes], axis=1
    )
    middle, *beyond = labels_at(partition, grid, positions) == chords.labels[chord]
    # A tapered fin's faces part only inside its base, where they bound nothing.
    opens = middle & (is_past | ~np.any(beyond, axis=0) | (distances[step] <= _SMALL_BUMP))
    return closes & (np.bincount(chord, opens, closes.size) > 0)


def _shapes_between_lines(search: Search, grid: Grid, shapes: list[Shape]) -> Iterator[Feature]:
    """The bounded shapes that hold no node, such as a pin that no line of nodes meets."""
    last = np.subtract(grid.shape, np.logical_not(grid.periodic))
    shares = np.transpose(list(itertools.product((0.5, 0.1, 0.3, 0.7, 0.9), repeat=grid.ndim)))
    steps = np.transpose(list(itertools.product((0, 1), repeat=grid.ndim)))
    for shape in (each for each in shapes if np.isfinite(each.box).all()):
        low, high = (shape.box - np.array(grid.bounds)[:, 0]) / grid.spacing
        # A user's shape need not fill its bounds, so only narrow ones show that it is thin.
        if not shape.is_exact and (high - low).min() >= 1:
            continue
        region, nearest = Csg((shape,)), np.clip(((low + high) / 2).round(), 0, last)[:, None]
        low, high = np.maximum(low, 0), np.minimum(high, last)
        if (low > high).any() or region.contains(located(grid, nearest), grid).any():
            continue
        positions = low[:, None] + (high - low)[:, None] * shares
        positions = positions[:, region.contains(located(grid, positions), grid)]
        nodes = wrapped(grid, np.floor(positions)[:, None] + steps[..., None])
        labels, around = (labels_at(search.partition, grid, each) for each in (positions, nodes))
        has_no_plane = np.floor(high + _ROUNDING) < low - _ROUNDING
        axis = int(np.argmin(high - low - 2 * has_no_plane))
        width = float(high[axis] - low[axis])
        is_lost = (around != labels).all(axis=0) & search.matters(labels, around, np.array(width))
        if is_lost.any():
            yield Feature(positions[:, is_lost][:, 0], axis, width, labels[is_lost][0], (shape,))


def _sideways(ndim: int, axis: int) -> Array:
    """Unit vectors across an axis, as [axis, direction]: a circle in each plane of the others."""
    others = np.delete(np.eye(ndim), axis, 0)
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    circles = [
        np.outer(one, np.cos(angles)) + np.outer(other, np.sin(angles))
        for one, other in itertools.combinations(others, 2)
    ]
    return np.hstack(circles or [others.T, -others.T])


def _grouped(keys: Array) -> list[Array]:
    """The indices that share each key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _sampled(group: Array, widths: Array, most: int) -> Array:
    """At most `most` of a group of chords: the narrowest, and some that are evenly spread."""
    if group.size <= most:
        return group
    spread = np.linspace(0, group.size - 1, most // 2).astype(int)
    return group[np.union1d(spread, np.argsort(widths[group])[: most // 2])]
