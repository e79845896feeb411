"""Each refusal is provoked, and each remedy that it gives is followed to a plan or a solution."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

import pl_penalty as pp
from tests.support.routes import limit_seconds

WALLS, HOLE = [pp.Dirichlet("walls")], pp.Dirichlet(pp.Ball((0.55, 0.3), 0.15))
MB, GB = 1e6, 1e9
# Words that offer a remedy. A case must follow every one that its refusal holds.
OFFERS = (
    *("coarser grid", "(fewer unknowns|smaller or better)", "(shorter|shorten the) time"),
    *("raise tol|tol=\\S+ or more|larger tol", "fewer (or earlier )?times", "more memory"),
    *("combine='host'", "algorithm='(walk|lchs)'", "blocks='\\w+'", "form='arithmetic'\\)"),
    *("leave form out", "leave blocks out|leave out blocks", "amplify=True", "penalty=math.inf"),
    *("give norm_ratio", "plan.resources\\(", "quadrature='fitted'", "in stages", "less contrast"),
    *("leave (it|precision|shots) out", "raise precision", "as events", "at least [\\d,]+ shots"),
)


def spot(x, y):
    return np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.03)


def swirl(x, y):
    return -2 * (y - 0.5), 2 * (x - 0.5)


def plate(n, time, held=0.0, **fields):
    boundary = [pp.Dirichlet("walls", held), HOLE]
    return pp.heat(pp.Grid((n, 3 * n // 4)), spot, time, boundary=boundary, **fields)


def steady_plate(n, **fields):
    return pp.poisson(pp.Grid((n, 3 * n // 4)), source=1.0, boundary=WALLS, **fields)


def rod(n, time, **fields):
    return pp.heat(pp.Grid(n), lambda x: 1 + x, time, boundary=WALLS, **fields)


def laplacian(n):
    return n**2 * sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n))


def chain(n, time, drift=0.0):
    skew = drift * n * (sparse.eye_array(n, k=3) - sparse.eye_array(n, k=-3))
    return pp.Problem(laplacian(n) + skew, np.linspace(1, 2, n), time)


def steady_chain(n):
    return pp.Steady(laplacian(n), np.linspace(1, 2, n))


def two_rates(time, fast=1e6, slow_part=1.0):
    return pp.Problem(np.diag([0, -fast]), [slow_part, 1], time)


def turning(time):
    return pp.Problem(lambda t: (1 + t / 1e5) * np.array([[0, 1], [-1, 0]]), [1, 0], time)


def square_wave(time, events=None):
    def source(t):
        return [1 + (-1) ** math.floor(60 * t)]

    return pp.Problem([[-1]], [1], time, source=source, events=events)


def planned(problem, run, **options):
    plan = pp.plan(problem, **options)
    assert plan.budget.total <= plan.tol


def costed(problem, run, **options):
    assert pp.plan(problem, **options).resources().toffoli_gates >= 0


def solved(problem, run, **options):
    solution = pp.plan(problem, **options).run(**run)
    noise = np.linalg.norm(solution.stderr) / np.linalg.norm(solution.values)
    assert solution.error() <= solution.plan.tol + 3 * noise


def estimated(problem, run, **options):
    plan, weights = pp.plan(problem, **options), np.ones(problem.size) / problem.size
    found, exact = plan.expval(weights, **run), weights @ pp.reference(problem).ravel()
    assert abs(found.value - exact) <= 2 * plan.tol * abs(exact) + 4 * found.stderr


def estimate_costed(problem, run, **options):
    cost = pp.plan(problem, **options).resources(np.ones(problem.size), **run)
    assert cost.passes > 1e5


@dataclass
class Case:
    """A call that is refused, and for the words of each remedy, the changes that follow it.

    A change replaces an argument of `build`, of the plan or of the run, and None leaves it out.
    Changes that take a figure from the message are a function of the words' match.
    """

    build: object
    given: dict
    remedies: dict
    memory: float = 2 * GB
    seconds: float = 3600.0
    """What stands in for the hour that a walk may take."""
    act: object = planned
    is_slow: bool = False

    def attempt(self, monkeypatch, act=None, memory=None, **changes):
        monkeypatch.setattr(
            "pl_penalty.common.memory.available_memory", lambda: memory or self.memory
        )
        limit_seconds(monkeypatch, self.seconds)
        call = {name: each for name, each in (self.given | changes).items() if each is not None}
        plan, run = (
            {name: call.pop(name) for name in names.split() if name in call}
            for names in (
                "tol algorithm blocks quadrature penalty amplify form norm_ratio",
                "combine shots seed precision",
            )
        )
        (act or self.act)(self.build(**call), run, **plan)


DYSON = {"blocks='dyson'": {"act": costed, "blocks": "dyson", "algorithm": None}}
ARITHMETIC = {r"form='arithmetic'\)": {"act": costed, "form": "arithmetic"}}
RESOURCES = {r"plan.resources\(": {"act": costed}}
INSIST = {"algorithm='walk'": {"algorithm": "walk"}}
CASES = {
    "a slow walk": Case(
        plate,
        {"n": 128, "time": 0.1},
        {"coarser grid": {"n": 32}, "shorter time": {"time": 1e-4}} | INSIST | DYSON | ARITHMETIC,
        seconds=1.0,
    ),
    "a slow walk that has decayed too far to cost": Case(
        plate, {"n": 4096, "time": 2.0}, {"coarser grid": {"n": 40}}
    ),
    "a walk too large, with values": Case(
        plate, {"n": 4096, "time": 0.01, "held": 1.0}, {"coarser grid": {"n": 40}}
    ),
    "a slow walk at several times": Case(
        lambda n, time: pp.wave(pp.Grid((n, n // 2)), spot, time, boundary=WALLS),
        {"n": 140, "time": [3, 3.5, 4]},
        {"coarser grid": {"n": 16}, "fewer or earlier times": {"time": [0.1, 0.2]}}
        | INSIST
        | ARITHMETIC,
        seconds=1.0,
    ),
    "a slow walk on a matrix": Case(
        lambda n, time: pp.Problem(1j * laplacian(n), np.linspace(1, 2, n), time),
        {"n": 40_000, "time": 1e-7},
        {"fewer unknowns": {"n": 4000}, "shorter time": {"time": 1e-10}} | INSIST,
        seconds=0.5,
    ),
    "a slow walk that may not apply": Case(
        plate,
        {"n": 48, "time": 0.1, "velocity": swirl},
        {"coarser grid": {"n": 12}, "shorter time": {"time": 1e-6}},
        seconds=1.0,
    ),
    "a slow steady flow": Case(
        steady_plate,
        {"n": 32, "velocity": swirl},
        {"coarser grid": {"n": 8}} | INSIST,
        seconds=20.0,
    ),
    "a slow steady matrix": Case(
        steady_chain, {"n": 1000}, {"smaller or better": {"n": 50}} | INSIST, seconds=0.5
    ),
    "factors that do not fit": Case(
        lambda n: pp.Steady(sparse.kronsum(laplacian(n), laplacian(60)), np.ones(60 * n)),
        {"n": 70, "algorithm": "walk"},
        {"fewer unknowns": {"n": 10}, "more memory": {"memory": GB}},
        memory=4 * MB,
    ),
    "a dense block on a grid": Case(
        plate,
        {"n": 120, "time": 0.01, "blocks": "dense"},
        {"coarser grid": {"n": 12}, "walk', without blocks": {"algorithm": "walk", "blocks": None}}
        | DYSON,
    ),
    "a dense block of a matrix": Case(
        chain, {"n": 5000, "time": 1e-5, "drift": 3000}, {"fewer unknowns": {"n": 50}}, memory=GB
    ),
    "a dense block for each of a source's times": Case(
        plate,
        {"n": 16, "time": 0.5, "source": 1.0, "algorithm": "lchs"},
        {"coarser grid": {"n": 8}, "shorter time": {"time": 1e-3}} | INSIST,
        memory=25 * MB,
    ),
    "too many terms": Case(
        two_rates, {"time": 1, "algorithm": "lchs"}, {"shorten the time": {"time": 1e-5}} | DYSON
    ),
    "too many terms of another quadrature": Case(
        two_rates,
        {"time": 1e-4, "quadrature": "cauchy", "tol": 2e-4},
        {"shorten the time": {"time": 1e-11}, "quadrature='fitted'": {"quadrature": "fitted"}}
        | {"larger tol": {"tol": 0.2}}
        | {"blocks='dyson'": {"act": costed, "blocks": "dyson", "quadrature": None}},
    ),
    "a product formula too wide": Case(
        rod,
        {"n": 512, "time": 0.01, "blocks": "trotter", "tol": 0.05},
        {"coarser grid": {"n": 16}, "shorter time": {"time": 1e-5}}
        | {"walk', without blocks": {"algorithm": "walk", "blocks": None}}
        | DYSON,
        memory=100 * MB,
        is_slow=True,
    ),
    "a product formula too coarse": Case(
        rod,
        {"n": 8, "time": 0.05, "blocks": "trotter", "tol": 1e-8},
        {"raise tol": {"tol": 1e-2}, "shorten the time": {"time": 1e-5}}
        | {"leave blocks out": {"blocks": None}},
    ),
    "an encoding of a large matrix": Case(
        chain, {"n": 5000, "time": 1e-6, "blocks": "qsp"}, {"fewer unknowns": {"n": 20}}
    ),
    "too many times": Case(
        lambda count: rod(4, np.linspace(0.01, 0.02, count)),
        {"count": 50_000},
        {"fewer times": {"count": 3}},
    ),
    "decay at the walls": Case(
        rod,
        {"n": 8, "time": 4.0, "algorithm": "lchs"},
        {"shorten the time": {"time": 0.4}, "penalty=math.inf": {"penalty": math.inf}},
    ),
    "decay that is projected already": Case(
        lambda time: pp.Problem(np.diag([0, 0, -40.0]), [0, 0, 1], time, constraints=[pp.Pin(0)]),
        {"time": 1.0, "penalty": math.inf, "algorithm": "lchs"},
        {"shorten the time": {"time": 0.1}},
    ),
    "decay without arrays": Case(
        plate, {"n": 64, "time": 2.0, "form": "arithmetic"}, {"shorten the time": {"time": 0.05}}
    ),
    "a tol near rounding": Case(
        two_rates,
        {"time": 1e-2, "tol": 1e-12, "algorithm": "lchs", "penalty": math.inf},
        {"raise tol": {"tol": 1e-2}, "shorten the time": {"time": 1e-16}},
    ),
    "a steady matrix near rounding": Case(
        lambda least: pp.Steady(np.array([[-1, 1], [1, -1 - least]]), [1, 2]),
        {"least": 1e-3, "tol": 3e-11},
        {r"tol=(\S+) or more": lambda found: {"tol": float(found[1])}}
        | {"less contrast": {"least": 5.0}},
    ),
    "too many classical steps": Case(
        turning,
        {"time": 1e5},
        # A stage is a shorter problem.
        {"shorten the time": {"time": 2.0}, "in stages": {"time": 1.0}},
    ),
    "too many jumps": Case(
        square_wave,
        {"time": 3.0, "algorithm": "walk"},
        {"shorten the time": {"time": 0.03}, "as events": {"events": np.arange(180) / 60}},
        is_slow=True,
    ),
    "values on a small grid without arrays": Case(
        plate,
        {"n": 8, "time": 0.01, "held": 1.0, "form": "arithmetic", "blocks": "dyson"},
        {"give norm_ratio": {"norm_ratio": 0.1}, "leave form out": {"form": None}},
        act=costed,
    ),
    "running a small grid without arrays": Case(
        plate,
        {"n": 8, "time": 0.01, "form": "arithmetic"},
        {"leave form out": {"form": None}} | RESOURCES,
        act=solved,
    ),
    "running a large grid without arrays": Case(
        plate,
        {"n": 4096, "time": 1e-4, "algorithm": "walk"},
        {"coarser grid": {"n": 16}} | RESOURCES,
        act=solved,
        is_slow=True,
    ),
    "running all the dense terms": Case(
        plate,
        {"n": 12, "time": 0.02, "blocks": "dense"},
        {"combine='host'": {"combine": "host"}, "coarser grid": {"n": 6}}
        | {"shorter time": {"time": 1e-4}}
        | RESOURCES,
        memory=8 * MB,
        act=solved,
    ),
    "running all the terms in gates": Case(
        rod,
        {"n": 6, "time": 0.25, "blocks": "qsp", "tol": 0.05},
        {"combine='host'": {"combine": "host"}, "coarser grid": {"n": 3}}
        | {"shorter time": {"time": 1e-4}}
        | RESOURCES,
        memory=0.4 * MB,
        act=solved,
    ),
    "running a walk on a matrix": Case(
        chain,
        {"n": 4096, "time": 1e-6, "algorithm": "walk"},
        {"fewer unknowns": {"n": 64}} | RESOURCES,
        memory=10 * MB,
        act=solved,
    ),
    "running Dyson blocks": Case(
        rod,
        {"n": 16, "time": 0.05, "blocks": "dyson"},
        {"leave out blocks": {"blocks": None}} | RESOURCES,
        act=solved,
    ),
    "running many passes": Case(
        two_rates,
        {"time": 1, "fast": 20, "slow_part": 1e-6, "amplify": True},
        {"amplify=True.*leave it out": {"amplify": None}},
        act=solved,
    ),
    "running passes of what is too large anyway": Case(
        plate,
        {"n": 12, "time": 0.02, "blocks": "dense", "amplify": True},
        {
            words: {"amplify": None} | change
            for words, change in [
                ("combine='host'.*amplify=True out as well", {"combine": "host"}),
                ("coarser grid", {"n": 6}),
                ("shorter time", {"time": 1e-4}),
            ]
        }
        | RESOURCES,
        memory=8 * MB,
        act=solved,
    ),
    "too few shots for several times": Case(
        rod,
        {"n": 4, "time": [0.01, 0.02], "shots": 10, "seed": 1, "tol": 0.05},
        {
            r"at least [\d,]+ shots, and (\S+)": lambda found: {
                "shots": int(found[1].replace(",", ""))
            }
        },
        act=solved,
    ),
    "too fine a precision": Case(
        two_rates,
        {"time": 1, "fast": 1, "precision": 1e-7, "tol": 0.05, "seed": 1},
        {"raise precision": {"precision": 0.2}, "leave it out": {"precision": None}}
        | {r"plan.resources\(": {"act": estimate_costed, "seed": None}},
        act=estimated,
    ),
    "an estimate that does not fit": Case(
        chain,
        {"n": 64, "time": 1e-4, "precision": 0.5, "tol": 0.05, "algorithm": "walk", "seed": 1},
        {"fewer unknowns": {"n": 4}, "leave precision out": {"precision": None}},
        memory=2 * MB,
        act=estimated,
    ),
}


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=name, marks=[pytest.mark.slow] * case.is_slow)
        for name, case in CASES.items()
    ],
)
def test_every_remedy_works(case, monkeypatch):
    with pytest.raises(ValueError, match=r"\. \w") as refusal:
        case.attempt(monkeypatch)
    message = str(refusal.value)
    followed = [re.search(words, message, re.IGNORECASE) for words in case.remedies]
    assert all(followed), message
    for offer in OFFERS:
        if places := [each.span() for each in re.finditer(offer, message, re.IGNORECASE)]:
            assert any(
                start < each.end() and each.start() < end
                for start, end in places
                for each in followed
            ), f"{offer} is not followed: {message}"
    for found, changes in zip(followed, case.remedies.values(), strict=True):
        case.attempt(monkeypatch, **(changes(found) if callable(changes) else changes))
