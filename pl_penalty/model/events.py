"""Events: the times at which data jumps, which say where to look for a very short pulse."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array, Matrix, as_numbers, describe, read_only
from pl_penalty.model.panels import PROBES, inner_span, probe_times

# A function that looks constant was probably written for a short pulse, so it is sampled more.
_CLOSER_LOOK, _MOST_ENTRIES_LOOKED_AT = 16, 2**16
_MOST_EVENTS = 10_000
_STRIDE = 64

Readings = Sequence[Callable[[float], Any]]
"""One function of t that a user gave, as it is read in each place that uses it."""


def as_events(value: Any) -> Array:
    """The different times, in order."""
    listed = list(value) if isinstance(value, set | frozenset) else value
    times = as_numbers(() if value is None else listed, "events")
    if np.iscomplexobj(times) or (times < 0).any():
        raise ValueError(
            "events must be the times at which data jumps, zero or more, such as [0.1, 0.25]; "
            f"got {describe(value)}."
        )
    if (times := np.unique(times)).size > _MOST_EVENTS:
        raise ValueError(
            f"events has {times.size:,} times, and at most {_MOST_EVENTS:,} can be followed. Solve "
            "in stages, and start each from the values of the last."
        )
    return read_only(times)


class Survey(NamedTuple):
    """What sampling each of a problem's functions of t, up to `time`, has shown."""

    events: Array
    """The given events within the time, and some inside each pulse that a closer look found."""
    constant: list[str]
    """The names of the functions that gave the same value at every sample."""
    time: float

    @classmethod
    def of(cls, functions: Mapping[str, Readings], given: Array, time: float) -> Self:
        events = given[(given > 0) & (given < time)]
        read = {name: readings for name, readings in functions.items() if readings and time}
        pulses = {name: hidden_pulses(readings, time, events) for name, readings in read.items()}
        found = np.concatenate([events, *(each for each in pulses.values() if each is not None)])
        return cls(np.unique(found), [name for name in pulses if pulses[name] is None], time)

    def warn(self) -> None:
        for name in self.constant:
            warn(
                f"The {name} function gave the same value at every time sampled from 0 to "
                f"{self.time:g}, so it is taken as constant. If it has a pulse that fell between "
                "the samples, give the times at which that starts and ends as events=[...]. If "
                "it is constant, give it without t."
            )


def hidden_pulses(readings: Readings, time: float, events: Array) -> Array | None:
    """A time in each pulse that the usual samples miss, or None if the function looks constant."""
    spans = [inner_span(*ends) for ends in itertools.pairwise([0.0, *events.tolist(), time])]
    usual = np.concatenate([probe_times(start, end, time) for start, end in spans])
    starts = [reading(spans[0][0]) for reading in readings]

    def differs(t: float) -> bool:
        return any(_differ(read(t), start) for read, start in zip(readings, starts, strict=True))

    # A stride through the samples soon finds a change that comes late.
    times = [*usual.tolist(), *itertools.chain(*spans)]
    if any(differs(t) for first in range(_STRIDE) for t in times[first::_STRIDE]):
        return np.empty(0)
    if sum(start.size for start in starts) > _MOST_ENTRIES_LOOKED_AT:
        return None
    closer = probe_times(0.0, time, time, _CLOSER_LOOK * PROBES)
    pulses = closer[[differs(t) for t in closer.tolist()]]
    return pulses if pulses.size else None


def _differ(first: Matrix, second: Matrix) -> bool:
    unequal = first != second
    return bool(unequal.nnz if sparse.issparse(unequal) else unequal.any())
