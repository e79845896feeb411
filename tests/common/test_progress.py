"""The progress bar shows itself to a person, and to nobody else."""

import io
import sys
from functools import partial

import pytest
from tqdm import tqdm

import pl_penalty as pp
from tests.support.rods import rod


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def shown(monkeypatch, output, errors, delay, **options):
    monkeypatch.setattr("pl_penalty.common.progress._DELAY", delay)
    monkeypatch.setattr(sys, "stdout", output())
    monkeypatch.setattr(sys, "stderr", errors())
    terms = pp.solve(rod(), **options).plan.num_terms
    return terms, sys.stdout.getvalue() + sys.stderr.getvalue()


@pytest.mark.parametrize("screen", [Terminal, Notebook])
@pytest.mark.parametrize(
    ("combine", "label"), [("device", "Building blocks"), ("host", "Running terms")]
)
def test_long_work_counts_its_steps(monkeypatch, screen, combine, label):
    terms, text = shown(monkeypatch, screen, screen, 0, combine=combine)
    assert "Planning" in text
    assert f"{label}: 0/{terms}" in text


@pytest.mark.parametrize(
    ("output", "errors", "delay"),
    [(io.StringIO, Terminal, 0), (Terminal, io.StringIO, 0), (Terminal, Terminal, 1e6)],
    ids=["piped", "errors to a file", "short"],
)
def test_silence(monkeypatch, output, errors, delay):
    assert shown(monkeypatch, output, errors, delay)[1] == ""


def test_the_walk_counts_its_steps(monkeypatch):
    monkeypatch.setattr(tqdm, "update", shown_at_once)
    _, text = shown(monkeypatch, Terminal, Terminal, 0, algorithm="walk")
    degree = pp.plan(rod(), algorithm="walk").degree
    assert f"Running the circuit: {degree}/{degree}" in text


def test_bars_that_the_user_has_disabled_stay_silent(monkeypatch):
    monkeypatch.setattr("pl_penalty.common.progress.tqdm", partial(tqdm, disable=True))
    assert shown(monkeypatch, Terminal, Terminal, 0, algorithm="walk")[1] == ""


def shown_at_once(bar, steps):
    bar.n += steps
    bar.refresh()


def test_a_sweep_counts_its_penalties(monkeypatch):
    monkeypatch.setattr(tqdm, "update", shown_at_once)
    monkeypatch.setattr("pl_penalty.common.progress._DELAY", 0)
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setattr(sys, "stderr", Terminal())
    pp.theory.sweep(rod(), [1e3, 1e4])
    assert "Sweeping: 2/3" in sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("work", "label"),
    [
        (str, "Summarising"),
        (pp.Plan.resources, "Counting gates"),
        (lambda plan: pp.reference(plan.problem), "Solving classically"),
    ],
)
def test_the_slow_steps_around_a_plan_show_their_time(monkeypatch, work, label):
    plan = pp.plan(rod())
    monkeypatch.setattr("pl_penalty.common.progress._DELAY", 0)
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setattr(sys, "stderr", Terminal())
    work(plan)
    assert f"{label}: 00:00" in sys.stderr.getvalue()
