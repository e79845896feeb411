"""Seeded equations on a grid that can be restated: mirrored, transposed, or in other units."""

from dataclasses import dataclass

import numpy as np

import pl_penalty as pp

EQUATIONS = "heat", "wave", "schrodinger", "poisson"


@dataclass
class View:
    """Axis j of the view is the scene's axis `order[j]`, mirrored where `flips[j]`."""

    order: tuple
    flips: tuple
    length: float = 1.0
    duration: float = 1.0
    value: float = 1.0
    energy: float = 1.0

    @classmethod
    def random(cls, seed, axes, *, turns=True, decades=40):
        rng = np.random.default_rng([seed, 8])
        order = tuple(np.roll(range(axes), rng.integers(1, max(2, axes)) * turns).tolist())
        flips = (rng.random(axes) < 0.6) * turns
        return cls(order, tuple(flips.tolist()), *10.0 ** rng.uniform(-decades, decades, 4))

    def array(self, array):
        return np.flip(np.transpose(array, self.order), tuple(np.flatnonzero(self.flips)))

    def values(self, values):
        return self.value * self.array(values)


class Scene:
    """With `bounded`, it has no source or flux, and all its data lies between 2 and 3."""

    def __init__(self, seed, equation, *, most_nodes=12, kinds="DNR", bounded=False):
        self.rng = rng = np.random.default_rng([seed, 7])
        self.equation, self.bounded = equation, bounded
        self.axes = axes = int(rng.choice([1, 2, 2, 2, 3] if most_nodes > 8 else [1, 2]))
        self.shape = rng.integers(4, 1 + (most_nodes if axes < 3 else 7), axes)
        self.lengths = 10 ** rng.uniform(-0.4, 0.4, axes)
        self.initial, self.source = self._data(0.3), self._data(0) * (not bounded)
        self.conductivity, self.capacity = (self._coefficient() for _ in range(2))
        rate = np.sum((self.shape / self.lengths) ** 2)
        self.time = 10 ** rng.uniform(-1.5, 0.7) / rate ** (0.5 if equation == "wave" else 1)
        places = [(axis, side) for axis in range(axes) for side in "-+"]
        if axes > 1 and min(self.shape) > 5 and rng.random() < 0.6:
            # It may touch a wall.
            offsets = (np.indices(self.shape).T - rng.uniform(0, self.shape - 1)).T
            places.append(np.linalg.norm(offsets, axis=0) < rng.uniform(0.9, 1.9))
        self.conditions = [self._condition(place, rng.choice(list(kinds))) for place in places]
        self.interface = None
        if not bounded and rng.random() < 0.3:
            slant = np.tensordot(rng.uniform(0.2, 1, axes), np.indices(self.shape), 1)
            self.interface = slant < np.median(slant), rng.uniform(0.3, 3)

    def problem(self, view=None):
        view = view or View(tuple(range(self.axes)), (False,) * self.axes)
        order, length, duration = list(view.order), view.length, view.duration
        grid = pp.Grid(self.shape[order], [(0, each * length) for each in self.lengths[order]])
        boundary = [self._stated(view, *condition) for condition in self.conditions]
        if self.interface:
            boundary.append(pp.Interface(view.array(self.interface[0]), self.interface[1]))
        stiffness, source = view.array(self.conductivity), view.values(self.source)
        common = {"initial": view.values(self.initial), "time": self.time * duration}
        common |= {"grid": grid, "boundary": boundary}
        if self.equation == "wave":
            speed = np.sqrt(stiffness) * length / duration
            return pp.wave(speed=speed, source=source / duration**2, **common)
        if self.equation == "schrodinger":
            potential = 5 * view.array(self.capacity) / duration
            return pp.schrodinger(
                potential=potential, mass=duration / length**2 / stiffness, **common
            )
        rate = view.energy / duration
        flow = {"conductivity": stiffness * rate * length**2, "source": source * rate}
        if self.equation == "poisson":
            return pp.poisson(grid, reaction=-rate * (not self.bounded), boundary=boundary, **flow)
        return pp.heat(capacity=view.array(self.capacity) * view.energy, **flow, **common)

    def _data(self, mean):
        if self.bounded:
            # Mostly at one bound, where any overshoot shows.
            return 2.0 + (self.rng.random(self.shape) < self.rng.choice([0, 0.1, 0.9, 1]))
        return mean + self.rng.normal(size=self.shape)

    def _coefficient(self):
        return np.exp(self.rng.uniform(-0.7, 0.7, self.shape) * self.rng.integers(2))

    def _condition(self, place, kind):
        data = self._data(0)
        data = (data, data.flat[0], data.flat[0] * self.bounded)[self.rng.integers(3)]
        varies = self.equation != "poisson" and np.ndim(data) == 0 and self.rng.random() < 0.2
        alpha = 10 ** self.rng.uniform(-0.5, 1.5)
        return place, kind, alpha, data * (kind != "N" or not self.bounded), varies

    def _stated(self, view, place, kind, alpha, data, varies):
        if isinstance(place, tuple):
            axis = view.order.index(place[0])
            where = "xyz"[axis] + "-+"[(place[1] == "+") != view.flips[axis]]
        else:
            where = view.array(place)
        unit = view.value * {"D": 1, "N": 1 / view.length, "R": alpha}[kind]
        given = unit * (view.array(data) if np.ndim(data) else data)
        if varies and data:
            switch, later = 0.7 * self.time * view.duration, unit * (5 - data)

            def given(t):
                return unit * data if t < switch else later

        if kind == "R":
            return pp.Robin(where, alpha, view.length, given)
        return (pp.Dirichlet if kind == "D" else pp.Neumann)(where, given)
