"""Problems as functions of one vector of parameters, each with the point to differentiate at."""

import numpy as np

import pl_penalty as pp

ROD, PLATE = pp.Grid(7), pp.Grid((6, 5), [(0, 1), (0, 0.7)])
WIDE = pp.Grid((12, 10), [(0, 1), (0, 0.9)])
HELD = [pp.Dirichlet("walls")]
_RNG = np.random.default_rng(3)
FIELD, MATRIX = _RNG.uniform(1, 2, PLATE.shape), _RNG.normal(size=(5, 5)) - 2 * np.eye(5)
VECTOR, ROW = _RNG.normal(size=(2, 5))


def bump(x, y=0.3):
    return np.exp(-((x - 0.4) ** 2 + (y - 0.3) ** 2) / 0.08)


def mixed(held=0.3, flux=0.5, transfer=2.0):
    return [
        pp.Dirichlet("x-", lambda x, y: held * (1 + y)),
        pp.Neumann("x+", flux),
        pp.Robin("y-", transfer, 1.0, 0.4),
        pp.Dirichlet("y+"),
    ]


def on_plate(p):
    return p.reshape(PLATE.shape)


def coefficients(p):
    return pp.heat(
        PLATE, bump, 0.04, conductivity=p[0], capacity=p[1], reaction=p[2], boundary=mixed()
    )


def advection(p):
    return pp.heat(PLATE, bump, 0.04, velocity=(p[0], p[1]), boundary=HELD)


def circulation(p):
    velocity = lambda x, y: -p[0] * (y - 0.3), lambda x, y: p[1] * (x - 0.5)
    return pp.heat(pp.Grid((4, 4)), bump, 0.02, velocity=velocity, boundary=HELD)


def conductivity_field(p):
    return pp.heat(PLATE, bump, 0.03, conductivity=on_plate(p), boundary=mixed())


def capacity_field(p):
    return pp.heat(PLATE, bump, 0.03, capacity=on_plate(p), boundary=mixed())


def initial_field(p):
    return pp.heat(PLATE, on_plate(p), 0.03, boundary=mixed())


def source_field(p):
    return pp.heat(PLATE, bump, 0.03, source=on_plate(p), boundary=HELD)


def wall_values(p):
    return pp.heat(PLATE, bump, 0.04, boundary=mixed(*p))


def several_times(p):
    times = [p[1], 0.0, p[0], p[1]]
    return pp.heat(PLATE, bump, times, conductivity=p[2], source=1.0, boundary=mixed())


def moving_wall(p):
    ends = [pp.Dirichlet("x-", lambda t: p[0] * np.sin(p[1] * t)), pp.Neumann("x+")]
    return pp.heat(ROD, bump, p[2], boundary=ends)


def source_from_zero(p):
    def source(x, t):
        return p[0] * np.sin(300 * t) * x + t

    return pp.heat(ROD, bump, 0.1, source=source, boundary=HELD)


def pulse(p):
    def source(x, t):
        return p[2] * x * (p[0] <= t < p[1])

    return pp.heat(ROD, bump, 0.1, source=source, boundary=HELD, events=p[:2])


def ramp(p):
    return pp.heat(ROD, bump, 0.1, source=lambda t: 9 * min(t / p[0], 1.0), boundary=HELD)


def changing_generator(p):
    def generator(t):
        return np.array([[-1, p[0] * np.cos(3 * t)], [0.3, -2 + p[1] * (t > 0.4)]])

    return pp.Problem(generator, [1, -2], [0.6, 0.3], events=[0.4])


def insulated(p):
    ends = [pp.Dirichlet("x-"), pp.Neumann("x+", p[0])]
    return pp.heat(ROD, lambda x: np.minimum(x, 0.6), 0.05, boundary=ends)


def contact(p):
    wall = pp.Interface(pp.HalfSpace((1,), 0.45), ratio=p[0], resistance=p[1])
    return pp.heat(ROD, bump, 0.05, conductivity=p[2], boundary=[*HELD, wall])


def held_hole(p):
    hole = pp.Dirichlet(pp.Ball(p[:2], p[2]), 1.0)
    return pp.poisson(WIDE, 1.0, boundary=[*HELD, hole], surfaces="cut")


def cooled_hole(p):
    hole = pp.Robin(pp.Ball(p[:2], p[2]), 3.0, 1.0, 0.5)
    return pp.heat(WIDE, bump, 0.01, boundary=[*HELD, hole], surfaces="cut")


def steady_field(p):
    return pp.poisson(PLATE, bump, conductivity=on_plate(p), boundary=mixed())


def steady_flow(p):
    velocity = lambda x, y: p[0] * y, lambda x, y: p[1] * (1 - x)
    return pp.poisson(PLATE, bump, velocity=velocity, reaction=p[2], boundary=mixed())


def floating(p):
    def source(x, y):
        return np.cos(np.pi * x) + p[0] * np.cos(2 * np.pi * x) * y + p[1]

    walls = [pp.Neumann("walls")]
    return pp.poisson(PLATE, source, conductivity=lambda x, y: 1 + p[2] * x * y, boundary=walls)


