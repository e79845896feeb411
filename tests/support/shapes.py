"""Seeded shapes at any angle: ordinary ones that a grid resolves, and ones that are too thin."""

import functools
import operator
import warnings

import numpy as np
from scipy.stats import special_ortho_group

import pl_penalty as pp
from pl_penalty.model.placement import Placement


def union(regions):
    return functools.reduce(operator.or_, regions)


def warnings_of(state):
    """The messages of the warnings that stating a problem gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        state()
    return [str(each.message) for each in caught]


def probed(problem, points, values=None):
    """What `at` makes of the classical solution, which is quicker than a circuit's."""
    placement = Placement.of(problem)
    values = pp.reference(problem) if values is None else values
    return placement.domain.interpolated(values, points, placement.frame_times, magnitudes=False)


def tilted_box(centre, half_widths, rotation):
    faces = (
        pp.HalfSpace(sign * normal, sign * normal @ centre + half)
        for normal, half in zip(rotation, half_widths, strict=True)
        for sign in (-1, 1)
    )
    return functools.reduce(operator.and_, faces)


def triangle(tip, direction, angle, length):
    def half_plane(turn, through):
        normal = np.array([np.cos(direction + turn), np.sin(direction + turn)])
        return pp.HalfSpace(normal, normal @ tip + through)

    side = (angle + np.pi) / 2
    return half_plane(side, 0) & half_plane(-side, 0) & half_plane(0, length)


def _setting(seed):
    rng = np.random.default_rng([seed, 27])
    axes = 2 + (seed % 3 == 2)
    size = rng.integers(20, 70 if axes == 2 else 26)
    grid = pp.Grid(size + rng.integers(0, 6, axes))
    centre, rotation = (
        rng.uniform(0.45, 0.55, axes),
        special_ortho_group.rvs(axes, random_state=rng),
    )
    return rng, grid, centre, rotation


ORDINARY = "ball", "box", "shell", "half ball", "two balls", "touching balls", "wedge", "bracket"


def ordinary(seed):
    """A grid, and a shape with corners, curves or cusps but nothing thin."""
    rng, grid, centre, rotation = _setting(seed)
    radius, along = rng.uniform(0.25, 0.35), rotation[0]
    kind = ORDINARY[seed % len(ORDINARY)]
    if kind == "wedge" and grid.ndim == 2:
        turn = rng.uniform(0, 2 * np.pi)
        tip = centre - 0.35 * np.array([np.cos(turn), np.sin(turn)])
        return grid, triangle(tip, turn, np.radians(rng.uniform(20, 70)), 0.55)
    ball, box = (
        pp.Ball(centre, radius),
        tilted_box(centre, rng.uniform(0.12, 0.25, grid.ndim), rotation),
    )
    apart = 0.2 if kind == "touching balls" else rng.uniform(0.1, 0.19)
    pair = pp.Ball(centre - apart * along, 0.2) | pp.Ball(centre + apart * along, 0.2)
    return grid, {
        "ball": ball,
        "shell": ball & ~pp.Ball(centre, radius - 0.12),
        "half ball": ball & pp.HalfSpace(along, along @ centre),
        "two balls": pair,
        "touching balls": pair,
        "bracket": pp.Box(centre - radius, centre + radius) & ~pp.Box(centre - 0.05, centre + 1),
    }.get(kind, box)


THIN = "plate", "shell", "slit", "pin"


def thin(seed):
    """A grid, and a thick ball with a piece that is a fraction of a cell across."""
    rng, grid, centre, rotation = _setting(seed)
    width, kind = min(grid.spacing) * rng.uniform(0.02, 0.5), THIN[seed % len(THIN)]
    ball, halves = pp.Ball(centre, 0.12), np.full(grid.ndim, 0.35)
    halves[0] = width / 2
    plate = tilted_box(centre, halves, rotation)
    if kind == "shell":
        return grid, ball | pp.Ball(centre, 0.35) & ~pp.Ball(centre, 0.35 - width)
    if kind == "slit":
        return grid, pp.Ball(centre, 0.33) & ~plate
    if kind == "pin":
        middle = (np.floor(centre / grid.spacing) + rng.uniform(0.3, 0.7, grid.ndim)) * grid.spacing
        halves[:-1] = width / 2
        return grid, ball | pp.Box(middle - halves, middle + halves)
    return grid, ball | plate
