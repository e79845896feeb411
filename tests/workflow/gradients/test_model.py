"""A model as autograd sees it: its arguments, its circuits, and what it refuses."""

import pickle
import warnings
from collections import namedtuple
from dataclasses import dataclass

import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp
from scipy import optimize

import pl_penalty as pp
from pl_penalty.workflow.plans import Plan
from tests.support.gradients import gradient_of, reference_gradient
from tests.support.independent import distance
from tests.workflow.gradients.scenes import HELD, PLATE, ROD, TRACED, bump


def pair(rate, source=(1.0, 4.0)):
    """The solution is source / (rate · (1, 2))."""
    return pp.Steady(-rate * np.diag([1, 2]), source)


@pytest.fixture
def runs(monkeypatch):
    """The plans that are run."""
    plans, run = [], Plan.run
    monkeypatch.setattr(Plan, "run", lambda plan, *a, **k: plans.append(plan) or run(plan, *a, **k))
    return plans


def test_plain_arguments_give_the_values_of_solve():
    values = pp.differentiable(pair, 1e-3)(2.0)
    assert type(values) is np.ndarray
    np.testing.assert_array_equal(values, pp.solve(pair(2.0), 1e-3).values)


def test_build_gets_plain_copies_in_the_containers_that_were_given():
    seen, Parts = [], namedtuple("Parts", "rate name")

    def build(parts, *, settings):
        seen.append((type(parts), type(parts.rate), parts.name, type(settings["source"][0])))
        settings["source"][0] *= 2
        return pair(parts.rate, settings["source"][0])

    model, source = pp.differentiable(build, 1e-6), pnp.array([0.5, 2.0])
    slopes = qml.grad(lambda r, s: model(Parts(r, "a"), settings={"source": [s]})[1])(
        pnp.array(2.0), source
    )
    np.testing.assert_allclose(np.hstack(slopes), [-0.5, 0, 0.5], atol=1e-5)
    assert set(seen) == {(Parts, float, "a", np.ndarray)}
    assert source.tolist() == [0.5, 2.0]


def test_a_traced_dictionary():
    model = pp.differentiable(lambda p: pair(p["rate"], p["source"]), 1e-6)
    slopes = qml.grad(lambda p: model(p)[0], argnums=0)({"rate": 2.0, "source": [1.0, 4.0]})
    assert slopes["rate"] == pytest.approx(-0.25, rel=1e-5)
    assert slopes["source"] == pytest.approx([0.5, 0], abs=1e-5)


def test_a_jacobian_and_a_complex_parameter():
    model = pp.differentiable(pair, 1e-6)
    np.testing.assert_allclose(qml.jacobian(model)(pnp.array(2.0)), [-0.25, -0.5], rtol=1e-5)
    rate = pnp.array(2 + 1j)
    found, exact = (
        qml.grad(lambda r, f=f: pnp.abs(f(r) - 1j))(rate)
        for f in (lambda r: model(r)[0], lambda r: 1 / r)
    )
    assert found == pytest.approx(exact, rel=1e-4)


def test_optimisers_recover_a_rate():
    model = pp.differentiable(pair, 1e-6)

    def loss(rate):
        return pnp.sum((model(rate[0]) - np.array([1, 2]) / 1.7) ** 2)

    rate, optimiser = pnp.array([1.5]), qml.GradientDescentOptimizer(0.7)
    for _ in range(5):
        rate = optimiser.step(loss, rate)
    assert rate[0] == pytest.approx(1.7, rel=1e-3)
    fit = optimize.minimize(loss, [1.5], jac=qml.grad(loss, argnums=0), tol=1e-4)
    assert fit.x[0] == pytest.approx(1.7, rel=1e-3)


def test_values_can_feed_a_qnode():
    model = pp.differentiable(pair, 1e-6)

    @qml.qnode(qml.device("default.qubit"))
    def circuit(rate):
        qml.RY(model(rate)[0], 0)
        return qml.expval(qml.Z(0))

    assert qml.grad(circuit)(pnp.array(2.0)) == pytest.approx(np.sin(0.5) / 4, rel=1e-4)


def test_a_field_takes_the_circuits_of_one_parameter_and_few_problems(runs):
    grid, builds = pp.Grid((16, 12)), []

    def build(conductivity):
        builds.append(None)
        return pp.poisson(grid, bump, conductivity=conductivity, boundary=HELD)

    lone = gradient_of(build, 1.0, 1e-4)
    assert len(runs) == 2
    builds.clear()
    field = gradient_of(build, np.ones(grid.shape), 1e-4)
    assert len(runs) == 4
    assert len(builds) < 100
    assert field.sum() == pytest.approx(lone, rel=1e-6)


def test_a_field_through_a_filter_that_mixes_all_its_entries():
    mixing = np.random.default_rng(0).uniform(0, 0.2, (PLATE.size, 8))

    def build(p):
        return pp.poisson(PLATE, bump, conductivity=(mixing @ p).reshape(6, 5), boundary=HELD)

    point = np.linspace(1, 2, 8)
    assert distance(gradient_of(build, point), reference_gradient(build, point)) < 1e-5


def test_only_the_problems_that_a_parameter_needs_are_solved(runs):
    gradient_of(lambda start: pp.heat(ROD, start, 0.02, boundary=HELD), np.ones(7), 1e-3)
    assert [len(plan.internal.circuits) for plan in runs] == [1, 1]


def test_the_gradient_is_the_devices(monkeypatch):
    """If the adjoint's circuit gives twice its values, the gradient doubles."""
    honest, run, count = gradient_of(pair, 2.0), Plan.run, iter([1, 2])

    def scaled(plan, *args, **options):
        solution = run(plan, *args, **options)
        solution.values[...] *= next(count)
        return solution

    monkeypatch.setattr(Plan, "run", scaled)
    assert gradient_of(pair, 2.0) == pytest.approx(2 * honest)


