"""Restating a scene (moved, mirrored, rescaled, or with parts that stick out) changes nothing."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import pl_penalty as pp
from tests.support.independent import distance
from tests.support.shapes import probed, union
from tests.support.slow import quick


@dataclass
class Wording:
    """How a scene is stated. A face that is flush with a wall goes `overhang` past it."""

    shift: np.ndarray | float = 0.0
    mirrored: np.ndarray | bool = False
    unit: float = 1.0
    overhang: float = 0.0


class Bracket:
    """A bar from wall to wall, perhaps with a rib, a hole, a second material and a joint."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 271])
        self.axes = axes = 3 if seed % 7 == 6 else 2
        self.shape, self.lengths = (
            rng.integers(11, 22 - 3 * axes, axes),
            rng.uniform(0.8, 1.3, axes),
        )
        self.equation = ["heat", "poisson", "wave", "schrodinger"][seed // 2 % 4]
        self.surfaces = ["staircase", "cut"][seed % 2]
        # Corners are shares of the lengths, so 0 and 1 are flush.
        self.bar, self.rib, self.inlay, self.joint = (
            np.array([rng.uniform(0.1, 0.3, axes), rng.uniform(0.7, 0.9, axes)]) for _ in range(4)
        )
        self.bar[:, 0], self.rib[1, 1], self.inlay[:, 1], self.joint[1] = (0, 1), 1, (0, 1), 1
        self.rib[0, 0], self.joint[0, 1:] = rng.choice([0, 0.35]), 0
        self.hole, self.has = rng.uniform(0.45, 0.55, axes), rng.random(6) < 0.5
        self.kinds, self.tilt = rng.choice(list("DNR"), 3), rng.normal(size=axes)
        self.probes = rng.uniform(self.bar[0], self.bar[1], (60, axes))
        self.probes = self.probes[np.linalg.norm(self.probes - self.hole, axis=1) > 0.2]

    def point(self, shares, wording):
        shares = np.where(wording.mirrored, 1 - shares, shares)
        return wording.unit * (wording.shift + self.lengths * shares)

    def problem(self, wording):
        unit, mirrored = wording.unit, np.broadcast_to(wording.mirrored, self.axes)
        low, high = np.sort(self.point(np.array([[0.0], [1.0]]), wording), axis=0)

        def box(corners):
            corners = corners + wording.overhang * ((corners == 1) * 1 - (corners == 0))
            return pp.Box(*np.sort(self.point(corners, wording), axis=0))

        def data(*point):
            shares = [(x - a) / (b - a) for x, a, b in zip(point, low, high, strict=True)]
            shares = [1 - x if flips else x for x, flips in zip(shares, mirrored, strict=True)]
            return 2 + np.sin(3 * sum(w * x for w, x in zip(self.tilt, shares, strict=True)))

        def condition(where, kind):
            if kind == "R":
                return pp.Robin(where, 2.0, unit, data)
            return pp.Dirichlet(where, data) if kind == "D" else pp.Neumann(where, 1 / unit)

        part = union([box(self.bar)] + [box(self.rib)] * int(self.has[0]))
        if self.has[1]:
            part &= ~pp.Ball(self.point(self.hole, wording), 0.14 * unit)
        places = "walls", "x+" if mirrored[0] else "x-", ~part
        boundary = list(map(condition, places, self.kinds))
        if self.has[2]:
            joint = ~box(self.joint) if self.has[3] else box(self.joint)
            boundary.append(pp.Interface(joint, 1.5, 0.2 / unit))
        inlay = ~box(self.inlay) if self.has[4] else box(self.inlay)

        def material(inside, outside):
            return pp.ByRegion({inlay: inside}, outside) if self.has[5] else outside

        grid = pp.Grid(self.shape, np.transpose([low, high]))
        common = {"boundary": boundary, "surfaces": self.surfaces}
        if self.equation == "wave":
            return pp.wave(grid, data, 0.2, speed=material(2 * unit, unit), **common)
        if self.equation == "schrodinger":
            boundary[2:3] = [condition(~part, "D")]
            return pp.schrodinger(grid, data, 0.01, mass=material(3 / unit**2, unit**-2), **common)
        common["conductivity"] = material(4 * unit**2, unit**2)
        if self.equation == "poisson":
            return pp.poisson(grid, data, reaction=-1.0, **common)
        return pp.heat(grid, data, 0.03, **common)

    def answer(self, wording):
        """The values at the nodes and at probes, in the scene's frame, and how many warnings."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            problem = self.problem(wording)
        flipped = tuple(np.flatnonzero(np.broadcast_to(wording.mirrored, self.axes)))
        values = pp.reference(problem)
        probes = probed(problem, self.point(self.probes, wording), values)
        return np.flip(values, flipped), probes, len(caught)


CHANGES = {
    "moved": lambda rng, axes: Wording(shift=rng.normal(size=axes) * 10 ** rng.uniform(-1, 4)),
    "mirrored": lambda rng, axes: Wording(mirrored=np.r_[True, rng.random(axes - 1) < 0.5]),
    "rescaled": lambda rng, axes: Wording(unit=10 ** rng.uniform(-9, 9)),
    "sticking out": lambda rng, axes: Wording(overhang=10 ** rng.uniform(-6, 1)),
}


@pytest.mark.parametrize("seed", quick(range(200), *range(8)))
def test_the_wording_of_a_scene_does_not_change_its_answer(seed):
    scene, rng = Bracket(seed), np.random.default_rng(seed)
    values, probes, num_warnings = scene.answer(Wording())
    for name, change in CHANGES.items():
        other = scene.answer(change(rng, scene.axes))
        assert distance(other[0], values) < 1e-6, name
        assert distance(other[1], probes) < 1e-6, name
        assert other[2] == num_warnings, name


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
@pytest.mark.parametrize("cells", [3, 8, 10])
def test_moving_a_wrapped_hole_along_a_period_moves_the_answer(cells, surfaces):
    def values(shift):
        hole = union(pp.Ball((0.47 + shift + copy, 0.45), 0.21) for copy in (0, -1))
        channel = pp.Box((0, 0.12), (1, 0.9))
        boundary = [pp.Dirichlet(hole, 1), pp.Neumann(~channel, -2)]
        grid = pp.Grid((16, 13), periodic=(True, False))
        return pp.reference(pp.poisson(grid, boundary=boundary, surfaces=surfaces))

    assert distance(values(cells / 16), np.roll(values(0), cells, axis=0)) < 1e-9


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
def test_far_from_the_origin_a_surface_is_placed_or_refused(surfaces):
    def values(start):
        grid, rim = pp.Grid((21, 17), [(start, start + 1)] * 2), ~pp.Ball([start + 0.5] * 2, 0.41)
        return pp.reference(pp.poisson(grid, 1.0, boundary=pp.Robin(rim, 3, 1), surfaces=surfaces))

    assert distance(values(1e9), values(0)) < 1e-4
    with pytest.raises(ValueError, match=r"x is about 1e\+11 .* close to the origin"):
        values(1e11)
