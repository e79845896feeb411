"""Problems with manufactured solutions. Each builder returns a problem and its exact values."""

import numpy as np

import pl_penalty as pp
from tests.pde.manufactured import DATA, WALL_KINDS, Ripple, box, eigenmode


def heat_in_a_box(size, ndim, kind, data, tie=True, time=0.02):
    kinds, ripple, grid = WALL_KINDS[kind][: 2 * ndim], DATA[data], box(size, ndim)
    mode, eigenvalue = eigenmode(kinds, ndim)

    def exact(*point, t):
        return mode(*point) * np.exp(-eigenvalue * t) + ripple(*point, t=t)

    source = ripple.field(lambda p, t: ripple(*p, t=t, times=ripple.rate) - ripple.laplacian(p, t))
    problem = pp.heat(grid, exact, time, source=source, boundary=ripple.on_walls(kinds, tie=tie))
    return problem, exact(*grid.coordinates, t=time)


def wave_in_a_box(size, ndim, kind, data):
    kinds, ripple, grid = WALL_KINDS[kind][: 2 * ndim], DATA[data], box(size, ndim)
    (mode, eigenvalue), speed = eigenmode(kinds, ndim), 0.7
    # A relative error means little at a time when the mode passes through zero.
    time = 2.5 / (speed * eigenvalue**0.5)

    def exact(*point, t):
        return mode(*point) * np.cos(speed * eigenvalue**0.5 * t) + ripple(*point, t=t)

    def source(point, t):
        return ripple(*point, t=t, times=ripple.rate**2) - speed**2 * ripple.laplacian(point, t)

    problem = pp.wave(
        grid,
        exact,
        time,
        initial_rate=lambda *point: ripple(*point, times=ripple.rate),
        speed=speed,
        source=ripple.field(source),
        boundary=ripple.on_walls(kinds),
    )
    return problem, exact(*grid.coordinates, t=time)


def schrodinger_in_a_box(size, ndim, kind, time=0.02):
    kinds, grid = WALL_KINDS[kind][: 2 * ndim], box(size, ndim)
    mode, eigenvalue = eigenmode(kinds, ndim)
    boundary = DATA["zero"].on_walls(kinds)
    problem = pp.schrodinger(
        grid, mode, time, potential=lambda t: 30 + 900 * t, mass=0.8, boundary=boundary
    )
    phase = (eigenvalue / 1.6 + 30) * time + 450 * time**2
    return problem, mode(*grid.coordinates) * np.exp(-1j * phase)


def varying_medium(size, ndim, tie, time=0.1):
    ripple, grid, tilt = DATA["varying"], box(size, ndim), (0.5, -0.3)

    def conductivity(*point, t):
        return 0.6 + 2 * t + sum(a * x for a, x in zip(tilt, point, strict=False))

    def capacity(*point, t):
        return 1.5 + np.sin(2 * point[0] + 9 * t) * np.cos(point[-1])

    def velocity(*point, t):
        return (2 + point[-1] - 5 * t, -1.5 * point[0])[:ndim]

    def reaction(*point, t):
        return 3 * point[0] - 10 * t

    def source(*p, t):
        moving = ripple(*p, t=t, times=ripple.rate) + ripple.slope(velocity(*p, t=t), p, t)
        spreading = conductivity(*p, t=t) * ripple.laplacian(p, t) + ripple.slope(tilt[:ndim], p, t)
        return capacity(*p, t=t) * moving - spreading - reaction(*p, t=t) * ripple(*p, t=t)

    problem = pp.heat(
        grid,
        ripple,
        time,
        conductivity=conductivity,
        capacity=capacity,
        velocity=velocity,
        reaction=reaction,
        source=source,
        boundary=ripple.on_walls(WALL_KINDS["mixed"][: 2 * ndim], tie=tie),
    )
    return problem, ripple(*grid.coordinates, t=time)


CENTER, RADIUS = np.array([0.62, 0.41]), 0.37
DISK_PLACES = {
    "region": ~pp.Ball(CENTER, RADIUS),
    "mask": lambda x, y: np.hypot(x - CENTER[0], y - CENTER[1]) >= RADIUS,
}


def in_a_disk(size, equation, place, kind, tie):
    ripple, grid, time = Ripple(0), box(size, 2), {"heat": 0.03, "wave": 0.3}[equation]

    def normal(point):
        outward = [x - middle for x, middle in zip(point, CENTER, strict=True)]
        return outward / np.hypot(*outward)

    boundary = [ripple.condition(DISK_PLACES[place], normal, *kind, tie=tie)]
    source = ripple.field(lambda point, t: -ripple.laplacian(point, t))
    problem = getattr(pp, equation)(grid, ripple, time, source=source, boundary=boundary)
    shown = ~DISK_PLACES["mask"](*grid.coordinates) | (not kind[1])
    return problem, shown * ripple(*grid.coordinates)


def across_an_interface(size, ndim, ratio, equation="heat", time=0.05):
    """u = ratio · w inside and w outside, with ratio · conductivity continuous, so w is smooth."""
    ripple, grid = Ripple(0), box(size, ndim)
    region = pp.Ball(CENTER, 0.27) if ndim == 2 else pp.HalfSpace(-1, -0.53) & pp.HalfSpace(1, 1.1)
    scale = np.where(region.mask(grid), ratio, 1.0)
    exact, source = scale * ripple(*grid.coordinates), -ripple.laplacian(grid.coordinates, 0)
    medium = {"conductivity": 1 / scale} if equation == "heat" else {"speed": scale**-0.5}
    boundary = [*ripple.on_walls(WALL_KINDS["mixed"][: 2 * ndim]), pp.Interface(region, ratio)]
    state = getattr(pp, equation)
    return state(grid, exact, time, source=source, boundary=boundary, **medium), exact
