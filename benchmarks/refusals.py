"""How soon `pp.plan` refuses what is too large, in processor seconds on one thread.

Each run is a fresh process with 8 GB of address space, unless its row says otherwise.
"""

import resource
import time
from functools import partial

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import pl_penalty as pp
from benchmarks.measuring import afresh, print_header, print_row
from tests.support.rods import WALLS, bump
from tests.support.steady import disk as steady_disk
from tests.support.walks import disk, steel_plate, wave_round_an_obstacle

USUAL_BYTES = 8 * 10**9


def square(equation, count, *arguments, **fields):
    return equation(pp.Grid((count, count)), *arguments, boundary=WALLS, **fields)


def swirl(x, y):
    return -2 * (y - 0.5), 2 * (x - 0.5)


def flow(count, span):
    return square(pp.heat, count, bump, span, conductivity=0.01, velocity=swirl)


def swaying(x, y, t):
    return 1 + 0.8 * x * np.sin(300 * t)


def steady_flow_in_a_cube(count):
    grid = pp.Grid((count,) * 3)
    return pp.poisson(grid, 1.0, velocity=lambda x, y, z: (-y, x, 0 * z), boundary=WALLS)


def steady_chain(count):
    chain = sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(count, count))
    return pp.Steady(chain, np.ones(count))


CONTRAST = pp.ByRegion({pp.Ball((0.5, 0.5), 0.2): 1e3}, 1.0)
RUNS = {
    "Disk, 2048×2048, t = 0.1": partial(disk, 2048, 0.1),
    "Disk, 1024×1024, t = 1": partial(disk, 1024, 1.0),
    "Steel plate, 512×512, 60 s": partial(steel_plate, 512, 60.0),
    "Wave, 128×128, t = 10,000": partial(wave_round_an_obstacle, 128, 1e4),
    "Wave with a source, 400×400, t = 60": partial(square, pp.wave, 400, bump, 60, source=1.0),
    "Schrödinger, 1024×1024, t = 0.1": partial(square, pp.schrodinger, 1024, bump, 0.1),
    "Rotating flow, 128×128": partial(flow, 128, 1.5),
    "Rotating flow, 512×512": partial(flow, 512, 1.5),
    "Rotating flow that has decayed, 64×64": partial(flow, 64, 200.0),
    "Poisson in a disk, 1000×1000, in 2 GB": (partial(steady_disk, 1000), {}, 2 * 10**9),
    "Poisson with a contrast of 1,000, 800×800": partial(
        square, pp.poisson, 800, 1.0, conductivity=CONTRAST
    ),
    "Steady flow, 600×600": partial(square, pp.poisson, 600, 1.0, velocity=swirl),
    "Steady flow, 40×40×40": partial(steady_flow_in_a_cube, 40),
    "A steady chain of 300,000 unknowns": partial(steady_chain, 300_000),
    "Dense blocks, 128×128": (partial(disk, 128, 0.1), {"blocks": "dense"}),
    "The product formula, 512×512": (partial(disk, 512, 0.1), {"blocks": "trotter"}),
    "QSP blocks, rotating flow, 128×128": (partial(flow, 128, 1.5), {"blocks": "qsp"}),
    "Dyson blocks, rotating flow, 128×128": (partial(flow, 128, 1.5), {"blocks": "dyson"}),
    "A conductivity that varies in time, 64×64": partial(
        square, pp.heat, 64, bump, 0.03, conductivity=swaying
    ),
    "Helmholtz, 800×800": partial(square, pp.poisson, 800, 1.0, reaction=900.0),
}


def refused(build, options=None, limit=USUAL_BYTES):
    """The refusal's kind, and the seconds that planning took before it."""
    resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
    with threadpool_limits(1):
        problem, start = build(), time.process_time()
        try:
            pp.plan(problem, **options or {})
        except (pp.TooLargeError, pp.ToleranceError) as refusal:
            return type(refusal).__name__, time.process_time() - start
    raise AssertionError(f"{problem} was not refused")


if __name__ == "__main__":
    print_header("Problem", "Refusal", "After")
    for label, run in RUNS.items():
        kind, seconds = afresh(refused, *(run if isinstance(run, tuple) else [run]))
        print_row(label, f"`{kind}`", f"{seconds:.2g} s")
