"""One run of unitaria's pseudoinverse on Poisson in a box. It needs that package's environment."""

import json
import sys
import time

import numpy as np
import unitaria as ut

from benchmarks.measuring import peak_bytes

if __name__ == "__main__":
    case, tol = np.load(sys.argv[1]), float(sys.argv[2])
    source, answer = case["source"], case["answer"]
    start, count = time.perf_counter(), len(source)
    step, unit = ut.Increment(bits=count.bit_length()), ut.Identity(dim=2 ** count.bit_length())
    line, same = (2 * unit - step - step.adjoint())[:count, :count], unit[:count, :count]
    laplacian = (line & same) + (same & line)
    least = 8 * np.sin(np.pi / (2 * count + 2)) ** 2
    # Its tolerance is absolute. This one is tol relative to the largest that the inverse can be.
    inverse = ut.Pseudoinverse(laplacian, laplacian.normalization / least, tol / least)
    solver = inverse @ ut.ConstantVector(source.ravel() / (count + 1) ** 2)
    values = solver.simulate()
    seconds = time.perf_counter() - start
    error = np.linalg.norm(values - answer.ravel()) / np.linalg.norm(answer)
    print(json.dumps([float(error), seconds, peak_bytes(), solver.circuit().n_qubits]))
