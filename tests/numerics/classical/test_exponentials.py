"""The classical reference and the dense blocks, against SciPy and against 60-digit arithmetic."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.duhamel.discretisation import discretise
from pl_penalty.numerics.lchs.dense_blocks import Evolutions, rounding_estimate
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.rule import certified_quadrature
from pl_penalty.numerics.splitting import least_dissipation_norm, split
from tests.support.independent import Case, distance, normal, random_case
from tests.support.slow import slow

# The projector's entries and λt are exact in binary, so only the method's rounding is measured.
EXACT = Case(normal(np.random.default_rng(2), (5, 5)), np.arange(1.0, 6), 0.5, [3], [(0, 4, -1.0)])
EXACT_PROJECTOR = EXACT.forbidden.round(6)


def precise_exponential(generator, penalty):
    """exp(t(A − iλP)) for the exact case, to 60 digits."""
    with mpmath.workdps(60):
        total = mpmath.matrix(generator) - 1j * mpmath.mpf(penalty) * mpmath.matrix(EXACT_PROJECTOR)
        return np.array(mpmath.expm(total * EXACT.time).tolist(), dtype=complex)


@given(st.integers(0, 10**6), st.sampled_from([0.0, 3.0, 500.0, 2e4]))
def test_reference_matches_scipy(seed, penalty):
    case = random_case(seed)
    assert distance(pp.reference(case.problem), case.constrained()) < 1e-10
    assert distance(pp.reference(case.problem, penalty), case.penalised(penalty)) < 1e-9


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e15])
def test_reference_loses_nothing_at_a_huge_penalty(penalty):
    expected = precise_exponential(EXACT.generator, penalty) @ EXACT.allowed @ EXACT.initial
    assert distance(pp.reference(EXACT.problem, penalty), expected) < 1e-13


def test_reference_refuses_overflow():
    with pytest.raises(ValueError, match="grows past"):
        pp.reference(pp.Problem([[800.0]], [1], 1))


@given(st.integers(0, 10**6))
def test_splitting_rebuilds_the_generator(seed):
    generator = random_case(seed).generator
    parts = split(generator)
    rebuilt = (
        parts.growth_rate * np.eye(len(generator)) - parts.dissipation - 1j * parts.hamiltonian
    )
    np.testing.assert_allclose(rebuilt, generator, atol=1e-12)
    spectrum = linalg.eigvalsh(parts.dissipation)
    np.testing.assert_allclose(spectrum[[0, -1]], [0, parts.dissipation_norm], atol=1e-12)
    assert least_dissipation_norm(generator) <= parts.dissipation_norm + 1e-12


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("penalty", slow([2.0, 300.0, 1e4, 1e9, 1e15], 300.0, 1e9))
def test_blocks_are_in_the_interaction_picture_within_the_rounding_estimate(penalty, precise):
    parts, projector = split(EXACT.generator), EXACT.problem.projector
    rule = certified_quadrature(QUADRATURES["fitted"], parts.dissipation_norm * EXACT.time, 1e-4)
    intervals = discretise(EXACT.problem, penalty, 1e-4, 1e-3).intervals
    evolutions = Evolutions(intervals, [parts], projector, penalty, precise=precise)
    blocks = np.array([evolutions.blocks(node)[0] for node in rule.nodes])
    back = precise_exponential(np.zeros((5, 5)), -penalty)
    energies = rule.nodes[:, None, None] * parts.dissipation + parts.hamiltonian
    expected = [
        linalg.block_diag(back @ precise_exponential(-1j * energy, penalty), np.eye(3))
        for energy in energies
    ]
    error = np.abs(rule.weights) @ np.linalg.norm(blocks - expected, 2, axis=(1, 2))
    estimate = rounding_estimate(parts, 5, penalty, EXACT.time, precise=precise)
    assert error <= 2 * estimate
    if precise:
        assert estimate < 1e-12
