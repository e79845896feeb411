"""Seeded problems that defeat plain double precision, with answers from mpmath or a closed form.

Each function takes a seed and a `kind`: "general" suits the paper's method, "hermitian" the walk
too, and "steady" gives a steady problem.
"""

from typing import NamedTuple

import mpmath
import numpy as np
from scipy import linalg, sparse

import pl_penalty as pp
from tests.support.independent import constraints, normal, random_pins_and_ties


class Solved(NamedTuple):
    problem: pp.Problem
    answer: np.ndarray


@mpmath.workdps(90)
def precise_answer(generator, source, rows, values, initial=None, time=None):
    """The constrained solution for these very numbers. Without a time, the steady one."""
    a, b, c, d = (mpmath.matrix(np.asarray(x).tolist()) for x in (generator, source, rows, values))
    inverse = c.H * (c * c.H) ** -1
    lift, allowed = inverse * d, mpmath.eye(a.rows) - inverse * c
    inner, force = allowed * a * allowed, allowed * (a * lift + b)
    if time is None:
        final = lift - (inner + mpmath.mnorm(a) * inverse * c) ** -1 * force
    else:
        bordered = mpmath.zeros(a.rows + 1)
        bordered[: a.rows, : a.rows], bordered[: a.rows, a.rows] = inner, force
        whole = mpmath.expm(bordered * time)
        start = allowed * mpmath.matrix(np.asarray(initial).tolist())
        final = lift + whole[: a.rows, : a.rows] * start + whole[: a.rows, a.rows]
    return np.array([complex(entry) for entry in final])


class Draw:
    """A small, tame problem with pins, ties and linear rows, for a family to spoil."""

    def __init__(self, seed, kind, num_linear):
        self.rng = rng = np.random.default_rng([seed, 6])
        self.size = size = int(rng.integers(3 + 2 * num_linear, 9))
        self.kind, self.is_complex, self.is_sparse = kind, seed % 3 == 2, seed % 2 == 1
        self.pins, self.ties = random_pins_and_ties(rng, size - num_linear - 1, self.is_complex)
        if not num_linear and not self.ties:
            self.pins, self.ties = [], [(size - 1, 0, 0.7)]
        noise = self.normal(size, size) / np.sqrt(size)
        self.generator = -noise @ noise.conj().T - 0.4 * np.eye(size)
        if kind == "general" or (kind == "steady" and seed % 4 == 0):
            self.generator = self.generator + noise - noise.conj().T
        self.linear, self.time = self.normal(num_linear, size), rng.uniform(0.2, 1.5)
        self.initial, self.met = self.normal(size), self.normal(size) * rng.integers(2)
        self.source = self.normal(size) * (kind == "steady" or rng.integers(2))

    def normal(self, *shape):
        return normal(self.rng, shape, self.is_complex)

    @property
    def rows(self):
        unit = np.eye(self.size)
        ties = (unit[a] - ratio * unit[b] for a, b, ratio in self.ties)
        return np.vstack([unit[self.pins], *ties, self.linear])

    def solved(self):
        values = self.rows @ self.met
        pins, ties, linear = np.split(values, np.cumsum([len(self.pins), len(self.ties)]))
        stated = [pp.Pin(self.pins, pins), *map(pp.LinearConstraint, self.linear, linear)]
        stated += [pp.Tie(*tie, offset) for tie, offset in zip(self.ties, ties, strict=True)]
        given = sparse.csr_array(self.generator) if self.is_sparse else self.generator
        data, start = (self.generator, self.source, self.rows, values), (self.initial, self.time)
        if self.kind == "steady":
            return Solved(pp.Steady(given, self.source, constraints=stated), precise_answer(*data))
        problem = pp.Problem(given, *start, source=self.source, constraints=stated)
        return Solved(problem, precise_answer(*data, *start))


def nearly_dependent(seed, kind):
    """The last row is a mix of the other constraints, but for 1e-4 to 1e-10 of its size."""
    draw = Draw(seed, kind, 2)
    others = draw.rows[:-1]
    apart = linalg.null_space(others)[:, 0].conj() * 10.0 ** draw.rng.uniform(-10, -4)
    mix = draw.normal(len(others)) @ others
    draw.linear[-1] = (mix / linalg.norm(mix) + apart) * 10.0 ** draw.rng.uniform(-30, 30)
    return draw.solved()


def mostly_forbidden(seed, kind):
    """The initial data, the source or the generator has a forbidden part of up to 1e12."""
    draw = Draw(seed, kind, seed // 2 % 2)
    mix = draw.rows.conj().T @ draw.normal(len(draw.rows))
    huge, spoiled = 10.0 ** draw.rng.uniform(2, 12), draw.rng.integers(1, 8)
    draw.initial = draw.initial + huge * mix * (spoiled & 1)
    draw.source = draw.source + huge * mix * bool(spoiled & 2)
    if spoiled & 4:
        spoilt = draw.generator - huge * np.outer(mix, mix.conj())
        # Rounding must not make a Hermitian generator otherwise.
        draw.generator = spoilt if kind == "general" else (spoilt + spoilt.conj().T) / 2
    return draw.solved()


def extreme_units(seed, kind):
    """The unit of time and that of the values are each up to 1e±140 from ordinary."""
    draw = Draw(seed, kind, seed // 2 % 2)
    duration, unit = 10.0 ** draw.rng.uniform(-140, 140, 2)
    if seed % 4 == 1 and kind != "steady":
        duration, unit = duration**2, 1.0
    draw.generator, draw.time = draw.generator / duration, draw.time * duration
    draw.initial, draw.met = draw.initial * unit, draw.met * unit
    draw.source = draw.source * unit / duration
    return draw.solved()


def pulsed(seed, kind):
    """A pulse of 1e-2 to 1e-9 of the time, in the source, a pinned value or the generator."""
    draw = Draw(seed, kind, 0)
    rng, time, generator = draw.rng, draw.time, draw.generator
    start = time * rng.uniform(0.01, 0.9) * 10.0 ** -rng.integers(4)
    end = start + time * 10.0 ** rng.uniform(-9, -2)
    place, width = seed % (3 if kind == "general" else 2), end - start
    kick, held = draw.normal(draw.size) / width, draw.normal(1)[0] / width
    turn = draw.normal(draw.size, draw.size) / (3 * width)
    initial = draw.initial * (place == 2 or rng.integers(2))

    def during(t):
        return start <= t < end if seed % 4 < 2 else start < t <= end

    first, second, ratio = draw.ties[0]
    offset = (lambda t: held * during(t)) if place == 1 else 0.0
    stated = [*constraints(draw.pins, draw.ties[1:]), pp.Tie(first, second, ratio, offset)]
    problem = pp.Problem(
        (lambda t: generator + turn * during(t)) if place == 2 else generator,
        initial,
        time,
        source=(lambda t: draw.source + kick * during(t)) if place == 0 else draw.source,
        constraints=stated,
        events=[end, start],
    )
    free, lift = linalg.null_space(draw.rows), linalg.pinv(draw.rows)[:, len(draw.pins)]
    state = np.r_[free.conj().T @ initial, 1.0]
    for duration, is_on in (start, False), (width, True), (time - end, False):
        matrix = generator + turn * (is_on and place == 2)
        force = draw.source + (kick, held * matrix @ lift, 0)[place] * is_on
        bordered = np.pad(free.conj().T @ np.c_[matrix @ free, force], [(0, 1), (0, 0)])
        state = linalg.expm(duration * bordered) @ state
    return Solved(problem, free @ state[:-1])
