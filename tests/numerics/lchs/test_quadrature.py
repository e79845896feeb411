import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

import pl_penalty as pp
from pl_penalty.numerics.lchs.dense_blocks import MOST_WEIGHT, MOST_WEIGHTED_NODE
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.certificate import certificate
from pl_penalty.numerics.lchs.quadrature.rule import certified_quadrature
from tests.support.independent import normal

ERRORS = 1e-2, 1e-3, 1e-6
FITTED_TARGETS = {4: (8, 11, 24), 16: (19, 30, 68), 64: (68, 106, 236)}
LOW_SOMMA_TERMS = {4: (87, 141, 389), 16: (135, 209, 509), 64: (333, 475, 987)}


def rule(name, tau, error):
    return certified_quadrature(QUADRATURES[name], tau, error)


def operator_error(quadrature, tau, seed):
    """The true error for a random L whose spectrum spans [0, τ], and a non-commuting H."""
    rng = np.random.default_rng(seed)
    dissipation = np.diag([0, tau, *rng.uniform(0, tau, 3)])
    noise = normal(rng, (5, 5)) * 10 ** rng.uniform(-2, 1)
    hamiltonian = noise + noise.conj().T
    energies, vectors = np.linalg.eigh(quadrature.nodes[:, None, None] * dissipation + hamiltonian)
    phases = quadrature.weights[:, None] * np.exp(-1j * energies)
    total = np.einsum("kij,kj,klj->il", vectors, phases, vectors.conj())
    return linalg.norm(total - linalg.expm(-dissipation - 1j * hamiltonian), 2)


@pytest.mark.parametrize("tau", FITTED_TARGETS)
def test_fitted_terms_and_alpha(tau):
    for error, target in zip(ERRORS, FITTED_TARGETS[tau], strict=True):
        quadrature = rule("fitted", tau, error)
        assert quadrature.nodes.size <= 1.15 * target
        assert quadrature.alpha <= 2.5
        assert operator_error(quadrature, tau, seed=1) <= error


@pytest.mark.parametrize("tau", LOW_SOMMA_TERMS)
def test_low_somma_uses_the_published_parameters(tau):
    assert tuple(rule("low-somma", tau, e).nodes.size for e in ERRORS) == LOW_SOMMA_TERMS[tau]


@pytest.mark.parametrize("name", QUADRATURES)
@given(log_tau=st.floats(-4, 2.3), digits=st.floats(0.5, 8), seed=st.integers(0, 10**6))
def test_the_certificate_bounds_the_true_error(name, log_tau, digits, seed):
    tau, error = 10**log_tau, 10 ** -(digits / 5 + 0.4 if name == "cauchy" else digits)
    quadrature = rule(name, tau, error)
    assert operator_error(quadrature, tau, seed) <= quadrature.error + 1e-12
    assert quadrature.error <= error
    # The rounding estimate relies on these two.
    assert quadrature.alpha <= MOST_WEIGHT
    assert np.abs(quadrature.weights * quadrature.nodes).sum() <= MOST_WEIGHTED_NODE


def test_the_certificate_is_carlsons_bound_at_its_best_tail_rate():
    nodes, weights, tau = np.array([-2.1, 0.3, 40.0]), np.array([0.2j, 0.7, -0.1 + 0.05j]), 9.0

    def residual(x, order):
        terms = weights * (-1j * nodes) ** order * np.exp(-1j * nodes * x)
        return abs(terms.sum() - (-1) ** order * math.exp(-x)) ** 2

    value, slope = (integrate.quad(residual, 0, tau, (n,), limit=500)[0] for n in (0, 1))
    ends, rates = residual(0, 0) + residual(tau, 0), np.logspace(-2, 3, 5001)
    best = ((value + ends / (2 * rates)) * (slope + ends * rates / 2)).min() ** 0.25
    assert certificate(nodes, weights, tau) == pytest.approx(best, rel=1e-6)


def test_long_times_cost_terms_in_proportion():
    short, long = rule("fitted", 64, 1e-3), rule("fitted", 1280, 1e-3)
    assert long.nodes.size <= 20 * short.nodes.size
    assert long.alpha <= 2.5
    assert operator_error(long, 1280, seed=3) <= 1e-3


@pytest.mark.parametrize("name", ["fitted", "low-somma"])
def test_an_error_below_rounding_is_refused(name):
    with pytest.raises(pp.ToleranceError, match="rounding"):
        rule(name, 4, 1e-18)
