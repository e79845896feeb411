"""Seeded random problems with sources, values, linear constraints and functions of t."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.integrate import solve_ivp

import pl_penalty as pp
from tests.support.independent import Case, normal, random_case

SHAPES = {
    "zero": None,
    "constant": None,
    "wavy": lambda s: np.sin(5 * s + 0.3),
    "growing": lambda s: s**2,
    "switched": lambda s: float(s > SWITCH),
    "kinked": lambda s: abs(s - SWITCH),
}
SWITCH = 0.37


@dataclass
class Data:
    """steady + shape(t / time) · change."""

    steady: np.ndarray
    change: np.ndarray
    shape: object
    time: float

    def __call__(self, t):
        return self.steady + (self.shape(t / self.time) * self.change if self.shape else 0)

    def given(self, pick=lambda whole: whole):
        """As a user would pass it: a function only if it varies."""
        return (lambda t: pick(self(t))) if self.shape else pick(self.steady)


@dataclass
class ForcedCase:
    base: Case
    generator: Data
    source: Data
    linear: np.ndarray
    values: Data

    @property
    def problem(self):
        base, values = self.base, self.values
        pins, pairs = len(base.pins), len(base.pins) + len(base.ties)
        first, second, ratio = zip(*base.ties, strict=True) if base.ties else ([], [], [])
        constraints = [
            pp.Pin(base.pins, values.given(lambda whole: whole[:pins])),
            pp.Tie(first, second, ratio, values.given(lambda whole: whole[pins:pairs])),
        ]
        if len(self.linear):
            rest = values.given(lambda whole: whole[pairs:])
            constraints.append(pp.LinearConstraint(self.linear, rest))
        generator = self.generator.given(sparse.csr_array if base.as_sparse else np.array)
        source = self.source.given()
        return pp.Problem(
            generator, base.initial, base.time, source=source, constraints=constraints
        )

    @property
    def rows(self):
        unit = np.eye(len(self.base.initial))
        ties = [unit[a] - ratio * unit[b] for a, b, ratio in self.base.ties]
        return np.vstack([unit[self.base.pins], *ties, self.linear])

    def constrained(self):
        free, inverse = linalg.null_space(self.rows), linalg.pinv(self.rows)

        def whole(t, weights):
            return free @ weights + inverse @ self.values(t)

        def slope(t, weights):
            return free.conj().T @ (self.generator(t) @ whole(t, weights) + self.source(t))

        return whole(self.base.time, self._integrate(slope, free.conj().T @ self.base.initial))

    def penalised(self, penalty):
        rows, inverse = self.rows, linalg.pinv(self.rows)

        def miss(t, vector):
            return inverse @ (rows @ vector - self.values(t))

        def slope(t, vector):
            return self.generator(t) @ vector + self.source(t) - 1j * penalty * miss(t, vector)

        return self._integrate(slope, self.base.initial - miss(0, self.base.initial))

    def _integrate(self, slope, state):
        scale = linalg.norm(np.r_[state, self.source.steady, self.values.steady])
        # Without forcing, the answer may decay far below the data.
        scale *= 1 if self.source.steady.any() or self.values.steady.any() else 1e-30
        for start, end in itertools.pairwise(self.base.time * np.array([0, SWITCH, 1])):
            span = start + 1e-15 * end, end * (1 - 1e-15)
            run = solve_ivp(slope, span, state + 0j, "DOP853", rtol=1e-12, atol=1e-14 * scale)
            state = run.y[:, -1]
        return state


def forced_case(seed, sizes=(2, 16)):
    """Each of the generator, the source and the values takes a shape in time of its own."""
    base, rng = random_case(seed, sizes), np.random.default_rng([seed, 1])
    size, is_complex = len(base.initial), np.iscomplexobj(base.initial)
    scale, held = linalg.norm(base.initial) / np.sqrt(size), len(base.pins) + len(base.ties)
    linear = normal(rng, (min(rng.integers(3), size - held - 1), size), is_complex)

    def data(shape, size, kind):
        steady, change = size * (kind != "zero") * normal(rng, (2, *shape), is_complex)
        return Data(steady, change, SHAPES[kind], base.time)

    kinds = rng.choice(list(SHAPES), 3)
    generator = data((size, size), size**-0.5, kinds[0])
    generator.steady = base.generator
    source, values = data((size,), scale, kinds[1]), data((held + len(linear),), scale, kinds[2])
    if kinds[1] != "zero" and rng.random() < 0.25:
        base.initial = 0 * base.initial
    return ForcedCase(base, generator, source, linear, values)
