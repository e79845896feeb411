"""A small plate in kelvin, with an insulated hole, at unsorted times, and its saved solution."""

import pl_penalty as pp
from tests.support.pages import ROOT

HOLE = pp.Ball((0.033, 0.027), 0.015)
VERSION_2 = ROOT / "tests" / "workflow" / "solution-v2.npz"


def holed_plate():
    return pp.heat(
        pp.Grid((9, 7), [(0, 0.08), (0, 0.06)]),
        323.0,
        [40, 0, 10, 40],
        conductivity=1.2e-5,
        boundary=[pp.Neumann("walls"), pp.Dirichlet("x-", 473.0), pp.Neumann(HOLE)],
    )
