r"""Black–Scholes

The price $u$ of a put option with strike 1, against the share's price $s$ and the time $t$ that is
left: $u_t = \sigma^2 s^2 u_{ss} / 2 + r s u_s - r u$. That is heat with a conductivity, a drift and
a loss.
"""

import numpy as np

import pl_penalty as pp

rate, volatility = 0.05, 0.4
problem = pp.heat(
    pp.Grid(46, bounds=[(0, 3)]),
    initial=lambda s: np.maximum(1 - s, 0),
    time=1.0,
    conductivity=lambda s: (volatility * s) ** 2 / 2,
    velocity=lambda s: (volatility**2 - rate) * s,
    reaction=-rate,
    boundary=[pp.Dirichlet("x-", lambda t: np.exp(-rate * t)), pp.Dirichlet("x+")],
)
solution = pp.solve(problem, tol=1e-3)
solution.plot("black_scholes.png")