def hole(radius, source=1.0, **options):
    held = [*HELD, pp.Dirichlet(pp.Ball((0.45, 0.3), radius))]
    return pp.poisson(PLATE, source, boundary=held, **options)


def step(edge):
    return pp.poisson(ROD, 1.0, conductivity=lambda x: 1 + (x < edge), boundary=HELD)


def switch(when):
    return pp.heat(ROD, 1.0, 0.02, source=lambda t: 9.0 * (t > when), boundary=HELD)


@pytest.mark.parametrize(
    ("build", "point", "message"),
    [
        (hole, 0.17, "radius changes the set of held nodes.*surfaces='cut'"),
        (lambda p: hole(p[1], p[0]), [1e6, 0.17], r"p at index \[1\] changes the set of held"),
        (lambda n: pp.poisson(pp.Grid(int(n)), 1.0, boundary=HELD), 6.5, "n changes the number"),
        (lambda n: pp.poisson(pp.Grid(int(n)), 1.0, boundary=HELD), 6.0, "n changes the number"),
        (step, 0.4, "edge changes the problem's data in jumps"),
        (step, 0.5, "edge changes the problem's data in jumps"),
        (switch, 0.011, r"jumps at t = 0.011.*events="),
        (lambda p: pair(p + np.random.default_rng().random()), 2.0, "different problem"),
        (
            lambda v: pp.poisson(ROD, 0.0, velocity=v, boundary=[pp.Neumann("walls")]),
            1.0,
            "fixes its level",
        ),
    ],
)
def test_a_parameter_without_a_gradient_is_refused(build, point, message):
    with pytest.raises(ValueError, match=message):
        gradient_of(build, point, 1e-2)


def test_a_slope_that_leaves_out_jumps_is_warned_of():
    with pytest.warns(UserWarning, match="radius also changes the set of held nodes"):
        assert gradient_of(lambda radius: hole(radius, radius), 0.17, 1e-2) != 0


def test_a_cut_surface_that_the_grid_holds_still_is_warned_of():
    def build(end):
        held = [pp.Dirichlet("x-"), pp.Dirichlet(~pp.HalfSpace(1, end), 1.0)]
        return pp.poisson(pp.Grid(9), 0.0, boundary=held, surfaces="cut")

    with pytest.warns(UserWarning, match="gradient in end is zero here"):
        assert gradient_of(build, 0.751, 1e-2) == 0


def test_moving_bounds_are_warned_of_and_differentiated():
    def build(length):
        return pp.poisson(pp.Grid(5, [(0, length)]), 8.0, boundary=HELD)

    with pytest.warns(UserWarning, match="length changes the grid's bounds"):
        assert gradient_of(build, 1.5, loss=lambda u: u[2]) == pytest.approx(3.0, rel=1e-5)


def test_an_unused_parameter_is_warned_of():
    with pytest.warns(UserWarning, match="gradient in unused is zero"):
        assert gradient_of(lambda unused: pair(2.0), 1.0, 1e-2) == 0


def test_a_second_derivative_is_refused():
    model = pp.differentiable(pair)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        qml.grad(qml.grad(lambda rate: model(rate)[0]))(pnp.array(2.0))


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((pair(2.0),), {}, TypeError, "build must be a function"),
        ((pair, 2), {}, ValueError, "tol must lie"),
        ((pair,), {"algoritm": "walk"}, TypeError, "no option 'algoritm'.*algorithm"),
        ((pair,), {"penalty": 100}, ValueError, "a finite penalty"),
        ((pair,), {"readout": "magnitudes"}, ValueError, "needs the signs"),
        ((pair,), {"norm_ratio": 0.5}, ValueError, "norm_ratio"),
        ((lambda rate: pp.solve(pair(rate)),), {}, TypeError, "build must return a problem"),
    ],
)
def test_bad_arguments_are_refused(arguments, options, error, message):
    with pytest.raises(error, match=message):
        pp.differentiable(*arguments, **options)(2.0)


def test_a_model_pickles():
    assert pickle.loads(pickle.dumps(pp.differentiable(pair)))(2.0)[1] == pytest.approx(1, 1e-4)


@pytest.mark.parametrize("state", TRACED, ids=range(len(TRACED)))
def test_a_traced_value_in_a_problem_names_the_model(state):
    with pytest.raises(TypeError, match=r"pp\.differentiable"):
        qml.grad(state)(pnp.array(0.3))


def test_a_traced_value_in_a_dataclass_gets_advice_that_works():
    @dataclass
    class Settings:
        conductivity: float
        heating: float

    def build(given):
        return pp.poisson(pp.Grid(5), given.heating, conductivity=given.conductivity, boundary=HELD)

    model = pp.differentiable(build)
    with pytest.raises(
        TypeError, match=r"conductivity must.*dataclass.*vars\(instance\)"
    ) as caught:
        qml.grad(lambda k: model(Settings(k, 8.0))[2])(pnp.array(2.0))
    assert "pp.differentiable" not in str(caught.value)
    model = pp.differentiable(lambda fields: build(Settings(**fields)))
    slope = qml.grad(lambda k: model(vars(Settings(k, 8.0)))[2])(pnp.array(2.0))
    assert slope == pytest.approx(-0.25, rel=1e-3)


def test_a_warning_from_stating_the_problem_comes_once_for_a_value_and_its_gradient():
    def build(p):
        warnings.warn("The grid is coarse.", stacklevel=1)
        return pair(2 + p[0], [1, p[1]])

    with pytest.warns(UserWarning, match="coarse") as caught:
        gradient_of(build, [0.0, 4.0], 1e-2)
    assert len(caught) == 1
