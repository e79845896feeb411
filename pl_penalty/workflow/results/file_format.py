"""What a saved solution holds. docs/saving.md gives the format. Every version stays readable."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array, as_numbers, as_times
from pl_penalty.geometry.domain import Domain
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.placement import Placement, guessed_domain
from pl_penalty.workflow.design.budget import Budget, Share
from pl_penalty.workflow.results import saved_surfaces
from pl_penalty.workflow.results.archive import damage_reported, read_archive, write_archive
from pl_penalty.workflow.results.summary import Summary

_SCALARS = "success_probability", "leakage", "device", "shots", "readout"
_DOMAIN_ARRAYS = {"domain": "inside", "volumes": "volumes", "clearance": "clearance"}
"""The members that hold a `Domain`, with the attribute that each holds."""


@dataclass(frozen=True)
class SavedPlan:
    """The figures of the plan that was run, named as in `Plan`."""

    tol: float
    penalty: float
    num_wires: int
    num_terms: int
    num_times: int
    success_probability: float
    budget: Budget
    algorithm: str = "lchs"
    degree: int | None = None


class Stored(NamedTuple):
    """What a file holds in place of the problem and the circuit."""

    placement: Placement
    summary: Summary
    references: Mapping[float, Array]
    """The classical solution for each penalty."""


def write_solution(file: Path, solution: Any, stored: Stored) -> None:
    """Write a fresh or a loaded solution, in the newest version of the format."""
    plan, (placement, summary, references) = solution.plan, stored
    figures = {each.name: getattr(plan, each.name) for each in fields(SavedPlan)}
    figures["penalty"] = _finite_or_text(plan.penalty)
    figures["budget"] = {name: asdict(share) for name, share in plan.budget.items()}
    header = {
        **{name: getattr(solution, name) for name in _SCALARS},
        "outline": placement.outline,
        "grid": placement.grid and _grid_fields(placement.grid),
        "time": _finite_or_text(placement.time),
        "fields": placement.field_names,
        "plan": figures,
        "summary": {"title": summary.title, "rows": summary.rows, "target": summary.target},
    }
    arrays = {name: getattr(solution, name) for name in ("values", "stderr", "state")}
    arrays |= {"pinned": placement.pinned, "ties": placement.ties}
    if placement.times is not None:
        arrays["times"] = placement.times
    if placement.domain is not None:
        arrays |= {name: getattr(placement.domain, held) for name, held in _DOMAIN_ARRAYS.items()}
        for field, surfaces in enumerate(placement.domain.surfaces):
            if surfaces is not None:
                entry, members = saved_surfaces.written(surfaces, field, placement.frame_times)
                header.setdefault("surfaces", {})[field] = entry
                arrays |= members
    for penalty, values in references.items():
        arrays["classical" if penalty == math.inf else "classical_penalised"] = values
    write_archive(file, header, arrays)


def read_solution(file: Path) -> tuple[dict[str, Any], Stored]:
    """The public attributes of a `SavedSolution` by name, and the rest of the file."""
    header, arrays = read_archive(file)
    with damage_reported(file):
        if header["version"] == 1:
            header, arrays = _migrated_from_version_1(header, arrays)
        return _from_version_2(header, arrays)


def _grid_fields(grid: Grid) -> dict[str, Any]:
    return {name: value for name, value in asdict(grid).items() if value is not None}


def _finite_or_text(number: float) -> float | str:
    """The number, or ``"inf"``, as JSON has no infinity."""
    return "inf" if number == math.inf else number


def _migrated_from_version_1(header: Any, arrays: dict[str, Array]) -> tuple[Any, dict[str, Array]]:
    """Version 2's members. The time is read from the outline, and the domain is guessed."""
    plan, time = header["plan"] | header.get("algorithm", {}), header["outline"].split()[-1]
    if domain := guessed_domain(header["grid"] and Grid(**header["grid"]), arrays["pinned"]):
        arrays = arrays | {name: getattr(domain, held) for name, held in _DOMAIN_ARRAYS.items()}
    return header | {"plan": plan, "time": time}, arrays


def _from_version_2(header: Any, arrays: Mapping[str, Array]) -> tuple[dict[str, Any], Stored]:
    figures, summary = header["plan"], header["summary"]
    budget = Budget({name: Share(**share) for name, share in figures["budget"].items()})
    plan = SavedPlan(**figures | {"penalty": float(figures["penalty"]), "budget": budget})
    placement = _placement(header, arrays)
    shape = placement.shape if placement.times is None else (placement.times.size, *placement.shape)
    references = {"classical_penalised": plan.penalty, "classical": math.inf}
    _require_shape(arrays, ["values", "stderr", *references.keys() & arrays.keys()], shape)
    attributes = {name: header[name] for name in _SCALARS} | {"plan": plan}
    attributes["state"] = arrays["state"]
    attributes |= {name: arrays[name].copy() for name in ("values", "stderr")}
    title, has_grid = summary["title"], bool(placement.grid)
    return attributes, Stored(
        placement,
        Summary(title, summary["rows"], summary["target"], has_grid, plan.tol, budget),
        {at: arrays[name] for name, at in references.items() if name in arrays},
    )


def _placement(header: Any, arrays: Mapping[str, Array]) -> Placement:
    shape, domain = arrays["values"].shape[-1:], None
    times = np.atleast_1d(as_times(arrays["times"])) if "times" in arrays else None
    if grid := header["grid"] and Grid(**header["grid"]):
        shape = (len(names), *grid.shape) if (names := header.get("fields")) else grid.shape
        _require_shape(arrays, list(_DOMAIN_ARRAYS), shape)
        entries = (header.get("surfaces", {}).get(str(n)) for n in range(len(names or "u")))
        surfaces = tuple(
            entry and saved_surfaces.read(entry, arrays, field, grid, times)
            for field, entry in enumerate(entries)
        )
        held = {attribute: arrays[name] for name, attribute in _DOMAIN_ARRAYS.items()}
        domain = Domain(grid, **held, surfaces=surfaces)
    constraints = arrays["pinned"], arrays["ties"]
    return Placement(header["outline"], shape, domain, *constraints, float(header["time"]), times)


def _require_shape(arrays: Mapping[str, Array], names: list[str], shape: tuple[int, ...]) -> None:
    for name in names:
        if as_numbers(arrays[name], name).shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, and should have {shape}")
