"""A real Dask cluster on loopback."""

import contextlib
import logging
import os
import time

import psutil
from distributed import Client, LocalCluster


@contextlib.contextmanager
def local_client(workers):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": logging.CRITICAL,
    }
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def kill_a_busy_worker(client):
    """Return its address, once it has died with a task in hand."""
    processes = client.run(os.getpid)
    for _ in range(6000):
        if busy := [address for address, tasks in client.processing().items() if tasks]:
            psutil.Process(processes[busy[0]]).kill()
            return busy[0]
        time.sleep(0.01)
    raise TimeoutError("No worker was given a task.")
