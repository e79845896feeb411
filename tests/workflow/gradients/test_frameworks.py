"""JAX, Torch, Optax and Catalyst, which ``make test-slow`` installs."""

import importlib

import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp

import pl_penalty as pp
from tests.support.gradients import reference_gradient
from tests.support.independent import distance
from tests.workflow.gradients import scenes

pytestmark = pytest.mark.slow
POINT = np.array([2.0, -1.5, -1.0])


def pair(rate, source=(1.0, 4.0)):
    return pp.Steady(-rate * np.diag([1, 2]), source)


def squares(values):
    return ((values - 0.2) ** 2).sum()


@pytest.fixture
def jax():
    module = importlib.import_module("jax")
    before = module.config.jax_enable_x64
    module.config.update("jax_enable_x64", True)
    yield module
    module.config.update("jax_enable_x64", before)


@pytest.fixture
def torch():
    return importlib.import_module("torch")


@pytest.fixture(scope="module")
def expected():
    return reference_gradient(scenes.steady_flow, POINT, loss=squares)


@pytest.mark.parametrize("is_compiled", [False, True])
@pytest.mark.parametrize("is_double", [False, True])
def test_jax_gives_the_gradient(jax, expected, is_compiled, is_double):
    jax.config.update("jax_enable_x64", is_double)
    model = pp.differentiable(scenes.steady_flow, 1e-6)
    both = jax.value_and_grad(lambda p: squares(model(p)))
    value, gradient = (jax.jit(both) if is_compiled else both)(jax.numpy.array(POINT))
    assert gradient.dtype == (np.float64 if is_double else np.float32)
    assert value == pytest.approx(squares(pp.reference(scenes.steady_flow(POINT))), rel=1e-4)
    assert distance(gradient, expected) < 1e-4


def test_jax_maps_and_takes_jacobians(jax):
    model, rates = pp.differentiable(pair, 1e-6), jax.numpy.array([1.0, 2.0])
    slopes = jax.vmap(jax.grad(lambda rate: model(rate)[1]))(rates)
    np.testing.assert_allclose(slopes, [-2, -0.5], rtol=1e-5)
    np.testing.assert_allclose(jax.jacrev(model)(2.0), [-0.25, -0.5], rtol=1e-5)


def test_jax_leaves_alone_what_is_not_trained(jax):
    def build(count, radius, source):
        held = [*scenes.HELD, pp.Dirichlet(pp.Ball(0.5, radius))]
        return pp.poisson(pp.Grid(count), source, boundary=held)

    model, fixed = pp.differentiable(build, 1e-6), (jax.numpy.array(9), jax.numpy.array(0.13))
    value, slope = jax.value_and_grad(lambda source: model(*fixed, source)[1])(1.0)
    assert slope == pytest.approx(float(value), rel=1e-4)


def test_jit_needs_one_plain_call_if_stand_ins_will_not_do(jax):
    model = pp.differentiable(
        lambda p: pp.poisson(scenes.ROD, 1, conductivity=p - 5, boundary=scenes.HELD)
    )
    with pytest.raises(ValueError, match="once outside"):
        jax.jit(model)(7.0)
    plain = model(7.0)
    np.testing.assert_allclose(jax.jit(model)(6.0), 2 * plain, rtol=1e-3)


def test_optax_trains_a_tree(jax):
    optax = importlib.import_module("optax")
    model = pp.differentiable(lambda p: pair(p["rate"], [1.0, p["source"]]))
    loss = jax.jit(jax.grad(lambda p: ((model(p) - np.array([0.5, 1.5])) ** 2).sum()))
    parameters, optimiser = {"rate": 1.5, "source": 4.0}, optax.adam(0.1, b1=0.5)
    state = optimiser.init(parameters)
    for _ in range(60):
        updates, state = optimiser.update(loss(parameters), state)
        parameters = optax.apply_updates(parameters, updates)
    np.testing.assert_allclose(model(parameters), [0.5, 1.5], rtol=0.1)


