"""The values that the finite volumes give u where surfaces cross the arms, for probes to use."""

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.probing import DomainSurfaces
from pl_penalty.pde.boundary import PlacedInterface, region_of
from pl_penalty.pde.cut.arms import Arms
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.conduction import Conduction
from pl_penalty.pde.volumes.normals import surface_between


def surfaces_of(
    cells: Cells, conduction: Conduction, conductivity: Varying, inside: Array
) -> DomainSurfaces | None:
    """The surfaces of the domain that has these nodes `inside`, or None if probes need none."""
    boundary, grid = cells.boundary, cells.grid
    held = [_of_cut_arms(cells, arms) for arms in cells.arms]
    parts = held or [_of_staircase(cells, inside.ravel())]
    parts += [_of_interface(cells, conduction, conductivity, each) for each in boundary.interfaces]
    arms, tables = np.hstack([nodes for nodes, _ in parts]), [table for _, table in parts]
    if not (arms.size or boundary.has_cuts or boundary.interfaces):
        return None
    cut, sides = boundary.removed * boundary.is_cut, [each.nodes for each in boundary.interfaces]
    return DomainSurfaces(
        tuple(region_of(each) for each in cut if each.is_dirichlet),
        tuple(region_of(each) for each in cut if not each.is_dirichlet),
        tuple(each if isinstance(each, Csg) else None for each in sides),
        np.array([each.mask(grid) for each in sides], dtype=bool).reshape(-1, grid.size),
        arms,
        derived(lambda t: np.hstack([at(each, t) for each in tables]), *tables),
    )


def _of_cut_arms(cells: Cells, arms: Arms) -> tuple[Array, Varying]:
    """The `DomainSurfaces.arms` and `crossings` of one cut Dirichlet surface."""
    steps = (arms.points - cells.grid.locate(arms.inner)) / cells.spacing
    values = arms.condition.held_values(arms.outer, list(arms.points))
    table = derived(lambda t: np.vstack([steps, 0 * steps[[0, 0]], at(values, t)]), values)
    return np.array([arms.inner, arms.outer]), table


def _of_staircase(cells: Cells, inside: Array) -> tuple[Array, Array]:
    """The arms and crossings of Dirichlet staircases, whose surface is at their held nodes."""
    is_held = cells.is_dirichlet & ~inside
    crosses = inside & is_held[cells.ahead] | is_held & inside[cells.ahead]
    faces = np.nonzero(crosses & ~cells.on_upper_wall)
    inner, outer, signs = cells.ends_of(faces, inside)
    steps, outer_value = np.eye(cells.grid.ndim)[:, faces[0]] * signs, [0, 1, 0]
    return np.array([inner, outer]), np.vstack([steps, np.outer(outer_value, np.ones(inner.size))])


def _of_interface(
    cells: Cells, conduction: Conduction, conductivity: Varying, interface: PlacedInterface
) -> tuple[Array, Varying]:
    """The arms and crossings of an interface. Each arm is listed twice, once for each side."""
    grid, within = cells.grid, interface.nodes.mask(cells.grid).ravel()
    axes, lower = faces = np.nonzero(conduction.is_split & (within != within[cells.ahead]))
    ends = np.array([lower, cells.ahead[faces]])
    arm = np.eye(grid.ndim)[:, axes] * cells.spacing
    inner, outer, signs = cells.ends_of(faces, within)
    normals = surface_between(interface.nodes, grid, outer, inner, -signs * arm)[1]
    across = np.hstack([sign * normals * (normals * arm).sum(axis=0) for sign in (1, -1)])
    along, nodes = np.hstack([arm, -arm]) - across, np.hstack([ends, ends[::-1]])
    shares = np.r_[conduction.share[faces], 1 - conduction.share[faces]]
    resistance, slants = conduction.resistance.copy(), np.abs(normals[axes, np.arange(axes.size)])
    resistance[faces] = interface.resistance / cells.ratio[inner] / np.maximum(slants, 1e-9)

    def table(t: float) -> Array:
        drops = conduction.drops(at(conductivity, t), resistance)[:, axes, lower].ravel()
        # A node's part of the step in u holds the same part of the change along the interface,
        # so the value that it gives belongs to a point that far from the crossing.
        steps = (shares * across + drops * along) / cells.spacing
        ratios = cells.ratio[nodes[0]] / cells.ratio[nodes[1]]
        return np.vstack([steps, 1 - drops, drops * ratios, 0 * drops])

    return nodes, derived(table, conductivity)
