import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_penalty as pp


def test_axes_spacing_and_coordinates():
    grid = pp.Grid((4, 3), bounds=[(-1, 1), (2, 3)], periodic=(True, False))
    x, y = grid.coordinates
    assert grid.spacing == (0.5, 0.5)
    assert x[:, 0].tolist() == [-1, -0.5, 0, 0.5]
    assert y[0].tolist() == [2, 2.5, 3]


@given(st.integers(0, 10**6))
def test_regions_follow_set_algebra_off_their_surfaces(seed):
    rng = np.random.default_rng(seed)
    grid = pp.Grid((7, 5, 4), bounds=[(0, 1), (-1, 1), (0, 2)])
    points = np.stack(grid.coordinates, axis=-1)
    center, lower, normal = rng.uniform(-0.5, 1, (3, 3))
    in_ball = np.linalg.norm(points - center, axis=-1) < 0.9
    in_box = ((points > lower) & (points < lower + 1)).all(axis=-1)
    region = (pp.Ball(center, 0.9) | pp.Box(lower, lower + 1)) & ~pp.HalfSpace(normal, 0.2)
    assert (region.mask(grid) == (in_ball | in_box) & (points @ normal > 0.2)).all()


def test_a_surface_belongs_to_a_region_and_its_complement_despite_rounding():
    grid, box = pp.Grid(11), pp.Box(0.3, 0.7)
    assert np.flatnonzero(box.mask(grid)).tolist() == [3, 4, 5, 6, 7]
    assert np.flatnonzero(~(~box).mask(grid)).tolist() == [4, 5, 6]


def test_two_boxes_that_touch_leave_no_seam():
    outside = ~(pp.Box(0.1, 0.5) | pp.Box(0.5, 0.8))
    assert np.flatnonzero(outside.mask(pp.Grid(11))).tolist() == [0, 1, 8, 9, 10]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Grid((4, 1)), "at least 2"),
        (lambda: pp.Grid(4.5), "whole number"),
        (lambda: pp.Grid((4, 4), bounds=(0, 1)), "2 .low, high. pair"),
        (lambda: pp.Grid(4, bounds=[(1, 0)]), "low < high"),
        (lambda: pp.Grid((4, 4), periodic=[True]), "one bool, or 2"),
        (lambda: pp.Ball((0, 0), -1), "radius must be greater than zero"),
        (lambda: pp.Ball((0, np.nan), 1), "center must be finite"),
        (lambda: pp.Box((0, 1), (1, 0)), "lower <= upper"),
        (lambda: pp.HalfSpace((0, 0), 1), "not zero"),
        (lambda: pp.Ball(0, 1) | pp.Ball((0, 0), 1), "Cannot combine"),
        (lambda: not pp.Ball(0, 1), "with &, . and ~"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
