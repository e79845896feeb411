"""The largest problem found that runs in elementary gates on 24 qubits, and its answer by SciPy."""

import numpy as np
from scipy import linalg

import pl_penalty as pp
from tests.support.independent import stencil_matrix

SHAPE, TIME, PENALTY, TOL = (32, 16), 2.6e-4, 11_500, 0.03


def initial(x, y):
    return x * np.exp(-65 * x) * (2 - y)


def plate_plan():
    problem = pp.heat(pp.Grid(SHAPE), initial, TIME, boundary=[pp.Dirichlet("walls")])
    return pp.plan(problem, TOL, penalty=PENALTY, blocks="dyson")


def penalised_plate(penalty):
    across, along = (np.array(SHAPE) - 1) ** 2
    weights = {(-1, 0): across, (1, 0): across, (0, -1): along, (0, 1): along}
    generator = stencil_matrix(weights | {(0, 0): -2 * (across + along)}, SHAPE)
    walls = np.pad(np.zeros(np.array(SHAPE) - 2), 1, constant_values=1).ravel()
    start = initial(*np.meshgrid(*(np.linspace(0, 1, n) for n in SHAPE), indexing="ij")).ravel()
    return linalg.expm(TIME * (generator - 1j * penalty * np.diag(walls))) @ (start * (1 - walls))
