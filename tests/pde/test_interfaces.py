"""Interfaces on cylinders and spheres and in a flow: their law, their order and its estimate."""

import numpy as np
import pytest

import pl_penalty as pp
from tests.pde.curved import convergence_inside, error_inside
from tests.pde.interfaces import at_nodes, core_in_a_flow, heated_core, joint_in_a_flow
from tests.support.slow import quick

MATERIALS = {
    "resistance": {"resistance": 0.3},
    "large resistance": {"resistance": 5},
    "ratio": {"resistance": 0, "ratio": 3},
    "all three": {"resistance": 0.1, "ratio": 0.5, "contrast": 3},
}


def error_of(build, size):
    problem, exact = build(size)
    return error_inside(pp.reference(problem), exact)


@pytest.mark.parametrize("name", MATERIALS)
@pytest.mark.parametrize("form", ["cylinder", "sphere"])
def test_second_order_on_a_radius(form, name):
    """The error depends on where the surface falls between two nodes, so it is bounded."""
    build = at_nodes(heated_core, form, **MATERIALS[name])
    assert max(size**2 * error_of(build, size) for size in (16, 54, 120, 350, 1010)) < 4


@pytest.mark.parametrize(
    ("form", "name"),
    quick(
        [
            (form, name)
            for form in ("cylinder in x and y", "sphere in r and z")
            for name in MATERIALS
        ],
        ("sphere in r and z", "large resistance"),
    ),
)
def test_second_order_on_two_axes(form, name):
    build = at_nodes(heated_core, form, 0.61, **MATERIALS[name])
    assert convergence_inside((24, 36, 54, 80, 120, 180, 270, 400), build)[0] >= 1.8


def test_a_flat_oblique_contact_is_exact_up_to_the_walls():
    def exact(x, y):
        return 0.5 * (0.8 * x + 0.6 * y <= 0.758) - (0.8 * x + 0.6 * y)

    joint = pp.Interface(pp.HalfSpace((0.8, 0.6), 0.758), resistance=0.5)
    boundary = [pp.Dirichlet("walls", exact), joint]
    problem = pp.poisson(pp.Grid((17, 20)), boundary=boundary, surfaces="cut")
    assert error_inside(pp.reference(problem), exact(*problem.grid.coordinates)) < 1e-9


@pytest.mark.parametrize("shape", [(12, 9), (23, 31)])
def test_the_heat_of_a_box_leaves_through_its_true_area(shape):
    core, rim = pp.Box((0.23, 0.31), (0.74, 0.66)), pp.Dirichlet("walls")
    options = {"boundary": [rim, pp.Interface(core, resistance=1e4)], "surfaces": "cut"}
    values = pp.reference(pp.poisson(pp.Grid(shape), pp.ByRegion({core: 1}, 0), **options))
    assert values.max() == pytest.approx(1e4 * 0.51 * 0.35 / (2 * (0.51 + 0.35)), rel=1e-3)


@pytest.mark.parametrize("name", MATERIALS)
@pytest.mark.parametrize("speed", [2, -3])
def test_in_a_flow_the_conducted_flux_is_continuous(speed, name):
    cut, staircase = (
        at_nodes(joint_in_a_flow, speed, surfaces=each, **MATERIALS[name])
        for each in ("cut", "staircase")
    )
    assert max(size**2 * error_of(cut, size) for size in (16, 54, 120, 350, 1010)) < 3
    assert max(size * error_of(staircase, size) for size in (16, 120, 1010)) < 1


@pytest.mark.parametrize("name", quick(MATERIALS, "resistance"))
def test_a_flow_along_and_through_a_curved_interface(name):
    build = at_nodes(core_in_a_flow, **MATERIALS[name])
    assert convergence_inside((24, 36, 54, 80, 120), build)[0] >= 1.8


@pytest.mark.parametrize("size", range(10, 18))
@pytest.mark.parametrize("speed", [19.9, -19.9])
def test_a_flow_through_an_interface_keeps_the_maximum_principle(speed, size):
    values = pp.reference(joint_in_a_flow(size, speed, contrast=2)[0])
    assert np.diff(values).max() < 1e-12


def test_a_flow_through_an_interface_by_the_circuit():
    problem, exact = at_nodes(joint_in_a_flow, ratio=2)(24)
    assert error_inside(pp.solve(problem, 1e-5).values, exact) < 3 / 24**2


# Past 54, two axes leave room for one finer grid alone, which says too little of a staircase.
ESTIMATED = [
    (form, size, surfaces)
    for form in ("cylinder", "sphere", "cylinder in x and y", "sphere in r and z")
    for size in (16, 24, 36, 54, 80)
    for surfaces in ("cut", "staircase")
    if size <= 54 or surfaces == "cut" or " in " not in form
]


@pytest.mark.parametrize(
    ("form", "size", "surfaces"),
    quick(ESTIMATED, ("cylinder", 80, "cut"), ("sphere", 24, "cut"), ("sphere", 24, "staircase")),
)
def test_the_grids_error_is_estimated_within_a_factor_of_two(form, size, surfaces):
    build = at_nodes(heated_core, form, surfaces=surfaces)
    assert 0.5 <= pp.grid_error(build(size)[0]) / error_of(build, size) <= 2
