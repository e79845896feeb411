"""Read an xarray by the names and coordinates of its dimensions, without importing xarray."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_penalty.common.inputs import Array, as_numbers, read_only
from pl_penalty.common.reprs import brief

# A coordinate may miss its node by this share of the spacing, as rounded ones do.
_ROUNDING = 0.01


@dataclass(frozen=True, eq=False)
class Labelled:
    """A private copy of an xarray, less its dimensions of length one.

    Attributes:
        dims: The dimensions' names, as they were given.
        coordinates: The positions along those dimensions that have them.
    """

    values: Array
    dims: tuple[str, ...]
    coordinates: Mapping[str, Array]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)

    def __repr__(self) -> str:
        return brief(self.values)

    def arranged(self, axes: Mapping[str, Array], name: str, *, is_sampled: bool = False) -> Array:
        """The values with one axis for each of `axes`, in the order of the positions listed there.

        With `is_sampled`, the array was looked up at those positions, so a coordinate need only be
        the nearest that its source had.
        """
        order = self._order(axes, name)
        values = self.values.transpose(order)
        for axis, (own, wanted) in enumerate(zip(order, axes.values(), strict=True)):
            dim, count = self.dims[own], values.shape[axis]
            given = self.coordinates.get(dim)
            if count != wanted.size:
                raise ValueError(
                    f"{name} has {count} entries along {dim!r}, but {wanted.size} are needed. "
                    + "Give it coordinates first, with .assign_coords. " * (given is None)
                    + _resampling(dim, list(axes)[axis])
                )
            if given is None or _agree(given, wanted, is_sampled):
                continue
            taken = np.argsort(given, kind="stable")[np.argsort(np.argsort(wanted, kind="stable"))]
            if not _agree(given[taken], wanted, is_sampled):
                raise ValueError(
                    f"{name} has {dim!r} at {_listed(given)}, but it is needed at "
                    f"{_listed(wanted)}. {_resampling(dim, list(axes)[axis])} To take the "
                    f"entries in their order instead, use .drop_vars({dim!r})."
                )
            values = values.take(taken, axis)
        return read_only(np.ascontiguousarray(values))

    def _order(self, axes: Mapping[str, Array], name: str) -> list[int]:
        """The position among the dimensions of each of the axes."""
        meant = axes_meant(self.dims)
        if sorted(meant) == sorted(axes):
            return [meant.index(axis) for axis in axes]
        lengths = tuple(each.size for each in axes.values())
        if len(meant) == len(axes) and all(
            own == axis or own not in axes for own, axis in zip(meant, axes, strict=True)
        ):
            fits_one_way = self.values.shape == lengths and len(set(lengths)) == len(lengths)
            if fits_one_way or _are_unnamed(self.dims):
                return list(range(len(meant)))
        others = [dim for dim, own in zip(self.dims, meant, strict=True) if own not in axes]
        missing = [axis for axis in axes if axis not in meant]
        if len(meant) > len(axes):
            extra = others[0] if others else self.dims[0]
            remedy = f"Pick one entry of each other dimension, as with .isel({extra}=-1)."
        elif others and len(meant) == len(axes):
            remedy = f"Say which is which, as with .rename({others[0]}={missing[0]!r})."
        else:
            added = f"{missing[0]}={axes[missing[0]].size}"
            remedy = (
                "If it is the same all along an axis, add that axis with "
                f".squeeze().reset_coords(drop=True).expand_dims({added})."
            )
        raise ValueError(
            f"{name} has the dimensions {self.dims}, but it needs {tuple(axes)}, in any order. "
            f"{remedy}"
        )


def is_xarray(value: Any) -> bool:
    """Whether it is a ``DataArray`` or a ``Variable``. Neither exists before xarray is imported."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.DataArray | xarray.Variable)


def with_labels(value: Any, name: str, *, finite: bool = True) -> Array | Labelled:
    """The numbers that `as_numbers` returns, and with them the labels of an xarray."""
    if isinstance(value, Labelled):
        return value
    refuse_dataset(value, name)
    numbers = as_numbers(value, name, finite=finite)
    if not is_xarray(value) or (_are_unnamed(value.dims) and not getattr(value, "coords", None)):
        return numbers
    if numbers.size == 1:
        return numbers.reshape(())
    value = value.squeeze()
    along = {key: each for key, each in getattr(value, "coords", {}).items() if each.ndim == 1}
    # A coordinate called x says what its dimension is, whatever that is called.
    named = {each.dims[0]: key for key, each in along.items() if key in ("x", "y", "z")}
    dims = [dim if dim in ("x", "y", "z") else named.get(dim, dim) for dim in value.dims]
    coordinates = {str(dim): np.array(along[dim]) for dim in dims if dim in along}
    return Labelled(numbers.squeeze(), tuple(map(str, dims)), coordinates)


def axis_names(count: int) -> tuple[str, ...]:
    return tuple("xyz"[axis] if axis < 3 else f"x{axis + 1}" for axis in range(count))


def refuse_dataset(value: Any, name: str) -> None:
    xarray = sys.modules.get("xarray")
    if xarray is not None and isinstance(value, xarray.Dataset):
        raise TypeError(
            f"{name} is an xarray Dataset of the variables {list(value)}, but a field is one "
            f"array. Pick it by name, as with dataset[{next(iter(value), 'u')!r}]."
        )


def axes_meant(dims: Sequence[Any]) -> list[str]:
    """The grid's name for each dimension. It calls the axes (r, z) of a cylinder x and y."""
    names = [str(dim).lower() for dim in dims]
    radial = {"r": "x", "z": "y"} if "r" in names else {}
    return [radial.get(name, name) for name in names]


def _are_unnamed(dims: Sequence[Any]) -> bool:
    """Whether they are the names that xarray gives to the dimensions of a plain array."""
    return list(dims) == [f"dim_{position}" for position in range(len(dims))]


def _agree(given: Array, wanted: Array, is_sampled: bool) -> bool:
    if given.dtype.kind not in "iuf" or wanted.dtype.kind not in "iuf":
        return given.tolist() == wanted.tolist()
    gaps = np.diff(np.unique(given if is_sampled else wanted))
    slack = (_ROUNDING + is_sampled / 2) * gaps.max() if gaps.size else np.inf
    return bool((np.abs(given - wanted) <= slack).all())


def _listed(positions: Array) -> str:
    return np.array2string(positions, separator=", ", precision=6, threshold=4, edgeitems=2)


def _resampling(dim: str, axis: str) -> str:
    """Advice for an array that is not on the positions that it is needed at."""
    if axis == "field":
        return "Give one for each field, labelled as by to_xarray."
    position = "xyz".index(axis) if len(axis) == 1 else int(axis[1:]) - 1
    return f"Bring it to the nodes, as with .interp({dim}=grid.axes[{position}])."
