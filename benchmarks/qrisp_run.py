"""One run of Qrisp's polynomial of a block encoding. It needs that package's own environment."""

import json
import sys
import time

import numpy as np
import qrisp
from qrisp.algorithms.gqsp import GQET
from qrisp.block_encodings import BlockEncoding

from benchmarks.measuring import peak_bytes


def shift(width, axis, step, index):
    """Count one axis of the flat index up or down. Qrisp's first qubit is the least significant."""
    bits = [index[axis * width + place] for place in range(width)]
    for place in range(width)[::-step]:
        if place:
            qrisp.mcx(bits[:place], bits[place])
        else:
            qrisp.x(bits[0])


def prepared(initial):
    index = qrisp.QuantumFloat(initial.size.bit_length() - 1)
    qrisp.prepare(index, initial / np.linalg.norm(initial))
    return index


if __name__ == "__main__":
    case = np.load(sys.argv[1])
    initial, answer = case["initial"], case["answer"]
    start, width = time.perf_counter(), (initial.size.bit_length() - 1) // 2
    shifts = [
        lambda index, axis=axis, step=step: shift(width, axis, step, index)
        for axis in (0, 1)
        for step in (1, -1)
    ]
    encoding = BlockEncoding.from_lcu(np.full(4, 0.25), shifts)
    # Its `poly` rescales the series by way of monomials, which at degree 75 leaves no digit right.
    polynomial = GQET(encoding, case["series"], kind="Chebyshev", rescale=False)
    # This read-out is quicker than `multi_measurement` and than the state vector.
    chances = qrisp.terminal_sampling(lambda: polynomial.apply_rus(lambda: prepared(initial))())()
    seconds = time.perf_counter() - start
    # Its read-out gives no norm and no signs, so the shapes alone are compared.
    shape = np.sqrt([chances.get(node, 0.0) for node in range(initial.size)])
    error = np.linalg.norm(shape / np.linalg.norm(shape) - answer / np.linalg.norm(answer))
    print()  # its progress bar leaves the line open
    print(json.dumps([float(error), seconds, peak_bytes()]))
