"""A solution's values for other programs: as an xarray, and in CSV, NetCDF and VTK files."""

import contextlib
import importlib
import itertools
import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pl_penalty.common.files import replacing
from pl_penalty.common.inputs import Array
from pl_penalty.geometry.domain import Domain
from pl_penalty.model.placement import Placement

# For each number of axes, VTK's cell, and its corners in VTK's order.
_CELLS = {
    1: ("line", ["0", "1"]),
    2: ("quad", ["00", "10", "11", "01"]),
    3: ("hexahedron", ["000", "100", "110", "010", "001", "101", "111", "011"]),
}


class Exported(NamedTuple):
    """A solution as an export sees it. `stderr` is None without shots."""

    placement: Placement
    values: Array
    stderr: Array | None
    attributes: dict[str, Any]

    @property
    def coordinates(self) -> dict[str, Array]:
        """The positions along each axis of the values."""
        grid, times = self.placement.grid, self.placement.times
        axes = {"index": np.arange(self.placement.shape[0])}
        if grid:
            axes = dict(zip(grid.axis_names, grid.axes, strict=True))
        if names := self.placement.field_names:
            axes = {"field": np.array(names)} | axes
        return axes if times is None else {"time": times} | axes

    @property
    def one_field(self) -> "Exported":
        """The first field alone, whose axes are those of `real_fields`."""
        _, placement, [values] = next(self.placement.by_field(self.values))
        return self._replace(placement=placement, values=values, stderr=None)

    @property
    def real_fields(self) -> dict[str, Array]:
        """The fields by name, with NaN outside the domain. No format here has complex numbers."""
        fields: dict[str, Array] = {}
        arrays = [self.values] + ([] if self.stderr is None else [self.stderr])
        for name, _, (values, *stderr) in self.placement.by_field(*map(self.blanked, arrays)):
            if np.iscomplexobj(values):
                imaginary = np.where(np.isnan(values), np.nan, values.imag)
                fields |= {f"{name}_real": values.real, f"{name}_imag": imaginary}
            else:
                fields[name] = values
            fields |= {"stderr" if name == "u" else f"{name}_stderr": each for each in stderr}
        return fields

    def blanked(self, field: Array) -> Array:
        return np.where(self.placement.inside, field, np.nan)


def labelled(exported: Exported, name: str, field: Array) -> Any:
    """An ``xarray.DataArray``. A lone finite time is a coordinate without an axis."""
    placement, axes = exported.placement, exported.coordinates
    lone = {"time": placement.time} if placement.times is None and placement.time < math.inf else {}
    return _extra("xarray").DataArray(field, lone | axes, list(axes), name, exported.attributes)


def export(exported: Exported, file: Path) -> None:
    if (write := WRITERS.get(file.suffix.lower())) is None:
        raise ValueError(
            f"export picks the format by the suffix, one of {', '.join(WRITERS)}; got "
            f"{file.name!r}. For a picture use plot or animate, and for pp.load use save."
        )
    with replacing(file) as draft:
        write(exported, draft, file)


def _write_csv(exported: Exported, draft: Path, _: Path) -> None:
    axes = exported.one_field.coordinates
    columns = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij", copy=False), strict=True))
    columns |= exported.real_fields
    with draft.open("w", encoding="ascii") as text:
        text.write(",".join(columns) + "\n")
        for row in zip(*(column.flat for column in columns.values()), strict=True):
            text.write(",".join(map(str, row)) + "\n")


def _write_netcdf(exported: Exported, draft: Path, _: Path) -> None:
    one = exported.one_field
    arrays = {name: labelled(one, name, field) for name, field in exported.real_fields.items()}
    dataset = _extra("xarray").Dataset(arrays)
    if exported.placement.times is not None:
        # The CF conventions need times that rise. A reader would otherwise show the wrong one.
        dataset = dataset.drop_duplicates("time").sortby("time")
        dataset["time"].attrs["axis"] = "T"
    # SciPy's writer needs no further library.
    dataset.to_netcdf(draft, engine="scipy")


