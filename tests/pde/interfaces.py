"""Closed forms for interfaces on cylinders and spheres, and in a flow."""

import numpy as np

import pl_penalty as pp
from tests.pde.curved import radii


def heated_core(size, form, radius=0.43, resistance=0.3, ratio=1.0, contrast=1.0, surfaces="cut"):
    """A uniformly heated cylinder or sphere whose core has a contact resistance, and its truth."""
    grid, dimensions = {
        "cylinder": (pp.Grid(size + 1, symmetry="cylindrical"), 2),
        "sphere": (pp.Grid(size + 1, symmetry="spherical"), 3),
        "cylinder in x and y": (pp.Grid((size, size + 3), [(-0.9, 1), (-1, 0.8)]), 2),
        "sphere in r and z": (
            pp.Grid((size // 2, size + 3), [(0, 1), (-1, 0.8)], symmetry="cylindrical"),
            3,
        ),
        "sphere in x, y and z": (
            pp.Grid((size // 2,) * 3, [(-0.7, 0.8), (-0.8, 0.6), (-0.7, 0.7)]),
            3,
        ),
    }[form]
    core = pp.Ball([0] * grid.ndim, radius)

    def exact(*points):
        r = radii(points, core.center)
        rim = ratio * (1 - radius**2) / 2 + resistance * radius
        within = rim + (radius**2 - r**2) / (2 * contrast)
        return np.where(r <= radius, within, (1 - r**2) / 2) / dimensions

    boundary = [pp.Dirichlet("walls", exact), pp.Interface(core, ratio, resistance)]
    conductivity = pp.ByRegion({core: contrast}, elsewhere=1.0)
    problem = pp.poisson(grid, 1.0, conductivity=conductivity, boundary=boundary, surfaces=surfaces)
    return problem, exact


def joint_in_a_flow(size, speed=2.0, resistance=0.4, ratio=1.0, contrast=1.0, surfaces="cut"):
    """A rod with its ends at 1 and 0, whose conducted flux is continuous at x = 0.53."""
    place, left = 0.53, pp.HalfSpace(1, 0.53)

    def fall(x, conductivity):
        """From the joint to x, for a unit flux at the joint."""
        return np.expm1(speed * (x - place) / conductivity) / speed

    flux = 1 / (resistance + ratio * fall(1, 1.0) - fall(0, contrast))

    def exact(x):
        within = 1 - flux * (fall(x, contrast) - fall(0, contrast))
        return np.where(x <= place, within, flux * (fall(1, 1.0) - fall(x, 1.0)))

    problem = pp.poisson(
        pp.Grid(size + 1),
        conductivity=pp.ByRegion({left: contrast}, elsewhere=1.0),
        velocity=speed,
        boundary=[pp.Dirichlet("x-", 1), pp.Dirichlet("x+"), pp.Interface(left, ratio, resistance)],
        surfaces=surfaces,
    )
    return problem, exact


def core_in_a_flow(size, spin=3.0, drift=(1.0, -0.5), **options):
    """The heated ball of `curved.inclusion`, with a flow along and through its surface."""
    centre, radius = (0.62, 0.41), 0.27
    contrast, ratio = options.get("contrast", 1.0), options.get("ratio", 1.0)
    resistance, core = options.get("resistance", 0.0), pp.Ball(centre, radius)
    equations = [[contrast, 1], [1 + resistance * contrast / radius, -ratio]]
    within, dipole = np.linalg.solve(equations, [1, ratio])

    def parts(x, y):
        """u, and its gradient as a complex number."""
        z, g = x - centre[0] + 1j * (y - centre[1]), 1.7 + 1j
        is_in, far = abs(z) <= radius, np.where(abs(z) > 0, z, 1)
        moment = dipole * radius**2 * np.conj(g)
        value = np.where(is_in, within * g * z, g * z + moment / far).real
        return value, np.conj(np.where(is_in, within * g, g - moment / far**2))

    def velocity(x, y):
        return drift[0] - spin * (y - centre[1]), drift[1] + spin * (x - centre[0])

    def source(x, y):
        (along_x, along_y), slope = velocity(x, y), parts(x, y)[1]
        return along_x * slope.real + along_y * slope.imag

    def exact(x, y):
        return parts(x, y)[0]

    problem = pp.poisson(
        pp.Grid((size + 1, 3 * size // 4), [(0, 1.3), (0, 0.8)]),
        source,
        conductivity=pp.ByRegion({core: contrast}, elsewhere=1.0),
        velocity=velocity,
        boundary=[pp.Dirichlet("walls", exact), pp.Interface(core, ratio, resistance)],
        surfaces="cut",
    )
    return problem, exact


def at_nodes(build, *arguments, **options):
    """The same builder, with the truth at the nodes."""

    def built(size):
        problem, exact = build(size, *arguments, **options)
        return problem, exact(*problem.grid.coordinates)

    return built