def wave(p):
    ends = [pp.Dirichlet("x-", lambda t: p[4] * np.sin(4 * t)), pp.Neumann("x+")]
    return pp.wave(
        ROD,
        lambda x: p[1] * bump(x),
        [p[2], 0.15],
        speed=lambda x: 1 + p[0] * x,
        initial_rate=lambda x: p[3] * x,
        boundary=ends,
    )


def short_wave(p):
    return pp.wave(pp.Grid(4), lambda x: p[1] * bump(x), p[2], speed=p[0], boundary=HELD)


def absorbed_wave(p):
    ends = [pp.Dirichlet("x-"), pp.Absorbing("x+")]
    return pp.wave(pp.Grid(4), bump, 0.2, speed=p[0], boundary=ends)


def schrodinger(p):
    def packet(x):
        return bump(x) * np.exp(1j * p[1] * x)

    return pp.schrodinger(ROD, packet, p[2], potential=lambda x: p[0] * x**2, boundary=HELD)


def coupled(p):
    parts = [
        pp.heat(ROD, bump, 0.05, conductivity=p[0], boundary=HELD),
        pp.heat(ROD, 0.2, 0.05, capacity=p[1], boundary=[pp.Dirichlet("walls", 0.2)]),
    ]
    return pp.couple(parts, [[-p[2], 1.0], [p[2], -1.0]])


def constraints(p):
    held = [pp.Tie(0, 3, p[0], p[1]), pp.LinearConstraint(ROW + p[2] * VECTOR, 0.5)]
    return pp.Problem(MATRIX * p[3], VECTOR, 0.3, constraints=held)


def steady_matrix(p):
    held = [pp.Tie(0, 3, p[0] + 0.5j, p[1])]
    return pp.Steady(MATRIX + 1j * p[2] * np.diag(ROW), VECTOR, constraints=held)


def from_nothing(p):
    return pp.heat(ROD, 0.0, 0.05, source=p, boundary=HELD)


POINTS = {
    coefficients: [1.3, 0.8, -2.0],
    advection: [2.0, -1.0],
    circulation: [3.0, 2.0],
    conductivity_field: FIELD.ravel(),
    capacity_field: np.ones(PLATE.size),
    initial_field: FIELD.ravel(),
    source_field: np.zeros(PLATE.size),
    wall_values: [0.3, 0.5, 2.0],
    several_times: [0.01, 0.03, 0.9],
    moving_wall: [0.7, 20.0, 0.08],
    source_from_zero: [0.0],
    pulse: [0.02, 0.07, 5.0],
    ramp: [0.06],
    changing_generator: [0.8, 1.1],
    insulated: [0.0],
    contact: [1.6, 0.3, 1.4],
    held_hole: [0.52, 0.43, 0.21],
    cooled_hole: [0.52, 0.43, 0.21],
    steady_field: FIELD.ravel(),
    steady_flow: [2.0, -1.5, -1.0],
    floating: [0.6, 0.001, 0.8],
    wave: [0.5, 1.2, 0.4, -0.7, 0.3],
    short_wave: [0.9, 1.2, 0.2],
    absorbed_wave: [0.9],
    schrodinger: [30.0, 2.0, 0.03],
    coupled: [1.2, 0.8, 4.0],
    constraints: [0.7, 0.2, 0.3, 1.1],
    steady_matrix: [0.7, 0.2, 0.3],
    from_nothing: np.zeros(ROD.size),
}

# Each passes its argument straight to the package.
TRACED = [
    lambda a: pp.heat(ROD, 1.0, 0.1, conductivity=a, boundary=HELD),
    lambda a: pp.heat(PLATE, 1.0, 0.1, conductivity=(a, 1.0), boundary=HELD),
    lambda a: pp.heat(ROD, [a] * 7, 0.1, boundary=HELD),
    lambda a: pp.heat(ROD, lambda x: a * x, 0.1, boundary=HELD),
    lambda a: pp.heat(ROD, lambda x: np.exp(-a * x), 0.1, boundary=HELD),
    lambda a: pp.heat(ROD, 1.0, a, boundary=HELD),
    lambda a: pp.heat(ROD, 1.0, [0.1, a], boundary=HELD),
    lambda a: pp.heat(ROD, 1.0, 0.1, velocity=a, boundary=HELD),
    lambda a: pp.heat(ROD, 1.0, 0.1, source=lambda t: a * t, boundary=HELD),
    lambda a: pp.heat(ROD, 1.0, 0.1, boundary=[pp.Dirichlet("walls", a)]),
    lambda a: pp.heat(ROD, 1.0, 0.1, boundary=[pp.Robin("walls", a, 1.0)]),
    lambda a: pp.poisson(ROD, a, boundary=HELD),
    lambda a: pp.wave(ROD, 1.0, 0.1, speed=a, boundary=HELD),
    lambda a: pp.schrodinger(ROD, 1.0, 0.1, potential=a, boundary=HELD),
    lambda a: pp.Ball((a, 0.5), 0.2),
    lambda a: pp.Ball((0.5, 0.5), a),
    lambda a: pp.Grid(5, [(0, a)]),
    lambda a: pp.Problem([[a, 0], [0, 1]], [1, 2], 0.1),
    lambda a: pp.Pin(0, a),
    lambda a: pp.couple([pp.heat(ROD, 1.0, 0.1, boundary=HELD)] * 2, [[a, 0], [0, 1]]),
]
