"""Our routes beside NWQLib. The argument is the Python of an environment that has it."""

import functools
import time

import numpy as np
import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)
from scipy import linalg

import pl_penalty as pp
from benchmarks.measuring import (
    medians,
    megabytes,
    peak_bytes,
    peer_python,
    print_header,
    print_row,
    run_peer,
)
from tests.support.independent import distance

# The grid's free nodes, the time, the data and the drift along the first axis.
CASES = {
    "P2": ((16,), 4.0, "sine", 0.0),
    "P3": ((8, 8), 1.0, "sine", 0.0),
    "P5": ((16, 16), 1.0, "sine", 0.0),
    "P3, rough": ((8, 8), 1.0, "rough", 0.0),
    "P2, non-normal": ((16,), 4.0, "rough", 1.2),
}
# For each tol, the peer's index bits, Trotter steps and log₂ of the spacing of k.
PEER_SETTINGS = {1e-2: (6, 32, -1), 1e-3: (7, 128, -1)}
# That spacing aliases the fastest modes of rough data at τ = 16, and leaves an error of 0.23.
FINER_SETTINGS = {"P2, non-normal": (8, 128, -2)}
ROUTES = "dense", "dense, host", "trotter", "walk"


def arrays(name):
    """Unit spacing, with zero walls built into the matrix."""
    shape, duration, data, drift = CASES[name]
    generator, sines = np.zeros((1, 1)), []
    for axis, count in enumerate(shape):
        skew = drift / 2 * (axis == 0)
        line = (
            (1 + skew) * np.eye(count, k=-1) + (1 - skew) * np.eye(count, k=1) - 2 * np.eye(count)
        )
        generator = np.kron(generator, np.eye(count)) + np.kron(np.eye(len(generator)), line)
        sines.append(np.sin(np.pi * np.arange(1, count + 1) / (count + 1)))
    initial = functools.reduce(np.kron, sines)
    if data == "rough":
        initial = np.random.default_rng(1).random(initial.size)
    answer = linalg.expm(duration * generator) @ initial
    return {"generator": generator, "initial": initial, "time": duration, "answer": answer}


def with_wall_nodes(name, initial):
    """The product formula takes the walls as pinned nodes, which costs a wire on each axis."""
    shape, duration, _, drift = CASES[name]
    return pp.heat(
        pp.Grid([count + 2 for count in shape], [(0, count + 1) for count in shape]),
        np.pad(initial.reshape(shape), 1),
        duration,
        velocity=[drift, *[0] * (len(shape) - 1)] if drift else None,
        boundary=[pp.Dirichlet("walls")],
    )


def ours(name, tol, route):
    case, start = arrays(name), time.perf_counter()
    if route == "trotter":
        solution = pp.solve(with_wall_nodes(name, case["initial"]), tol, blocks="trotter")
        values = solution.values[(slice(1, -1),) * solution.values.ndim]
    else:
        problem = pp.Problem(case["generator"], case["initial"], case["time"])
        options = {"algorithm": "walk" if route == "walk" else "lchs"}
        solution = pp.solve(
            problem, tol, combine="host" if "host" in route else "device", **options
        )
        values = solution.values
    seconds, memory, plan = time.perf_counter() - start, peak_bytes(), solution.plan
    cnots = plan.hardware_cost(readout="magnitudes").cnots if route == "trotter" else 0
    qubits = len(plan.system_wires) if "host" in route else plan.num_wires
    return distance(values, case["answer"]), plan.num_terms, qubits, cnots, seconds, memory


def theirs(python, name, tol):
    settings = FINER_SETTINGS.get(name, PEER_SETTINGS[tol])
    return run_peer(python, "nwqlib_run", arrays(name), tol, *settings)


def report(name, tol, route, figures, peer):
    error, terms, qubits, cnots, seconds, memory = figures
    gain = f"{peer[4] / seconds:.0f}×" if peer and figures is not peer else ""
    cells = f"{error:.1e}", terms, qubits, f"{cnots:,}" if cnots else "", f"{seconds:.2g} s"
    print_row(name, f"{tol:.0e}", route, *cells, gain, megabytes(memory))


if __name__ == "__main__":
    python = peer_python("nwqlib, qiskit_aer")
    if python is None:
        print("NWQLib was not found, so only our routes run. `make peer` installs it.")
    names = "Error", "Terms", "Qubits", "CNOTs", "Time", "Faster", "Peak memory"
    print_header("Problem", "tol", "Route", *names)
    for name in CASES:
        for tol in PEER_SETTINGS if name == "P5" else [1e-3]:
            if peer := python and theirs(python, name, tol):
                report(name, tol, "NWQLib", peer, peer)
            for route in ROUTES:
                report(name, tol, route, medians(3, ours, name, tol, route), peer)
