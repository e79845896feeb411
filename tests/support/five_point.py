"""Heat on a rectangle with held walls, by SciPy alone, and the same problems for the package."""

import numpy as np
from scipy import linalg

import pl_penalty as pp


def five_point(grid, conductivity, source, walls, initial=None, time=None, reaction=0.0):
    """The values at `time`, or the steady ones. A face has the harmonic mean of its two nodes."""
    k, heating, held = (np.broadcast_to(each, grid.shape) for each in (conductivity, source, walls))
    inner = [tuple(np.add(node, 1)) for node in np.ndindex(*np.subtract(grid.shape, 2))]
    rows = {node: row for row, node in enumerate(inner)}
    matrix, forcing = reaction * np.eye(len(rows)), heating[1:-1, 1:-1].flatten().astype(float)
    for node, row in rows.items():
        for step in (1, 0), (-1, 0), (0, 1), (0, -1):
            other = node[0] + step[0], node[1] + step[1]
            rate = 2 / (1 / k[node] + 1 / k[other]) / grid.spacing[abs(step[1])] ** 2
            matrix[row, row] -= rate
            if other in rows:
                matrix[row, rows[other]] += rate
            else:
                forcing[row] += rate * held[other]
    inside = steady = linalg.solve(matrix, -forcing)
    if time is not None:
        start = np.broadcast_to(initial, grid.shape)[1:-1, 1:-1].ravel()
        inside = steady + linalg.expm(time * matrix) @ (start - steady)
    values = held.astype(float)
    values[1:-1, 1:-1] = inside.reshape(np.subtract(grid.shape, 2))
    return values


def five_point_with_hole(grid, x, y, radius):
    """Laplace's equation, with 0 on the walls and 1 on a circle that shortens the arms it cuts."""
    offsets = np.stack(grid.coordinates, -1) - (x, y)
    values = 1.0 * (linalg.norm(offsets, axis=-1) <= radius)
    inner = [tuple(np.add(node, 1)) for node in np.ndindex(*np.subtract(grid.shape, 2))]
    rows = {node: row for row, node in enumerate(each for each in inner if not values[each])}
    matrix, forcing = np.zeros((len(rows),) * 2), np.zeros(len(rows))
    for node, row in rows.items():
        for step in (1, 0), (-1, 0), (0, 1), (0, -1):
            other, spacing = (node[0] + step[0], node[1] + step[1]), grid.spacing[abs(step[1])]
            arm, along = spacing, offsets[node] @ step
            if values[other]:
                arm = -along - np.sqrt(along**2 + radius**2 - offsets[node] @ offsets[node])
            matrix[row, row] -= 1 / (arm * spacing)
            forcing[row] += values[other] / (arm * spacing)
            if other in rows:
                matrix[row, rows[other]] += 1 / spacing**2
    values[tuple(np.transpose(list(rows)))] = linalg.solve(matrix, -forcing)
    return values


def stated(grid, conductivity, source, walls, initial=None, time=None, reaction=0.0):
    """The problem that `five_point` solves."""
    held = [pp.Dirichlet("walls", walls)]
    options = {"conductivity": conductivity, "reaction": reaction, "boundary": held}
    if time is None:
        return pp.poisson(grid, source, **options)
    return pp.heat(grid, initial, time, source=source, **options)


def kinds_of_parameter(grid):
    """For each kind, a point and the function from it to the arguments of `five_point`."""
    x, y = grid.coordinates
    field = 1 + 0.5 * np.sin(3 * x + 1) * np.cos(2 * y)
    steady = {"conductivity": field, "source": 4 * x * y + 1, "walls": 0.3 * x - 0.2 * y}
    heat = steady | {"initial": np.exp(-((x - 0.4) ** 2 + (y - 0.3) ** 2) / 0.05), "time": 0.02}
    return {
        "coefficients": ([1.3, -4.0], lambda p: heat | {"conductivity": p[0], "reaction": p[1]}),
        "conductivity field": (field, lambda p: heat | {"conductivity": p}),
        "initial data": (heat["initial"] + 0.1, lambda p: heat | {"initial": p}),
        "source field": (heat["source"], lambda p: heat | {"source": p}),
        "wall values": ([0.3, -0.2], lambda p: heat | {"walls": p[0] * x + p[1] * y**2}),
        "time": ([0.02], lambda p: heat | {"time": p[0]}),
        "steady conductivity field": (field, lambda p: steady | {"conductivity": p}),
    }
