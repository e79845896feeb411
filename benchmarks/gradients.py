"""Gradients: their error for each kind of parameter, and their cost in solves."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pennylane as qml
from pennylane import numpy as pnp

import pl_penalty as pp
from benchmarks.measuring import print_header, print_row
from tests.support.five_point import five_point, five_point_with_hole, kinds_of_parameter, stated
from tests.support.gradients import central_differences, gradient_of, misfit
from tests.support.independent import distance

GRID = pp.Grid((12, 9), [(0, 1), (0, 0.7)])
SQUARE = pp.Grid((16, 16))
TOLERANCES = 1e-3, 1e-6
NOTEBOOKS = "recover-a-conductivity", "design-a-heat-spreader"


def accuracy():
    print_header("Parameter", "Count", *(f"`tol={tol:.0e}`" for tol in TOLERANCES))
    for kind, (point, arguments) in kinds_of_parameter(GRID).items():
        expected = central_differences(lambda p, f=arguments: five_point(GRID, **f(p)), point)
        build = lambda p, f=arguments: stated(GRID, **f(p))  # noqa: E731
        errors = (distance(gradient_of(build, point, tol), expected) for tol in TOLERANCES)
        print_row(kind.capitalize(), np.size(point), *(f"{each:.1e}" for each in errors))
    point = [0.52, 0.33, 0.21]
    expected = central_differences(lambda p: five_point_with_hole(GRID, *p), point, step=1e-6)
    errors = (distance(gradient_of(held_hole, point, tol), expected) for tol in TOLERANCES)
    print_row("A cut hole's centre and radius", 3, *(f"{each:.1e}" for each in errors))


def held_hole(p):
    held = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball(p[:2], p[2]), 1.0)]
    return pp.poisson(GRID, 0.0, boundary=held, surfaces="cut")


def surfaces():
    """The slope in its radius of the mean far from a hole, which is held or cooled in a disk."""
    outer, radii = 0.47, np.linspace(0.12, 0.2, 9)
    print_header("Nodes", "Held hole", "Cooled hole")
    for count in 16, 32, 64:
        grid = pp.Grid((count, count))
        r = np.hypot(*(each - 0.5 for each in grid.coordinates))
        is_read, errors = (r > 0.3) & (r < 0.4), []
        shape = np.log(outer / r[is_read]).mean()
        for slip in 0.0, 0.1:

            def build(radius, grid=grid, slip=slip):
                hole = pp.Ball((0.5, 0.5), radius)
                inner = pp.Robin(hole, 1.0, slip, 1.0) if slip else pp.Dirichlet(hole, 1.0)
                rim = pp.Dirichlet(~pp.Ball((0.5, 0.5), outer))
                return pp.poisson(grid, 0.0, boundary=[inner, rim], surfaces="cut")

            # u = log(outer / r) / (log(outer / radius) + slip / radius)
            exact = (
                shape * (1 / radii + slip / radii**2) / (np.log(outer / radii) + slip / radii) ** 2
            )
            mean = lambda u, is_read=is_read: pnp.mean(u[is_read])  # noqa: E731
            errors.append(distance([gradient_of(build, a, 1e-5, mean) for a in radii], exact))
        print_row(f"{count}×{count}", *(f"{each:.1%}" for each in errors))


def timed(work):
    """The seconds in `Plan.run`, the seconds in all, and the number of circuits."""
    run, spent = pp.Plan.run, []

    def watched(plan, *arguments, **options):
        start = time.perf_counter()
        solution = run(plan, *arguments, **options)
        spent.append((time.perf_counter() - start, len(plan.internal.circuits)))
        return solution

    with mock.patch.object(pp.Plan, "run", watched):
        start = time.perf_counter()
        work()
        whole = time.perf_counter() - start
    device, circuits = np.sum(spent, axis=0)
    return device, whole, circuits


def cost():
    print_header("Problem", "Options", "Circuits", "Device time", "In solves", "Whole time")
    kinds = kinds_of_parameter(SQUARE)
    for label, kind, options in [
        ("Steady", "steady conductivity field", {}),
        ("Heat", "conductivity field", {}),
        ("Heat", "conductivity field", {"algorithm": "walk"}),
        ("Heat", "conductivity field", {"algorithm": "walk", "combine": "device"}),
        ("Heat", "conductivity field", {"algorithm": "lchs"}),
    ]:
        point, arguments = kinds[kind]
        build = lambda p, f=arguments: stated(SQUARE, **f(p))  # noqa: E731
        model, traced = pp.differentiable(build, **options), pnp.array(point)
        gradient = qml.grad(lambda p, model=model: misfit(model(p)))
        repeats = 1 if options.get("algorithm") == "lchs" else 5
        one, both = (
            [
                statistics.median(each)
                for each in zip(*(timed(work) for _ in range(repeats)), strict=True)
            ]
            for work in (lambda m=model, p=point: m(p), lambda g=gradient, p=traced: g(p))
        )
        named = ", ".join(f'`{key}="{value}"`' for key, value in options.items())
        figures = f"{both[0]:.2g} s", f"{both[0] / one[0]:.1f}", f"{both[1]:.2g} s"
        print_row(label, named, int(both[2]), *figures)


def notebooks():
    print_header("Notebook", "Time")
    for path in (Path(__file__).parents[1] / "demos" / f"{name}.ipynb" for name in NOTEBOOKS):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
        start, quiet = time.perf_counter(), os.environ | {"MPLBACKEND": "Agg"}
        subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, env=quiet)
        print_row(path.stem, f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    accuracy()
    surfaces()
    cost()
    notebooks()
