"""Gradients in parameters that are zero or have a weak effect, whatever their units."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support.gradients import central_differences, gradient_of
from tests.support.slow import quick

HELD = [pp.Dirichlet("walls")]
THIN = pp.Grid(9, [(0, 1e-4)])
X = np.linspace(0, 1, 7)


def middle(values):
    return values[4]


def test_a_reaction_at_zero_in_a_thin_rod():
    found = gradient_of(
        lambda rate: pp.poisson(THIN, 1e8, reaction=rate, boundary=HELD), 0.0, loss=middle
    )
    # The change is 1e8 times the square of the inverse Laplacian, applied to ones.
    inverse = linalg.inv(linalg.toeplitz([2, -1, 0, 0, 0, 0, 0])) * (1e-4 / 8) ** 2
    assert found == pytest.approx(1e8 * (inverse @ inverse).sum(axis=1)[3], rel=1e-5, abs=0)
    assert found == pytest.approx(1.318e-10, rel=1e-3, abs=0)


def test_a_zero_beside_a_temperature_in_one_array():
    def build(p):
        ends = [pp.Dirichlet("walls", p[1])]
        return pp.poisson(THIN, 1e12 + p[0], conductivity=150, boundary=ends)

    found = gradient_of(build, [0.0, 300.0], loss=middle)
    np.testing.assert_allclose(found, [1e-8 / 8 / 150, 1], rtol=1e-5)


class Rod(NamedTuple):
    """A rod of unit length that is held on the left and loses heat on the right."""

    conductivity: float
    source: np.ndarray
    reaction: float
    velocity: float
    left: float
    transfer: float
    initial: np.ndarray

    @classmethod
    def at(cls, p):
        """Every parameter may be zero. Some are added to data, and some enter nonlinearly."""
        source = 3 * np.exp(-(((X - 0.3) / 0.08) ** 2)) + p[1]
        return cls(np.exp(p[0]), source, np.tanh(p[2]), p[3], 0.7 + p[4], 0.5 + p[5], p[6] * X)

    def by_scipy(self, time):
        """The values by differences, with a ghost node and a one-sided flow on the right."""
        second, first = (linalg.toeplitz([a, b, *[0] * 5]) for a, b in [(-2.0, 1), (0.0, 1)])
        second[-1, -2:] = 2, -2 - 2 * self.transfer / 6
        matrix = 36 * self.conductivity * second + self.reaction * np.eye(7)
        matrix -= 3 * self.velocity * (np.triu(first) - np.tril(first))
        matrix[-1, -2:] += self.velocity * np.array([3, -6])
        steady = -linalg.solve(matrix[1:, 1:], self.source[1:] + self.left * matrix[1:, 0])
        if time:
            steady += linalg.expm(time * matrix[1:, 1:]) @ (self.initial[1:] - steady)
        return np.r_[self.left, steady]

    def stated(self, time, length, duration, degree):
        """The problem when the units of length, time and temperature have these sizes."""
        grid = pp.Grid(7, [(0, length)])
        cooled = pp.Robin("x+", self.transfer / length, 1.0, tie=False)
        options = {
            "conductivity": self.conductivity * length**2 / duration,
            "reaction": self.reaction / duration,
            "velocity": self.velocity * length / duration,
            "source": self.source * degree / duration,
            "boundary": [pp.Dirichlet("x-", self.left * degree), cooled],
        }
        if time:
            return pp.heat(grid, self.initial * degree, time * duration, **options)
        return pp.poisson(grid, **options)


@pytest.mark.parametrize("seed", quick(range(16), 0, 1))
def test_a_gradient_changes_with_the_units_only_as_it_should(seed):
    rng, time = np.random.default_rng(seed), 0.08 * (seed % 2)
    length, duration, degree = 10 ** rng.uniform(-7, 7, 3)
    units = 10 ** rng.uniform(-14, 14, 7)
    point = rng.uniform(0.1, 0.4, 7) * (rng.random(7) < 0.3)
    weights = rng.uniform(0.5, 2, 7)
    found = gradient_of(
        lambda p: Rod.at(p / units).stated(time, length, duration, degree),
        point * units,
        loss=lambda values: (weights * values).sum() / degree,
    )
    expected = central_differences(lambda p: Rod.at(p).by_scipy(time), point, weights.dot)
    np.testing.assert_allclose(found * units, expected, rtol=1e-4, atol=1e-6)


def nonnegative(p):
    if np.any(p < 0):
        raise ValueError("It is below zero.")
    return p


SLOPES = {
    "exponential": (np.exp, 1),
    "saturating": (lambda p: 2 + np.tanh(p), 1),
    "periodic": (lambda p: 2 + np.sin(3 * p), 3),
    "saturating from nothing": (np.tanh, 1),
    "root": (lambda p: np.hypot(1, p), 0),
    "square": (lambda p: 1 + p**2, 0),
    "cube": (lambda p: 1 + p**3, 0),
    "kink": (lambda p: 1 + min(p, 0), 0.5),
    "dead band": (lambda p: 1 + max(p - 5, 0), 0),
    "lower bound": (lambda p: np.exp(2 * nonnegative(p)), 2),
    "upper bound": (lambda p: np.exp(2 * nonnegative(-p)), -2),
}


@pytest.mark.parametrize("unit", quick([1e-19, 1e-8, 1.0, 1e9, 1e20], 1e-8, 1e20))
@pytest.mark.parametrize(
    "name", quick(SLOPES, "exponential", "saturating from nothing", "lower bound")
)
def test_a_zero_that_enters_nonlinearly(name, unit):
    source, slope = SLOPES[name]
    found = gradient_of(
        lambda p: pp.Steady(-np.diag([1, 2]), source(p / unit) * np.array([1, 4])),
        0.0,
        loss=lambda values: values[1],
    )
    assert found * unit == pytest.approx(2 * slope, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("unit", quick([1e-19, 1.0, 1e9], 1e9))
@pytest.mark.parametrize("source", [lambda p: np.exp(p) - 1, lambda p: -np.sin(np.pi + p)])
def test_data_that_cancel_to_zero(source, unit):
    def build(p):
        return pp.Steady(-np.diag([1, 2]), source(p / unit) * np.array([1, 4]))

    found = gradient_of(build, 0.0, loss=lambda values: values[1])
    assert found * unit == pytest.approx(2, rel=1e-5)


LENGTHS = quick([1e-9, 1e-4, 1.0, 1e8], 1e-9)


@pytest.mark.parametrize("length", LENGTHS)
def test_a_resistance_at_zero(length):
    """The flux is 1 / (length + resistance), and u is that times the distance to the cold end."""

    def build(resistance, surfaces="cut"):
        joint = pp.Interface(pp.HalfSpace(1, 0.53 * length), resistance=resistance)
        ends = [pp.Dirichlet("x-", 1.0), pp.Dirichlet("x+"), joint]
        return pp.poisson(pp.Grid(9, [(0, length)]), 0.0, boundary=ends, surfaces=surfaces)

    assert gradient_of(build, 0.0, loss=lambda u: u[6]) * length == pytest.approx(-0.25, rel=1e-4)
    # On a staircase, a contact without resistance is a tie, which any resistance opens.
    with pytest.warns(UserWarning, match="also changes the set of held nodes"):
        found = gradient_of(lambda p: build(p, "staircase"), 0.0, loss=lambda u: u[6])
    assert found * length == pytest.approx(-0.25, rel=1e-4)


@pytest.mark.parametrize("length", LENGTHS)
def test_a_conductivity_at_zero(length):
    """With reaction −1, u is the source, plus the conductivity times its second derivative."""

    def build(conductivity):
        grid, source = pp.Grid(9, [(0, length)]), lambda x: (x / length) ** 3
        return pp.poisson(grid, source, conductivity=conductivity, reaction=-1.0, boundary=HELD)

    assert gradient_of(build, 0.0, loss=middle) * length**2 == pytest.approx(3.0, rel=1e-4)


@pytest.mark.parametrize("biot", quick([0.0, 1e-7], 1e-7))
@pytest.mark.parametrize("length", LENGTHS)
def test_a_wall_that_barely_loses_heat(length, biot):
    """At the end, u = (300 + 200 biot) / (1 + biot), where biot = transfer · length."""

    def build(transfer):
        ends = [pp.Dirichlet("x-", 300.0), pp.Robin("x+", transfer, 1.0, 200 * transfer)]
        return pp.poisson(pp.Grid(9, [(0, length)]), 0.0, boundary=ends)

    found = gradient_of(build, biot / length, loss=lambda u: u[8])
    assert found / length == pytest.approx(-100, rel=1e-4)


@pytest.mark.parametrize("radius", quick([0.17, 0.125], 0.17))
@pytest.mark.parametrize("length", LENGTHS)
def test_a_region_at_the_origin(length, radius):
    """With a radius of 0.125, its surface lies on nodes."""

    def build(centre, surfaces="cut"):
        held = [*HELD, pp.Dirichlet(pp.Ball(centre, radius * length), 1.0)]
        grid = pp.Grid(9, [(-length / 2, length / 2)])
        return pp.poisson(grid, 0.0, boundary=held, surfaces=surfaces)

    # On the right, u falls along a line from the ball's surface to the wall.
    found = gradient_of(build, 0.0, loss=lambda u: u[7])
    assert found * length == pytest.approx(0.125 / (0.5 - radius) ** 2, rel=1e-4)
    with pytest.raises(ValueError, match="centre changes the set of held nodes"):
        gradient_of(lambda centre: build(centre, "staircase"), 0.0)


def test_a_zero_with_no_effect_is_warned_of():
    with pytest.warns(UserWarning, match="gradient in unused is zero"):
        assert gradient_of(lambda unused: pp.poisson(THIN, 1e8, boundary=HELD), 0.0, 1e-2) == 0


@pytest.mark.parametrize("is_bounded", quick([False, True], True))
def test_fields_of_zeros_in_one_array_take_few_problems(is_bounded):
    size, builds = 65, []
    grid = pp.Grid(size, [(0, 1e-4)])

    def build(p):
        builds.append(None)
        heating, loss = np.split(nonnegative(p) if is_bounded else p, 2)
        return pp.poisson(grid, 1e20 + heating, reaction=-loss, boundary=HELD)

    found = gradient_of(build, np.zeros(2 * size), 1e-5, loss=lambda u: u[20])
    inverse = linalg.inv(linalg.toeplitz([2, -1, *[0] * (size - 4)])) * (1e-4 / (size - 1)) ** 2
    expected = np.pad([inverse[19], -inverse[19] * 1e20 * inverse.sum(axis=1)], [(0, 0), (1, 1)])
    np.testing.assert_allclose(found.reshape(2, -1), expected, rtol=1e-3)
    assert len(builds) < 80
