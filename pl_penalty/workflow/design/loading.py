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
from pl_penalty.model.matrix_free.problem import Factors, GridVector, MatrixFreeProblem
from pl_penalty.model.projector import Projector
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
class PreparedTrain:
    """A tensor train that leaves one unit vector, after any `factors` and the constraints' filter.

    Attributes:
        length: The norm of the vector that it stands for.
        amplitude: The amplitude with which the unit vector is left.
        error: The error in the unit vector.
        widths: The wires of each axis.
        factors: Numbers that multiply the train on some regions. Elsewhere it is then zero.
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
    """How the impulses are prepared: each by its train, or from a table if there are no trains.

    The last train also serves any later impulses.
    """

    trains: tuple[PreparedTrain, ...] = ()
    note: str = ""
    """What the summary says of it."""
    kind: Kind = "bound"

    @classmethod
    def of(
        cls, trains: Sequence[PreparedTrain], error: float, choice: str, is_exact: bool
    ) -> "Loading":
        """These trains, or the table if they miss `error` or save nothing.

        `choice` is the `loading` option. Their errors are only sampled, unless it `is_exact`.
        """
        if choice == TABLE:
            return cls(note="a table of every entry, as asked")
        width, rank = sum(trains[0].widths), max(each.train.rank for each in trains)
        fits = all(each.length and each.error <= max(error, _ROUNDING) for each in trains)
        if not fits or (
            width > _SMALL_WIDTH and any(each.train.num_entries >= 2**width for each in trains)
        ):
            return cls.table("the data does not compress to a tensor train")
        entries = sum(4**own for each in trains for _, own, _ in each.stairs)
        if choice == AUTO and _ROTATIONS_PER_ENTRY * entries >= len(trains) * 2**width:
            return cls.table("that takes fewer gates here than a tensor train")
        note = f"{len(trains):,} tensor trains" if len(trains) > 1 else "a tensor train"
        kind: Kind = "bound" if is_exact or width <= LISTED_BITS else "estimate"
        return cls(tuple(trains), f"{note} of rank {rank}", kind)

    @classmethod
    def table(cls, cause: str) -> "Loading":
        return cls(note=f"a table of every entry, as {cause}")

    def of_each(self, figure: str, count: int) -> Array:
        """One figure of the trains, such as "amplitude", for each of `count` impulses."""
        figures = [getattr(each, figure) for each in self.trains[:count]]
        return np.pad(figures, (0, count - len(figures)), "edge")


def loading_of_arrays(
    directions: Array, projector: Projector, unprojected: Sequence[Array], error: float
) -> Loading:
    """Trains for unit vectors. Each may be loaded as one of the `unprojected` that it came from."""
    if any(norm(projector.allowed_part(each) - each) > _ROUNDING for each in directions):
        return Loading.table("a finite penalty keeps a forbidden part of the data")
    trains = []
    for direction in directions:
        options = [direction]
        for vector in unprojected:
            kept = projector.allowed_part(vector)
            overlap = np.vdot(direction, kept)
            is_alike = norm(kept - overlap * direction) <= _ROUNDING * abs(overlap)
            if is_alike and abs(overlap) > _LEAST_OVERLAP * norm(vector):
                options.append(vector / overlap)
        found = (_train_of_array(each, direction, projector, error) for each in options)
        trains.append(min(found, key=lambda each: each.train.num_entries))
    return Loading.of(trains, error, TRAIN, is_exact=True)


def sampled_train(vector: GridVector, problem: MatrixFreeProblem, error: float) -> PreparedTrain:
    """A vector's train without its pinned nodes, within a relative `error` if it compresses."""
    widths, largest = problem.edges.widths, vector.largest_factor
    factors = tuple((test, value / largest) for test, value in vector.factors)
    cores = sampled_cores(vector.smooth, widths, error / 10, vector.peak)
    # The error counts against the part that is kept, which is known only after a first fit.
    for attempt in range(4):
        train = train_of(cores, error / 10**attempt)
        seen = survey(train, widths)
        kept = vector.factors_at(seen.indices) * ~holds(problem.pinned, seen.indices)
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
    return PreparedTrain(train, length, amplitude, achieved, widths, factors)


def _train_of_array(
    vector: Array, direction: Array, projector: Projector, error: float
) -> PreparedTrain:
    """The train of a vector whose allowed part is the unit vector `direction`."""
    size, padding = projector.size, 2**projector.num_wires - projector.size
    train = train_of([np.pad(vector, (0, padding))[None, :, None]], error / norm(vector))
    fitted = train.whole()
    miss = np.r_[projector.allowed_part(fitted[:size]) - direction, fitted[size:]]
    return PreparedTrain(train, 1.0, 1 / train.length, float(norm(miss)), (projector.num_wires,))
