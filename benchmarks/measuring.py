"""Peak memory, and a fresh process to measure it in."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def afresh(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
