"""The walk's scalar mathematics, against closed forms and quadrature."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special
from scipy.integrate import quad

import pl_penalty as pp
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.numerics.duhamel.forcing import Forcing
from pl_penalty.numerics.walk import chebyshev
from pl_penalty.numerics.walk.angles import angles_for, scales_of
from pl_penalty.numerics.walk.inputs import Inputs
from pl_penalty.numerics.walk.responses import FirstOrder, SecondOrder, responses
from pl_penalty.numerics.walk.spectrum import top_of_spectrum
from tests.support.independent import normal


def signal_amplitude(angles, points):
    """The amplitude of |0⟩ after the layers, by 2 × 2 matrices at each point z."""
    off, on = np.ones_like(points), np.zeros_like(points)
    layers = list(zip(angles.twists[:, 0], angles.tilts[:, 0], strict=True))
    for position, (twist, tilt) in enumerate(layers):
        off, on = off * np.exp(-0.5j * twist), on * np.exp(0.5j * twist)
        cos, sin = np.cos(tilt / 2), np.sin(tilt / 2)
        off, on = cos * off - sin * on, sin * off + cos * on
        on = on * points if position < len(layers) - 2 else on
    return off


def check_angles(series):
    row = series / scales_of(series[None])[0]
    angles, points = angles_for(row[None]), np.exp(1j * np.linspace(0.01, 6, 40))
    miss = np.abs(signal_amplitude(angles, points) - np.polyval(row[::-1], points)).max()
    assert miss < 1e-14 * (10 + series.size)
    assert angles.misses[0] < 1e-14 * (10 + series.size)


@given(st.integers(0, 600), st.booleans(), st.integers(0, 100))
def test_the_angles_give_any_polynomial(degree, is_complex, seed):
    check_angles(normal(np.random.default_rng(seed), degree + 1, is_complex))


def test_the_angles_hold_at_a_high_degree_with_vanishing_ends():
    orders = np.arange(1500)
    check_angles(special.jv(orders, 1400) * 1j**orders)
    check_angles(special.ive(orders, 2e4))


def test_a_loose_complement_shows_in_the_miss():
    row = np.r_[1.0, np.zeros(198), 0.999]
    row *= 0.9999 / row.sum()
    loose, points = angles_for(row[None], error=0.1), np.exp(1j * np.linspace(0, 6, 500))
    miss = np.abs(signal_amplitude(loose, points) - np.polyval(row[::-1], points)).max()
    assert 1e-10 < miss <= loose.misses[0]


def test_the_series_of_heat_is_made_of_bessel_functions():
    series, _ = chebyshev.fitted(lambda h: np.exp(3 * h)[None], 0.0, 100.0, 1, 1e-12)
    orders = np.arange(series.shape[1])
    assert series[0] == pytest.approx((2 - (orders == 0)) * special.ive(orders, 300), abs=1e-14)
    short, tail = chebyshev.cut(series, 1e-4)
    x = np.linspace(-1, 1, 1001)
    miss = np.abs(np.polynomial.chebyshev.chebval(x, short[0]) - np.exp(300 * (x - 1))).max()
    assert miss == pytest.approx(tail, rel=1e-6)
    assert tail <= 1e-4 < tail + abs(short[0, -1])


def test_fitting_noise_comes_to_an_end():
    noise = np.random.default_rng(0).normal
    series, tail = chebyshev.fitted(lambda h: noise(size=(1, h.size)), 0.0, 1.0, 10, 1e-9)
    assert series.shape[1] < 1000
    assert tail > 1


@pytest.mark.parametrize(
    ("mode", "kernel"),
    [
        (FirstOrder(0.0, 1.0), lambda h, age: np.exp(h * age)),
        (FirstOrder(-0.3, 1j), lambda h, age: np.exp((1j * h - 0.3) * age)),
        (SecondOrder(), lambda h, age: np.sin(np.sqrt(-h) * age) / np.sqrt(-h)),
    ],
    ids=["heat", "schrodinger", "wave"],
)
@pytest.mark.parametrize("begin", [0.0, 0.3, 1.1])
def test_a_response_is_duhamels_integral(mode, kernel, begin):
    def profile(t):
        return np.sin(3 * t) if t < 0.7 else 2 - t**2

    smooth = Piecewise.fit(lambda t: np.array([profile(t)]), np.array([0, 0.7, 2.0]))
    inputs = Inputs(np.eye(2), 0.0, Forcing(smooth, np.array([[0], [1.5], [0]])))
    eigenvalues = -np.array([1e-9, 0.4, 30, 70, 300, 5000 if isinstance(mode, SecondOrder) else 9])
    for h, found in zip(
        eigenvalues, responses(mode, inputs, eigenvalues, begin, 2)[1], strict=True
    ):
        options = {"points": [0.7], "limit": 2000, "complex_func": True, "epsabs": 1e-12}
        expected = quad(lambda t, h=h: kernel(h, 2 - t) * profile(t), begin, 2, **options)[0]
        assert found == pytest.approx(expected + 1.5 * kernel(h, 1.3) * (begin < 0.7), abs=1e-10)


@pytest.mark.parametrize("shape", [(40,), (30, 21), (17, 19, 18)], ids=["dense", "LU", "Lanczos"])
def test_the_top_of_a_laplacians_spectrum(shape):
    matrix, exact = sparse.csr_array((1, 1)), np.zeros(1)
    for count in shape:
        line = sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(count, count))
        matrix = sparse.csr_array(sparse.kronsum(line, matrix))
        exact = np.add.outer(exact, 2 * np.cos(np.pi * np.arange(1, count + 1) / (count + 1)) - 2)
    first, second, *_ = exact = np.sort(exact, axis=None)[::-1]
    encoding = pp.WalkEncoding(matrix)
    found, uncertainty = top_of_spectrum(matrix, encoding.projector, encoding.internal)
    assert abs(found[0] - first) <= uncertainty + 1e-14 < 1e-10
    assert second - 1e-14 <= found[1] < second + (first - second) / 10
