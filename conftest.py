"""Set-up shared by the tests and the docstring examples."""

import gc

import hypothesis
import matplotlib
import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp

# These import an extra, and have no examples.
collect_ignore_glob = ["*/with_jax.py", "*/with_torch.py"]
matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_finish():
    # The garbage collector would otherwise keep searching everything that the imports built.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="session")
def _names_for_docstrings(doctest_namespace):
    doctest_namespace.update(np=np, pp=pp, qml=qml)


@pytest.fixture(params=[False, True], ids=["graph off", "graph on"])
def graph(request):
    """Run a test with PennyLane's graph decomposition off, then on."""
    if request.param:
        qml.decomposition.enable_graph()
    yield request.param
    qml.decomposition.disable_graph()
