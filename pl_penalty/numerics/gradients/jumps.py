"""Find the parameters that change a problem in jumps, where a slope of zero would mislead."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import at
from pl_penalty.numerics.gradients.differences import change_of
from pl_penalty.numerics.gradients.formulation import Formulation
from pl_penalty.numerics.gradients.lagrangian import Lagrangian
from pl_penalty.numerics.gradients.neighbourhood import Neighbourhood

# How far parameters are moved in search of a jump, as shares of their size.
_REACHES = 0.5, -0.5, 0.1, -0.1
_BISECTIONS = 20
# A change is a jump if this share of it happens at once, and it is this share of its terms.
_SUDDEN, _NOTICEABLE = 1e-3, 1e-9

_GRID = "the number of nodes, unknowns or times"
_HELD = "the set of held nodes"
_DATA = "the problem's data"
_REMEDIES = {
    _GRID: "Keep that fixed, and pass it as a whole number or leave it inside build.",
    _HELD: "To train a surface's position, state the problem with surfaces='cut'.",
    _DATA: "Smooth the edge that it moves, as with np.tanh over a cell or two.",
}


class Jumps:
    """Moves the parameters far from the point, to find jumps that a small step misses."""

    def __init__(self, near: Neighbourhood, lagrangian: Lagrangian) -> None:
        self._near, self._lagrangian, self._centre = near, lagrangian, lagrangian.centre
        self._base = lagrangian.base
        # Nodes come and go behind a cut surface too, but the solution follows it.
        stated = self._base.stated
        self._is_stepped = stated.internal.system.has_staircase or stated.grid is None

    def check_flat(self, is_flat: Array) -> None:
        """Refuse parameters with no slope that move the problem in jumps, and warn of idle ones."""
        arrays = self._near.arrays
        for array in np.unique(arrays[is_flat]).tolist():
            self._check_array(is_flat & (arrays == array), bool(is_flat[arrays == array].all()))

    def _check_array(self, is_flat: Array, is_whole: bool) -> None:
        has_effect = False
        for move in self._moves(is_flat):
            what = self._changed_by(move)
            if what == _HELD and not self._is_stepped:
                warn(
                    f"The gradient in {self._near.name_of(_culprit(move, self._changed_by))} is "
                    "zero here, though it moves a surface. A cut surface that all but touches a "
                    "node is held still by the grid. Start it a tenth of a cell from there."
                )
                return
            if what and (what != _DATA or self._is_sudden(move)):
                raise self.refusal(_culprit(move, self._changed_by), what)
            has_effect = has_effect or bool(what)
        if is_whole and not has_effect:
            name = self._near.name_of(int(is_flat.argmax())).partition(" at index")[0]
            warn(
                f"The gradient in {name} is zero, as changing it by half does not change the "
                "problem. Check that build uses it. If it moves a surface, use surfaces='cut'."
            )

    def check_sloped(self, is_sloped: Array) -> None:
        """Warn of parameters whose slope is only a part of what they do."""
        stated = self._base.stated

        def change(move: Array) -> str | None:
            if (moved := self._near.moved(move)) is None:
                return None
            if not (what := self._structural(moved)) and moved.stated.grid != stated.grid:
                return "bounds"
            return what if what == _GRID or self._is_stepped else None

        for move in itertools.islice(self._moves(is_sloped), 2):
            if what := change(move):
                name = self._near.name_of(_culprit(move, change))
                warn(
                    f"The parameter {name} changes the grid's bounds. Its gradient is that of the "
                    "values at nodes that move with it, not of the solution at fixed points."
                    if what == "bounds"
                    else f"The parameter {name} also changes {what}, in jumps, which its gradient "
                    f"leaves out. {_REMEDIES[what]}"
                )
                return

    def refusal(self, parameter: int, what: str | None = None) -> ValueError:
        if what is None:
            step = self._near.own_steps * (np.arange(self._near.point.size) == parameter)
            what = self._changed_by(step) or self._changed_by(-step) or _DATA
        return ValueError(
            f"The parameter {self._near.name_of(parameter)} changes {what} in jumps, so the "
            f"solution has no gradient in it. {_REMEDIES[what]}"
        )

    def _moves(self, is_moved: Array) -> Iterator[Array]:
        """Moves by the parameters' own sizes, and then by their arrays' if those are larger."""
        near, shares = self._near, self._near.uneven * is_moved
        yield from (reach * shares * near.own_sizes for reach in _REACHES)
        if (shares := shares * (near.typical_sizes > 2 * near.own_sizes)).any():
            yield from (reach * shares * near.typical_sizes for reach in _REACHES)

    def _structural(self, moved: Formulation) -> str | None:
        if moved.sizes != self._base.sizes:
            return _GRID
        return _HELD if moved.held != self._base.held else None

    def _changed_by(self, move: Array) -> str | None:
        """What a move changes, or None if it changes nothing or is not valid."""
        if (moved := self._near.moved(move)) is None:
            return None
        return self._structural(moved) or (_DATA if self._change(move).any() else None)

    def _change(self, move: Array) -> Array:
        terms = self._lagrangian.terms_at(move)
        return change_of(terms, self._centre) if terms else np.zeros(self._centre.block_of.size)

    def _is_sudden(self, move: Array) -> bool:
        """Whether the data starts to change with a jump, and not as a clipped parameter does."""
        still, moved = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (still + moved) / 2
            still, moved = (still, middle) if self._change(middle * move).any() else (middle, moved)
        first, whole = self._change(moved * move), self._change(move)
        sizes = np.abs(self._centre.fingerprint)
        is_first = self._centre.block_of == self._centre.block_of[first.argmax()]
        least = max(_SUDDEN * whole[is_first].max(), _NOTICEABLE * sizes[is_first].max())
        return bool(first.max() > least)


def require_events(base: Formulation, nearby: list[Formulation]) -> None:
    """Refuse a jump in time that moves with the parameters, unless it is given as an event."""
    panels = base.stated.internal.panels
    slivers = zip(
        panels.edges[:-1][panels.is_rough], panels.edges[1:][panels.is_rough], strict=True
    )
    for ends, moved in itertools.product(slivers, nearby):
        if np.isin(ends, base.events).any():
            continue
        own, other = ([_data_at(each, float(t)) for t in ends] for each in (base, moved))
        for before, after, *others in zip(*own, *other, strict=True):
            jump, size = abs(after - before).max(), max(abs(before).max(), abs(after).max())
            shift = max(abs(others[0] - before).max(), abs(others[1] - after).max())
            if jump > 1e-2 * size and shift > jump / 2:
                raise ValueError(
                    f"The problem's data jumps at t = {ends[0]:.6g}, and that time moves with the "
                    "parameters. For its gradient, give that time in events=[...] too."
                )


def _data_at(formulation: Formulation, t: float) -> list[Array]:
    internal = formulation.problem.internal
    return [at(each, t) for each in (internal.arrays.generator, internal.source, internal.lift)]


def _culprit(move: Array, change: Callable[[Array], str | None]) -> int:
    """A parameter whose own part of the move makes a change, found by halving."""
    suspects = np.flatnonzero(move)
    while suspects.size > 1:
        first, second = np.array_split(suspects, 2)
        suspects = first if change(move * np.isin(np.arange(move.size), first)) else second
    return int(suspects[0])