def test_each_framework_keeps_its_own_complex_convention(jax, torch):
    model = pp.differentiable(pair, 1e-6)
    for function in (lambda r: model(r)[0]), (lambda r: 1 / r):
        rate = torch.tensor(2 + 1j, dtype=torch.complex128, requires_grad=True)
        abs(function(rate) - 1j).backward()
        by_jax = jax.grad(lambda r, f=function: abs(f(r) - 1j))(2 + 1j)
        by_autograd = qml.grad(lambda r, f=function: abs(f(r) - 1j))(pnp.array(2 + 1j))
        found = [rate.grad.item().conjugate(), complex(by_jax), complex(by_autograd)]
        assert found == pytest.approx([(0.4 + 1.2j) / abs(0.4 + 1.2j) / -((2 + 1j) ** 2)] * 3, 1e-4)


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_torch_gives_the_gradient(torch, expected, precision):
    point = torch.tensor(POINT, dtype=getattr(torch, precision), requires_grad=True)
    model = pp.differentiable(scenes.steady_flow, 1e-6)
    values = model(point)
    squares(values).backward()
    assert values.dtype == point.grad.dtype == point.dtype
    assert distance(point.grad.numpy(), expected) < 1e-4
    assert (
        distance(torch.func.grad(lambda p: squares(model(p)))(point.detach()).numpy(), expected)
        < 1e-4
    )


def test_torch_trains_a_network_through_the_model(torch):
    torch.manual_seed(0)
    network, model = torch.nn.Linear(1, 2), pp.differentiable(pair)
    optimiser = torch.optim.LBFGS(network.parameters(), max_iter=8)

    def loss():
        optimiser.zero_grad()
        misfit = ((model(torch.tensor(2.0), network(torch.ones(1))) - 1) ** 2).sum()
        misfit.backward()
        return misfit

    optimiser.step(loss)
    assert network(torch.ones(1)).tolist() == pytest.approx([2, 4], rel=1e-2)


def test_second_derivatives_and_mixed_frameworks_are_refused(jax, torch):
    model = pp.differentiable(pair)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.grad(jax.grad(lambda rate: model(rate)[0]))(2.0)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        torch.autograd.functional.hessian(lambda rate: model(rate)[0], torch.tensor(2.0))
    with pytest.raises(TypeError, match="jax and torch together"):
        model(jax.numpy.array(2.0), torch.ones(2))


@pytest.mark.parametrize("state", scenes.TRACED, ids=range(len(scenes.TRACED)))
def test_a_traced_value_in_a_problem_names_the_model(jax, torch, state):
    for trace in jax.grad(state), jax.jit(state):
        with pytest.raises(TypeError, match=r"pp\.differentiable"):
            trace(0.3)
    with pytest.raises(TypeError, match=r"pp\.differentiable"):
        state(torch.tensor(0.3, requires_grad=True))


def test_a_postselected_qnode_takes_jax_and_torch(jax, torch):
    plan = pp.plan(pp.Problem(-np.diag([1, 2]), [3, -4], 0.5), 1e-4)
    first, second = np.array([3, -4]) * np.exp([-0.5, -1.0])

    @plan.postselect
    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
    def circuit(angle):
        plan.circuit()
        qml.RY(angle, 0)
        return qml.expval(qml.Z(0))

    angle, slope = (
        torch.tensor(0.3, requires_grad=True),
        -np.sin(0.3 + 2 * np.arctan2(second, first)),
    )
    circuit(angle).backward()
    assert [angle.grad.item(), float(jax.grad(circuit)(0.3))] == pytest.approx([slope] * 2, 1e-3)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_catalyst_differentiates_a_linear_constraints_evolution(jax):
    projector = pp.Projector(4, [pp.LinearConstraint([1, 2, 3j, -1])])

    @qml.qnode(qml.device("lightning.qubit", wires=2))
    def circuit(angle):
        qml.Hadamard(0)
        pp.ProjectorEvolution(projector, angle, [0, 1])
        return qml.expval(qml.Z(0))

    shifted = (circuit(0.3 + np.pi / 2) - circuit(0.3 - np.pi / 2)) / 2
    assert qml.qjit(qml.grad(circuit))(0.3) == pytest.approx(shifted)
