"""Measure how much of a circuit's signal a device keeps, so that the loss can be undone.

The model is that a share f of the shots is right, and the rest are random bits. The circuit and its
inverse then return to |0⟩ with a chance of f² + (1 − f²) / 2ⁿ on n wires.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array, require_type
from pl_penalty.workflow.circuits.circuit import Circuit

CALIBRATION_SHARE = 1 / 8
"""The share of the shots that calibrates. It gives about the least noise on a few wires."""
LEAST_CALIBRATION_SHOTS, _ENOUGH_SHOTS = 50, 400
# The significance level at which a calibration must differ from random bits.
_BY_LUCK = 1e-3


class Signal(NamedTuple):
    """The `share` of the shots that a device left right, and its variance relative to share²."""

    share: float
    relative_variance: float


@dataclass
class Calibration:
    """The shots of a mirrored circuit on `width` wires, and how many returned to |0⟩."""

    width: int
    shots: int = 0
    returned: int = 0

    def count(self, bits: Array, repeats: Array) -> None:
        self.shots += int(repeats.sum())
        self.returned += int(repeats @ ~bits.any(axis=1))

    @property
    def is_clear(self) -> bool:
        """Whether more shots returned than random bits could explain."""
        failed = self.shots - self.returned
        return self.returned > 0 and betainc(self.returned, failed + 1, 2.0**-self.width) < _BY_LUCK

    def signal(self) -> Signal:
        luck, failed = 2.0**-self.width, self.shots - self.returned
        if not self.is_clear:
            raise ToleranceError(
                f"The device's noise leaves no signal to rescale: a calibration circuit came out "
                f"right in {self.returned:,} of {self.shots:,} shots, and random bits would give "
                f"{luck * self.shots:.3g}. Use a shallower circuit (see pp.shallowest and "
                "combine='host') or more shots, or leave mitigate out."
            )
        chance = self.returned / self.shots
        # The one shot more keeps a calibration without a failure from seeming exact.
        variance = chance * (failed + 1) / self.shots**2
        share = math.sqrt((chance - luck) / (1 - luck))
        return Signal(share, variance / (2 * (chance - luck)) ** 2)


def signals_of(calibrations: list[Calibration]) -> list[Signal]:
    """Each circuit's signal. One with too few shots to show its own takes that of all together."""
    if not calibrations:
        return []
    shots, returned = np.sum([(each.shots, each.returned) for each in calibrations], 0).tolist()
    pooled = Calibration(max(each.width for each in calibrations), shots, returned)
    return [
        (each if each.is_clear or each.shots >= _ENOUGH_SHOTS else pooled).signal()
        for each in calibrations
    ]


def is_mitigated(mitigate: Any, whole: Circuit) -> bool:
    """Whether `mitigate` is on. It is refused where rescaling would not undo the noise."""
    require_type(mitigate, bool | np.bool_, "mitigate must be True or False")
    if mitigate and whole.layout.passes > 1:
        raise ValueError(
            "mitigate=True rescales a damped signal, but with amplify=True the noise also changes "
            "how far the amplification turns. Leave one of them out."
        )
    return bool(mitigate)


def allowed_indices(whole: Circuit) -> Array:
    """A mask of the unknowns that may be non-zero. What shots find at the others is noise."""
    scaled = whole.scaled
    is_allowed = np.ones(scaled.projector.size, dtype=bool)
    # A finite penalty that the user gave is meant to leak.
    is_allowed[scaled.projector.pinned] = scaled.request.target_penalty < math.inf
    return is_allowed
