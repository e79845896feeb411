"""Turn what a run gave into the problem's values, and confirm that they are within `tol`."""

import math

from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError, warn
from pl_penalty.common.inputs import Array
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.reading.outcome import Outcome

_NOISE_MARGIN = 4
# The plan predicts the norm of the circuit's part to about `tol`, so half of it is far too little.
_LEAST_KEPT = 0.5


def confirmed_values(outcome: Outcome, circuit: Circuit) -> Array:
    """The values in the problem's units and shape.

    The plan assumed a norm for the solution. The true norm is at least the measured one less the
    error, so the measured one shows whether `tol` was kept.
    """
    scaled = circuit.scaled
    state, tol = outcome.scaled_state, scaled.request.tol
    measured = scaled.promised_norm(state) if state.any() else 0.0
    noise = math.sqrt(outcome.noise(scaled.gains).variances().sum())
    error = circuit.budget.total * scaled.norms.promised
    ratio, length = measured / scaled.norms.promised, float(norm(state))
    is_confirmed = error <= tol * (measured + _NOISE_MARGIN * noise - error)
    # A lift keeps up the norm of the values even when the circuit's own part has been lost.
    if scaled.adds_lift and not outcome.shots and length + error < _LEAST_KEPT * scaled.norms.state:
        ratio, is_confirmed = length / scaled.norms.state, False
    if not is_confirmed:
        message = (
            f"The output's norm is {ratio:.3g} times what the plan expected, too small to keep "
            f"tol={tol:g}. "
        )
        if scaled.is_norm_assumed:
            message += "If you gave norm_ratio, lower it by at least that factor. "
        if not outcome.shots:
            raise ToleranceError(
                f"{message}If you ran the circuit yourself, check that the state is from this "
                "plan, with its wires in order."
            )
        # Shots may have been paid for, so they are returned all the same.
        advice = "" if outcome.signals else ", which mitigate=True may undo"
        warn(f"{message}The device's noise may have shrunk it{advice}.")
    values = scaled.values(state)
    return values if scaled.is_complex else values.real.copy()
