"""One run of NWQLib's tuned product formula. It needs that package's own environment."""

import json
import sys
import time

import numpy as np
import nwqlib
import qiskit_aer  # noqa: F401  (so that no import is timed)
from nwqlib.algorithms import LCHS

from benchmarks.measuring import peak_bytes

LIMITS = {f"max_{k}_work": 10**15 for k in ("svd", "spectral", "quadrature", "select", "readout")}

if __name__ == "__main__":
    case, tol = np.load(sys.argv[1]), float(sys.argv[2])
    bits, steps, lowest = map(int, sys.argv[3:])
    start = time.perf_counter()
    method = LCHS(
        approximation_tolerance=tol,
        hamiltonian_evolution_backend="trotter",
        trotter_steps=steps,
        k_quadrature={
            "implementation": "signed_binary_uniform",
            "parameters": {"num_qubits": bits, "lsb_position": lowest},
        },
        max_admission_steps=10**9,
        **LIMITS,
    )
    problem = nwqlib.LinearDynamics(
        A=-case["generator"], initial_state=case["initial"], time=float(case["time"])
    )
    plan = nwqlib.plan(problem, method=method)
    values = nwqlib.solve(plan, progress=False).solution
    seconds, memory = time.perf_counter() - start, peak_bytes()
    counted = nwqlib.prepare(plan, progress=False).inspect_resources(
        transpile_options={"basis_gates": ["cx", "u"], "optimization_level": 0},
        max_operations=10**8,
    )
    error = np.linalg.norm(values - case["answer"]) / np.linalg.norm(case["answer"])
    cnots = counted["operations"]["cx"]
    print(json.dumps([float(error), 2**bits, counted["num_qubits"], cnots, seconds, memory]))
