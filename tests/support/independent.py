"""Answers built from SciPy alone, and seeded random problems to compare them on."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

import pl_penalty as pp


def distance(values, expected):
    return linalg.norm(np.ravel(values) - np.ravel(expected)) / linalg.norm(np.ravel(expected))


def order(sizes, errors):
    """The fitted order of convergence."""
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def projector_matrix(size, pins=(), ties=(), linear=()):
    """The projector onto the constraints' row space. A tie is (first, second, ratio)."""
    unit = np.eye(size)
    rows = [unit[pin] for pin in pins] + [unit[a] - ratio * unit[b] for a, b, ratio in ties]
    rows += [np.pad(row, (0, size - len(row))) for row in linear]
    return linalg.pinv(np.array(rows)) @ np.array(rows) if rows else np.zeros((size, size))


def stencil_matrix(weights, shape):
    """(A v)[i] = Σ w · v[i + offset], entry by entry."""
    matrix = np.zeros((np.prod(shape),) * 2, dtype=complex)
    for row, node in enumerate(np.ndindex(*shape)):
        for offset, weight in weights.items():
            matrix[row, np.ravel_multi_index(np.add(node, offset), shape, mode="wrap")] += weight
    return matrix


def constraints(pins=(), ties=(), linear=()):
    return [pp.Pin(list(pins)), *(pp.Tie(*tie) for tie in ties), *map(pp.LinearConstraint, linear)]


def normal(rng, shape, is_complex=True):
    return (
        rng.normal(size=shape) + 1j * rng.normal(size=shape)
        if is_complex
        else rng.normal(size=shape)
    )


def wavy_field(rng, grid, mean, swing):
    slopes, offset = rng.normal(size=grid.ndim) * 3, rng.uniform(0, 6)
    return mean + swing * np.sin(np.tensordot(slopes, grid.coordinates, 1) + offset)


def random_pins_and_ties(rng, size, is_complex=True):
    """Disjoint pins and ties that leave at least one direction free."""
    order = rng.permutation(size).tolist()
    pins = [order.pop() for _ in range(rng.integers(0, size // 3 + 1))]
    ties = []
    for _ in range(rng.integers(0, len(order) // 2 + 1)):
        ratio = 1.0 if rng.random() < 0.3 else normal(rng, (), is_complex).item()
        ties.append((order.pop(), order.pop(), ratio))
    return pins, ties


@dataclass
class Case:
    generator: np.ndarray
    initial: np.ndarray
    time: float
    pins: list
    ties: list
    as_sparse: bool = False

    @property
    def problem(self):
        matrix = sparse.coo_matrix(self.generator) if self.as_sparse else self.generator
        return pp.Problem(
            matrix, self.initial, self.time, constraints=constraints(self.pins, self.ties)
        )

    @property
    def forbidden(self):
        return projector_matrix(len(self.initial), self.pins, self.ties)

    @property
    def allowed(self):
        return np.eye(len(self.initial)) - self.forbidden

    def constrained(self):
        allowed = self.allowed
        return linalg.expm(self.time * allowed @ self.generator @ allowed) @ allowed @ self.initial

    def penalised(self, penalty):
        propagator = linalg.expm(self.time * (self.generator - 1j * penalty * self.forbidden))
        return propagator @ self.allowed @ self.initial


KINDS = "general", "non-normal", "stiff", "unstable", "oscillating"


def random_case(seed, sizes=(2, 40)):
    """The kinds take turns, and so do real and complex data, and dense and sparse storage."""
    rng = np.random.default_rng(seed)
    size, is_complex = int(rng.integers(sizes[0], sizes[1] + 1)), seed % 2 == 1
    noise = normal(rng, (size, size), is_complex) / np.sqrt(size)
    generator = {
        "general": noise,
        "non-normal": 3 * np.triu(noise, 1) - np.diag(rng.uniform(0, 2, size)),
        "stiff": -4 * noise @ noise.conj().T + 0.5 * noise,
        "unstable": 1.5 * noise + rng.uniform(1, 3) * np.eye(size),
        "oscillating": 6 * (noise - noise.conj().T) - np.diag(rng.uniform(0, 1, size)),
    }[KINDS[seed % len(KINDS)]]
    initial = normal(rng, size, is_complex) * 10.0 ** rng.uniform(-3, 3)
    pins, ties = random_pins_and_ties(rng, size, is_complex)
    return Case(generator, initial, rng.uniform(0.1, 2), pins, ties, as_sparse=seed % 3 == 0)


def random_tolerance(seed):
    return 10.0 ** -(2 + seed // len(KINDS) % 5)