def _write_vtk(exported: Exported, draft: Path, _: Path) -> None:
    """One file. With several times, each has its own arrays, numbered in the order given."""
    fields, times = exported.real_fields, exported.placement.times
    if times is not None:
        fields = {
            f"{name}_{_numbered(row, times)}_t={time:.6g}": field[row]
            for (name, field), (row, time) in itertools.product(fields.items(), enumerate(times))
        }
    _write_mesh(_meshed_domain(exported), fields, draft)


def _write_series(exported: Exported, draft: Path, file: Path) -> None:
    """A VTK file for each different time, and the index by which ParaView plays them."""
    placement, domain, fields = exported.placement, _meshed_domain(exported), exported.real_fields
    if placement.times is None or not file.name.lower().endswith(".vtk.series"):
        raise ValueError(
            f"A series needs several times and a name that ends in .vtk.series; got {file.name!r} "
            f"for a solution of {placement.outline}. For one time, export a .vtk file."
        )
    (times, rows), listed = np.unique(placement.times, return_index=True), []
    # No old file is replaced until every draft is written.
    with contextlib.ExitStack() as drafts:
        for position, (time, row) in enumerate(zip(times.tolist(), rows, strict=True)):
            name = f"{Path(file.stem).stem}_{_numbered(position, times)}.vtk"
            own = drafts.enter_context(replacing(file.with_name(name)))
            _write_mesh(domain, {key: field[row] for key, field in fields.items()}, own)
            listed.append({"name": name, "time": time})
        index = {"file-series-version": "1.0", "files": listed}
        draft.write_text(json.dumps(index, indent=1), encoding="utf-8")


def _numbered(position: int, times: Array) -> str:
    """The position with enough zeros before it that names sort in order."""
    return str(position).zfill(len(str(times.size - 1)))


def _meshed_domain(exported: Exported) -> Domain:
    domain = exported.placement.domain
    if domain is None or domain.grid.ndim not in _CELLS:
        raise ValueError(
            "A VTK file needs a grid of one to three axes, and this solution has "
            f"{exported.placement.outline}. Export .csv or .nc."
        )
    return domain


def _write_mesh(domain: Domain, fields: Mapping[str, Array], draft: Path) -> None:
    """Every node as a point, in flat order, and the cells whose corners are all in the domain."""
    grid, meshio = domain.grid, _extra("meshio")
    inside = domain.inside.reshape(-1, *grid.shape).any(axis=0)
    points = np.zeros((grid.size, 3))
    points[:, : grid.ndim] = np.reshape(grid.coordinates, (grid.ndim, -1)).T
    (kind, corners), nodes = _CELLS[grid.ndim], np.arange(grid.size).reshape(grid.shape)
    ends = {"0": slice(-1), "1": slice(1, None)}
    cells = np.transpose([nodes[tuple(map(ends.get, corner))].ravel() for corner in corners])
    cells = cells[inside.ravel()[cells].all(axis=1)]
    # A strip of the domain that is one node wide has no cell, and would not be seen.
    lone = np.setdiff1d(nodes[inside], cells)[:, None]
    blocks = [(name, rows) for name, rows in [(kind, cells), ("vertex", lone)] if rows.size]
    mesh = meshio.Mesh(points, blocks, {name: field.ravel() for name, field in fields.items()})
    # Version 4.2 opens in every release of ParaView.
    meshio.vtk.write(draft, mesh, fmt_version="4.2")


def _extra(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {name}, which could not be imported ({error}). Install it "
            f"with pip install {name}, or export a .csv file, which needs nothing more."
        ) from error


WRITERS: Mapping[str, Callable[[Exported, Path, Path], None]] = {
    ".csv": _write_csv,
    ".vtk": _write_vtk,
    ".nc": _write_netcdf,
    ".series": _write_series,
}
"""By suffix, the function that writes a draft. It is also given the file's own name."""
