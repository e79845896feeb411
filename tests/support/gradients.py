"""Gradients of a model, and the central differences that they are compared with."""

import numpy as np
import pennylane as qml
from pennylane import numpy as pnp

import pl_penalty as pp


def misfit(values):
    """A real loss with no symmetry, for values of any shape."""
    target = np.sin(1.0 + np.arange(values.size) ** 2).reshape(values.shape)
    real, imaginary = (qml.math.real(values) - target, qml.math.imag(values) - target / 2)
    return qml.math.sum(real**2) + qml.math.sum(imaginary**2)


def gradient_of(build, point, tol=1e-6, loss=misfit, **options):
    model = pp.differentiable(build, tol, **options)
    return qml.grad(lambda p: loss(model(p)))(pnp.array(point, dtype=float))


def central_differences(solver, point, loss=misfit, step=1e-4):
    """The gradient of the loss of what a classical `solver` gives for the parameters."""
    point = np.asarray(point, dtype=float)
    slopes = np.zeros(point.shape)
    for index in np.ndindex(point.shape):
        move = np.zeros(point.shape)
        move[index] = step * (abs(point[index]) or 1.0)
        slopes[index] = (loss(solver(point + move)) - loss(solver(point - move))) / (
            2 * move[index]
        )
    return slopes


def reference_gradient(build, point, **options):
    return central_differences(lambda p: pp.reference(build(p)), point, **options)
