"""What the benchmarks share: peak memory, fresh processes, peers and Markdown tables."""

import json
import multiprocessing
import re
import resource
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np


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


def peer_python(modules):
    """The command line's argument, if it is a Python that can import these modules, or None."""
    try:
        check = subprocess.run([sys.argv[1], "-c", f"import {modules}"], capture_output=True)
    except (OSError, IndexError):
        return None
    return None if check.returncode else sys.argv[1]


def run_peer(python, script, arrays, *arguments, timeout=None):
    """The figures that a peer's script prints last, given a file of these arrays."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "case.npz", **arrays)
        command = [python, "-m", f"benchmarks.{script}", *map(str, (path, *arguments))]
        run = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=timeout)
    return json.loads(run.stdout.splitlines()[-1])


def print_header(*names):
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def megabytes(count):
    return f"{count / 1e6:,.0f} MB"
