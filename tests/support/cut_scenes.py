"""Seeded equations on random shapes, with every material, that can be mirrored and transposed."""

import warnings

import numpy as np

import pl_penalty as pp
from tests.support.coarse import LOST_REGIONS


class CutScene:
    """A ball that holds the domain, or a box, with an obstacle and perhaps an interface.

    With `bounded`, it has no source or flux, and all its data lies between 2 and 3.
    """

    def __init__(self, seed, *, most_nodes=16, kinds="DNR", bounded=False):
        rng = np.random.default_rng([seed, 16])
        self.axes = axes = int(rng.choice([1, 2, 2, 2, 3] if most_nodes > 12 else [1, 2, 2]))
        self.shape = rng.integers(8, 1 + (most_nodes if axes < 3 else 10), axes)
        self.lengths, self.bounded = 10 ** rng.uniform(-0.15, 0.15, axes), bounded
        self.tilts, least = rng.normal(size=(4, axes)) / self.lengths, self.lengths.min()
        middle, size = (
            self.lengths * rng.uniform(0.3, 0.7, (3, axes)),
            least * rng.uniform(0.2, 0.3),
        )
        shapes = [
            ("ball", middle[0], size),
            ("box", middle[0] - size * rng.uniform(0.6, 1, axes), middle[0] + size),
            ("half", -np.abs(self.tilts[0]), middle[0] + 0.2 * self.lengths),
            ("hollow", middle[1], least * rng.uniform(0.4, 0.65)),
        ]
        places = ["walls", shapes[rng.integers(4)]]
        alphas = 10 ** rng.uniform(-0.5, 2.5, 2)
        self.conditions = list(zip(places, rng.choice(list(kinds), 2), alphas, strict=True))
        self.interface, self.contrast = None, 1.0
        if rng.random() < 0.4:
            self.interface = ("half", self.tilts[1], middle[2] if axes == 1 else middle[1])
            self.contrast, self.ratio, self.resistance = 10 ** rng.uniform(
                [-1.5, -0.5, -2], [1.5, 0.5, 1]
            )
            self.ratio **= rng.integers(2) * (not bounded)
            self.resistance *= rng.integers(2)
        self.anisotropy = 10 ** (rng.uniform(-0.7, 0.7, axes) * (rng.random() < 0.3))
        self.time = 10 ** rng.uniform(-0.7, 0.7) / np.sum((self.shape / self.lengths) ** 2)

    def problem(self, equation="heat", surfaces="cut", *, turned=False, unit=1.0):
        """The problem, or None if a region misses the nodes or the domain.

        If it is `turned`, its axes are mirrored and in reverse order. `unit` scales the lengths.
        """
        self._turned, self._unit, order = turned, unit, slice(None, None, -1 if turned else 1)
        grid = pp.Grid(self.shape[order], [(0, unit * each) for each in self.lengths[order]])
        boundary = [self._condition(*each) for each in self.conditions]
        if self.interface:
            region = self._region(*self.interface)
            boundary.append(pp.Interface(region, self.ratio, self.resistance / unit))
        common = {"grid": grid, "boundary": boundary, "surfaces": surfaces}
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", LOST_REGIONS)
                return self._stated(equation, order, common)
        except ValueError as refusal:
            if "refine the grid" in str(refusal):
                return None
            raise

    def _stated(self, equation, order, common):
        start, source = self._data(2), 0.0 if self.bounded else self._data(3)
        conductivity = [self._conductivity(each) for each in self.anisotropy[order]]
        if equation == "heat":
            return pp.heat(
                initial=start, time=self.time, conductivity=conductivity, source=source, **common
            )
        if equation == "poisson":
            reaction = -1.0 * (not self.bounded)
            return pp.poisson(source=source, conductivity=conductivity, reaction=reaction, **common)
        plain = self._conductivity(1.0)
        if equation == "wave":
            time = np.sqrt(self.time)
            return pp.wave(
                initial=start, time=time, speed=lambda *p: plain(*p) ** 0.5, source=source, **common
            )
        return pp.schrodinger(
            initial=start, time=self.time, mass=lambda *p: 1 / plain(*p), **common
        )

    def _height(self, direction, points, through=0.0):
        """Along a direction of the scene as it was first stated."""
        own = [x / self._unit for x in points]
        if self._turned:
            own = [length - x for length, x in zip(self.lengths, own[::-1], strict=True)]
        return sum(d * x for d, x in zip(direction, own, strict=True)) - np.sum(direction * through)

    def _data(self, row):
        if self.bounded:
            return lambda *points: 2.0 + (np.sin(9 * self._height(self.tilts[row], points)) > 0)
        return lambda *points: 0.3 + np.sin(1 + 3 * self._height(self.tilts[row], points))

    def _conductivity(self, factor):
        def field(*points):
            inside = (
                self.interface and self._height(self.interface[1], points, self.interface[2]) < 0
            )
            return factor * self._unit**2 * np.where(inside, self.contrast, 1.0) + 0 * points[0]

        return field

    def _point(self, point):
        return self._unit * ((self.lengths - point)[::-1] if self._turned else point)

    def _region(self, kind, first, second):
        if kind == "box":
            corners = self._point(first), self._point(second)
            return pp.Box(np.minimum(*corners), np.maximum(*corners))
        if kind == "half":
            normal = -first[::-1] if self._turned else first
            return pp.HalfSpace(normal, normal @ self._point(second))
        ball = pp.Ball(self._point(first), self._unit * second)
        return ~ball if kind == "hollow" else ball

    def _condition(self, place, kind, alpha):
        where, data = place if place == "walls" else self._region(*place), self._data(1)
        if kind == "D":
            return pp.Dirichlet(where, data)
        if kind == "R":
            return pp.Robin(where, alpha, self._unit, lambda *p: alpha * data(*p), tie=False)
        flux = 0.0 if self.bounded else lambda *points: data(*points) / self._unit
        return pp.Neumann(where, flux, tie=False)


def usable_seed(seed, **options):
    """This seed, or a far later one if its regions miss the nodes or the domain."""
    while CutScene(seed, **options).problem() is None:
        seed += 100_000
    return seed


def cut_problem(equations, most_nodes, seed):
    scene = CutScene(usable_seed(seed, most_nodes=most_nodes), most_nodes=most_nodes)
    return scene.problem(equations[seed % len(equations)])


def coupled_problem(seed):
    """Two fields with their own data and interfaces, and any exchange."""
    seed = usable_seed(seed, most_nodes=8)
    scenes = [CutScene(seed, most_nodes=8, bounded=bounded) for bounded in (False, True)]
    parts = [scene.problem() for scene in scenes]
    return pp.couple(parts, np.random.default_rng(seed).normal(size=(2, 2)) / scenes[0].time)
