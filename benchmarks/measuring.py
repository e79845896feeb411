"""What the benchmarks share: peak memory, fresh processes and Markdown tables."""

import multiprocessing
import re
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def peak_bytes():
    """On Linux, getrusage would include the parent's peak."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def afresh(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def medians(repeats, function, *arguments):
    """Those of each figure that the function returns, over fresh processes."""
    runs = [afresh(function, *arguments) for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*runs, strict=True)]


def print_header(*names):
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def megabytes(count):
    return f"{count / 1e6:,.0f} MB"
