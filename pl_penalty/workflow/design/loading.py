"""Choose how the impulses are loaded: from a table of every entry, or as tensor trains."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires
from scipy.linalg import norm

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.index_formulas import ALWAYS, holds
from pl_penalty.model.projector import Projector
from pl_penalty.model.rules.grid_rules import Factors, GridRules, GridVector
from pl_penalty.numerics.tensor_train import LISTED_BITS, Train, sampled_cores, survey, train_of
from pl_penalty.templates.loading.factors import RegionFactors
from pl_penalty.templates.loading.train import Stairs, TrainPreparation, stairs_of
from pl_penalty.workflow.design.budget import Kind

AUTO, TABLE, TRAIN = LOADINGS = "auto", "table", "tensor-train"

LOADING_SHARE = 0.04
"""The part of the allowed error that the trains may take."""

# On this few wires a train is one small unitary, whatever the data.
_SMALL_WIDTH = 6
# The data before it is projected is smoother, and is loaded instead if this much of it is allowed.
_LEAST_OVERLAP = 0.3
_ROUNDING = 1e-12
# ``qml.estimator`` prices a unitary at about this many rotations for each entry.
_ROTATIONS_PER_ENTRY = 1.5


@dataclass(frozen=True, eq=False)
class Load:
    """A train that, after any `factors` and the constraints' filter, leaves one unit vector.

    Attributes:
        length: The norm of the vector that it stands for.
        amplitude: The amplitude with which the unit vector is left.
        error: The error in the unit vector.
        widths: The wires of each axis, which the factors' tests read.
    """

    train: Train
    length: float
    amplitude: float
    error: float
    widths: tuple[int, ...]
    factors: Factors = ()

    @cached_property
    def stairs(self) -> Stairs:
        return stairs_of(self.train)

    @property
    def num_work_wires(self) -> int:
        return RegionFactors.num_work_wires(self.widths, self.factors) if self.factors else 0

    def gates(self, index: Sequence[int], flag: Hashable, work: Sequence[int]) -> list[Operator]:
        """The gates before the filter. Only factors use the flag and the work wires."""
        gates: list[Operator] = [TrainPreparation(wires=Wires(index), stairs=self.stairs)]
        if self.factors:
            wires = Wires([*index, flag, *work[: self.num_work_wires]])
            gates.append(RegionFactors(wires=wires, widths=self.widths, factors=self.factors))
        return gates


@dataclass(frozen=True, eq=False)
class Loading:
    """How the impulses are prepared: each by its load, or from a table if there are no loads.

    The last load also serves any later impulses.
    """

    loads: tuple[Load, ...] = ()
    note: str = ""
    """What the summary says of it."""
    kind: Kind = "bound"

    @classmethod
    def of(cls, loads: Sequence[Load], error: float, choice: str, is_listed: bool) -> "Loading":
        """These loads, or the table if they miss `error` or save nothing."""
        if choice == TABLE:
            return cls(note="a table of every entry, as asked")
        width, rank = sum(loads[0].widths), max(load.train.rank for load in loads)
        fits = all(load.length and load.error <= max(error, _ROUNDING) for load in loads)
        if not fits or (
            width > _SMALL_WIDTH and any(load.train.num_entries >= 2**width for load in loads)
        ):
            return cls.table("the data does not compress to a tensor train")
        entries = sum(4**own for load in loads for _, own, _ in load.stairs)
        if choice == AUTO and _ROTATIONS_PER_ENTRY * entries >= len(loads) * 2**width:
            return cls.table("that takes fewer gates here than a tensor train")
        note = f"{len(loads):,} tensor trains" if len(loads) > 1 else "a tensor train"
        kind: Kind = "bound" if is_listed or width <= LISTED_BITS else "estimate"
        return cls(tuple(loads), f"{note} of rank {rank}", kind)

    @classmethod
    def table(cls, cause: str) -> "Loading":
        return cls(note=f"a table of every entry, as {cause}")

    def of_each(self, figure: str, count: int) -> Array:
        """One figure of the loads, such as "amplitude", for each of `count` impulses."""
        figures = [getattr(load, figure) for load in self.loads[:count]]
        return np.pad(figures, (0, count - len(figures)), "edge")


def listed_loading(
    directions: Array, projector: Projector, unprojected: Sequence[Array], error: float
) -> Loading:
    """Trains for unit vectors. Each may be loaded as one of the `unprojected` that it came from."""
    if any(norm(projector.allowed_part(each) - each) > _ROUNDING for each in directions):
        return Loading.table("a finite penalty keeps a forbidden part of the data")
    loads = []
    for direction in directions:
        options = [direction]
        for vector in unprojected:
            kept = projector.allowed_part(vector)
            overlap = np.vdot(direction, kept)
            is_alike = norm(kept - overlap * direction) <= _ROUNDING * abs(overlap)
            if is_alike and abs(overlap) > _LEAST_OVERLAP * norm(vector):
                options.append(vector / overlap)
        found = (_listed_load(each, direction, projector, error) for each in options)
        loads.append(min(found, key=lambda load: load.train.num_entries))
    return Loading.of(loads, error, TRAIN, is_listed=True)


def sampled_load(vector: GridVector, rules: GridRules, error: float) -> Load:
    """The load of a vector without its pinned nodes, within a relative `error` if it compresses."""
    widths, largest = rules.edges.widths, vector.largest_factor
    factors = tuple((test, value / largest) for test, value in vector.factors)
    cores = sampled_cores(vector.smooth, widths, error / 10, vector.peak)
    # The error counts against the part that is kept, which is known only after a first fit.
    for attempt in range(4):
        train = train_of(cores, error / 10**attempt)
        seen = survey(train, widths)
        kept = vector.factors_at(seen.indices) * ~holds(rules.pinned, seen.indices)
        true = vector.smooth(seen.indices)
        length, miss = seen.norm(kept * true), seen.norm(kept * (true - seen.fitted))
        is_hopeless = seen.norm(true - seen.fitted) > 10 * error * train.length
        if miss <= error * length or is_hopeless:
            break
    # The train's own norm is known, so the survey's error in it is taken out.
    amplitude = min(1.0, length / (largest * seen.norm(seen.fitted) or np.inf))
    achieved = miss / (length or np.inf)
    length = amplitude * largest * train.length if achieved < 0.1 else length
    factors = () if factors == ((ALWAYS, 1.0),) else factors
    return Load(train, length, amplitude, achieved, widths, factors)


def _listed_load(vector: Array, direction: Array, projector: Projector, error: float) -> Load:
    """The load of a vector whose allowed part is the unit vector `direction`."""
    size, padding = projector.size, 2**projector.num_wires - projector.size
    train = train_of([np.pad(vector, (0, padding))[None, :, None]], error / norm(vector))
    fitted = train.whole()
    miss = np.r_[projector.allowed_part(fitted[:size]) - direction, fitted[size:]]
    return Load(train, 1.0, 1 / train.length, float(norm(miss)), (projector.num_wires,))
