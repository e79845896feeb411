"""What a saved solution holds. docs/saving.md gives the format. Every version stays readable."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from pl_penalty.common.inputs import Array, as_numbers
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.domain import Domain
from pl_penalty.workflow.design.budget import Budget, Share
from pl_penalty.workflow.results.archive import damage_reported, read_archive, write_archive
from pl_penalty.workflow.results.summary import Summary

_SCALARS = "success_probability", "leakage", "device", "shots", "readout"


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

    domain: Domain
    summary: Summary
    references: Mapping[float, Array]
    """The classical solution for each penalty."""


def write_solution(file: Path, solution: Any, stored: Stored) -> None:
    """Write a fresh or a loaded solution, in the newest version of the format."""
    plan, (domain, summary, references) = solution.plan, stored
    figures = {each.name: getattr(plan, each.name) for each in fields(SavedPlan)}
    figures["penalty"] = "inf" if plan.penalty == math.inf else plan.penalty
    figures["budget"] = {name: asdict(share) for name, share in plan.budget.items()}
    # Readers that do not know these would refuse them among the plan's other figures.
    algorithm = {name: figures.pop(name) for name in ("algorithm", "degree")}
    header = {
        **{name: getattr(solution, name) for name in _SCALARS},
        "outline": domain.outline,
        "grid": domain.grid and asdict(domain.grid),
        "plan": figures,
        "algorithm": algorithm,
        "summary": {"title": summary.title, "rows": summary.rows, "target": summary.target},
    }
    arrays = {name: getattr(solution, name) for name in ("values", "stderr", "state")}
    arrays |= {"pinned": domain.pinned, "ties": domain.ties}
    for penalty, values in references.items():
        arrays["classical" if penalty == math.inf else "classical_penalised"] = values
    write_archive(file, header, arrays)


def read_solution(file: Path) -> tuple[dict[str, Any], Stored]:
    """The public attributes of a `SavedSolution` by name, and the rest of the file."""
    header, arrays = read_archive(file)
    with damage_reported(file):
        return _from_version_1(header, arrays)


def _from_version_1(header: Any, arrays: Mapping[str, Array]) -> tuple[dict[str, Any], Stored]:
    figures, summary = header["plan"] | header.get("algorithm", {}), header["summary"]
    budget = Budget({name: Share(**share) for name, share in figures["budget"].items()})
    plan = SavedPlan(**figures | {"penalty": float(figures["penalty"]), "budget": budget})
    grid = header["grid"] and Grid(**header["grid"])
    shape = grid.shape if grid else (arrays["values"].size,)
    references = {"classical_penalised": plan.penalty, "classical": math.inf}
    for name in "values", "stderr", *references.keys() & arrays.keys():
        if as_numbers(arrays[name], name).shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, and should have {shape}")
    attributes = {name: header[name] for name in _SCALARS} | {"plan": plan}
    attributes["state"] = arrays["state"]
    attributes |= {name: arrays[name].copy() for name in ("values", "stderr")}
    return attributes, Stored(
        Domain(header["outline"], grid, shape, arrays["pinned"], arrays["ties"]),
        Summary(summary["title"], summary["rows"], summary["target"], bool(grid), plan.tol, budget),
        {at: arrays[name] for name, at in references.items() if name in arrays},
    )
