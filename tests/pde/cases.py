"""Heat problems whose continuum solution is a known factor times the initial data."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import j0

import pl_penalty as pp


@dataclass
class Mode:
    initial: Callable
    where: object
    time: float
    factor: float
    circuit_shape: tuple
    circuit_grid_error: float
    grid_options: dict = field(default_factory=dict)

    def problem(self, shape):
        grid = pp.Grid(shape, **self.grid_options)
        return pp.heat(grid, self.initial, self.time, boundary=[pp.Dirichlet(self.where)])

    def exact(self, problem):
        return self.factor * self.initial(*problem.grid.coordinates)


CASES = {
    "rectangle": Mode(
        lambda x, y: np.sin(np.pi * x / 2) * np.sin(np.pi * y),
        "walls",
        time=0.1,
        factor=0.291213,
        circuit_shape=(8, 16),
        circuit_grid_error=0.01,
        grid_options={"bounds": [(0, 2), (0, 1)]},
    ),
    "disk": Mode(
        lambda x, y: j0(2.404826 * np.hypot(x, y)) * (np.hypot(x, y) < 1),
        ~pp.Ball((0, 0), 1),
        time=0.1,
        factor=0.560841,
        circuit_shape=(14, 17),
        circuit_grid_error=0.1,
        grid_options={"bounds": [(-1, 1), (-1, 1)]},
    ),
    "periodic strip": Mode(
        lambda x, y: np.sin(2 * np.pi * x) * np.sin(np.pi * y),
        "walls",
        time=0.02,
        factor=0.372708,
        circuit_shape=(16, 8),
        circuit_grid_error=0.02,
        grid_options={"periodic": (True, False)},
    ),
}
