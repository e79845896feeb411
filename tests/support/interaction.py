"""The interaction picture's matrices, built from NumPy and SciPy alone."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

import pl_penalty as pp
from tests.support.independent import constraints, projector_matrix


@dataclass
class Interaction:
    """Its matrices act on the system, then the index, then any time. Sizes are powers of two."""

    generator: np.ndarray
    nodes: list
    penalty: float
    pins: tuple = ()
    ties: tuple = ()
    problem: pp.Problem = None

    @classmethod
    def on_grid(cls, problem, nodes, penalty):
        pins = problem.projector.pinned.tolist()
        return cls(problem.generator.toarray(), nodes, penalty, pins, problem=problem)

    def hamiltonian(self, form=None):
        held = constraints(self.pins, self.ties)
        start = np.ones(len(self.generator))
        problem = self.problem or pp.Problem(self.generator, start, 1, constraints=held)
        return pp.InteractionHamiltonian(problem, self.nodes, self.penalty, form=form)

    @property
    def forbidden(self):
        return projector_matrix(len(self.generator), self.pins, self.ties)

    def energy(self, node):
        """kL + H."""
        real = (self.generator + self.generator.conj().T) / 2
        dissipation = linalg.eigvalsh(real)[-1] * np.eye(len(real)) - real
        return node * dissipation + 1j * (self.generator - real)

    def turned(self, hamiltonian, node, time):
        centred = self.energy(node) - hamiltonian.offset(node) * np.eye(len(self.generator))
        if self.penalty == math.inf:
            allowed = np.eye(len(centred)) - self.forbidden
            return allowed @ centred @ allowed
        turn = linalg.expm(1j * self.penalty * time * self.forbidden)
        return turn @ centred @ turn.conj().T

    def ham_t(self, hamiltonian, step, time_bits):
        times = step * (np.arange(2**time_bits) + 0.5)
        cases = itertools.product(self.nodes, times)
        return by_case([self.turned(hamiltonian, *case) for case in cases]) / hamiltonian.scale

    def exact(self, duration):
        penalty = self.penalty * self.forbidden
        back = linalg.expm(1j * duration * penalty)
        return by_case(
            [back @ linalg.expm(-1j * duration * (self.energy(k) + penalty)) for k in self.nodes]
        )

    def truncated(self, hamiltonian, duration, order, time_bits):
        """The series term by term, where a repeated time counts half, after amplification."""
        step, blocks = duration / 2**time_bits, []
        for node in self.nodes:
            series = np.eye(len(self.generator), dtype=complex)
            kicks = [
                -1j * step * self.turned(hamiltonian, node, step * (m + 0.5))
                for m in range(2**time_bits)
            ]
            for power in range(1, order + 1):
                for times in itertools.combinations_with_replacement(range(len(kicks)), power):
                    weight = (
                        0.5 ** (power - len(set(times))) if time_bits else 1 / math.factorial(power)
                    )
                    factors = [np.eye(len(series)), *(kicks[m] for m in reversed(times))]
                    series += weight * np.linalg.multi_dot(factors)
            amplified = 1.5 * series - 0.5 * series @ series.conj().T @ series
            blocks.append(np.exp(-1j * duration * hamiltonian.offset(node)) * amplified)
        return by_case(blocks)


def by_case(blocks):
    return sum(
        np.kron(block, np.diag(case))
        for block, case in zip(blocks, np.eye(len(blocks)), strict=True)
    )
