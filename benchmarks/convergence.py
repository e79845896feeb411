"""The grid's error against closed forms. Run from the root: python -m benchmarks.convergence."""

from functools import partial

from benchmarks.measuring import print_header, print_row
from tests.pde import problems
from tests.pde.manufactured import convergence

BOX, DISK = (16, 24, 36), (24, 40, 64, 96)
heat = partial(problems.heat_in_a_box, ndim=2, data="varying")
insulated = partial(heat, kind="Neumann", data="zero")
cooled = partial(heat, kind="Robin", data="non-zero")
disk = partial(problems.in_a_disk, equation="heat", place="region", tie=True)
ROWS = {
    "Heat, Dirichlet walls": (BOX, partial(heat, kind="Dirichlet")),
    "Heat, Neumann walls": (BOX, partial(heat, kind="Neumann")),
    "Heat, Robin walls": (BOX, partial(heat, kind="Robin")),
    "Heat, insulated walls, tied": (BOX, insulated),
    "Heat, insulated walls, `tie=False`": (BOX, partial(insulated, tie=False)),
    "Heat, constant Robin walls, tied": (BOX, cooled),
    "Heat, constant Robin walls, `tie=False`": (BOX, partial(cooled, tie=False)),
    "Heat, all coefficients varying": (BOX, partial(problems.varying_medium, ndim=2, tie=True)),
    "Wave, mixed walls": (
        BOX,
        partial(problems.wave_in_a_box, ndim=2, kind="mixed", data="varying"),
    ),
    "Schrödinger, mixed walls": (BOX, partial(problems.schrodinger_in_a_box, ndim=2, kind="mixed")),
    "Heat, Neumann disk": (DISK, partial(disk, kind=(0, 1))),
    "Heat, Robin disk": (DISK, partial(disk, kind=(3, 1))),
    "Heat, circular interface of ratio 3": (
        DISK,
        partial(problems.across_an_interface, ndim=2, ratio=3),
    ),
}

if __name__ == "__main__":
    print_header("Problem", "Order", "Finest grid", "Error there")
    for name, (sizes, build) in ROWS.items():
        slope, error = convergence(sizes, build)
        shape = "×".join(map(str, build(sizes[-1])[0].shape))
        print_row(name, f"{slope:.2f}", shape, f"{error:.1e}")
