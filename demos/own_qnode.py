"""v' = A v with v[0] = 0 and v[1] = 2 v[3], run and drawn in a QNode of your own."""

import pennylane as qml

import pl_penalty as pp

generator = [[-1, 1, 0, 0], [2, -3, 1, 0], [0, 1, -2, 1], [0, 0, 3, -1]]
constraints = [pp.Pin(0), pp.Tie(1, 3, ratio=2)]
plan = pp.plan(pp.Problem(generator, [0, 2, -3, 1], time=0.5, constraints=constraints), tol=1e-4)
print(plan)


@qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
def circuit():
    plan.circuit()
    return qml.state()


print(qml.draw(circuit)())
solution = plan.decode(circuit())
print("Circuit:  ", solution.values.round(4))
print("Classical:", pp.reference(plan.problem).round(4))
print(f"Error against the classical solution: {solution.error():.1e}")
