"""Solutions in files. docs/saving.md gives the format, and every version must stay readable."""

import contextlib
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from pl_penalty.common.inputs import Array, as_numbers
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.domain import Domain
from pl_penalty.workflow.design.budget import Budget, Share
from pl_penalty.workflow.results.archive import (
    as_path,
    damage_reported,
    read_archive,
    write_archive,
)
from pl_penalty.workflow.results.result import Result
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SavedSolution(Result):
    """A solution from `load`. It has what a `Solution` has, except the problem and the circuit.

    Attributes:
        plan: The plan's `tol`, `penalty`, `num_wires`, `num_terms`, `num_times`,
            `success_probability` and `budget`.
    """

    plan: SavedPlan
    leakage: float
    _references: Mapping[float, Array]
    _stored_domain: Domain
    _stored_summary: Summary

    @property
    def _domain(self) -> Domain:
        return self._stored_domain

    @property
    def _summary(self) -> Summary:
        return self._stored_summary

    def _classical(self, penalty: float) -> Array:
        if penalty not in self._references:
            raise ValueError(
                f"The file has no classical solution for penalty={penalty!r}, only for "
                f"{list(self._references)}. State the problem again, and compare the values with "
                "pp.reference(problem, penalty)."
            )
        return self._references[penalty]


def save(solution: Any, path: str | os.PathLike[str]) -> None:
    file, domain, plan, summary = as_path(path), solution._domain, solution.plan, solution._summary
    figures = {each.name: getattr(plan, each.name) for each in fields(SavedPlan)}
    figures["penalty"] = "inf" if plan.penalty == math.inf else plan.penalty
    figures["budget"] = {name: asdict(share) for name, share in plan.budget.items()}
    header = {
        **{name: getattr(solution, name) for name in _SCALARS},
        "outline": domain.outline,
        "grid": domain.grid and asdict(domain.grid),
        "plan": figures,
        "summary": {"title": summary.title, "rows": summary.rows, "target": summary.target},
    }
    arrays = {name: getattr(solution, name) for name in ("values", "stderr", "state")}
    arrays |= {"pinned": domain.pinned, "ties": domain.ties}
    # The device's values are worth keeping even if a classical solution is out of reach.
    with contextlib.suppress(ValueError):
        arrays["classical"] = solution._classical(math.inf)
        if summary.target == "penalised":
            arrays["classical_penalised"] = solution._classical(plan.penalty)
    write_archive(file, header, arrays)


def load(path: str | os.PathLike[str]) -> SavedSolution:
    """Read a file from `Solution.save`, to print, check and plot it again. It runs no pickle.

    Raises:
        ValueError: If the file is damaged, is not a solution, or needs a newer pl_penalty.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pp.solve(pp.Problem([[-1, 0], [0, -2]], [-3, 4], 1.0), 1e-6).save(f"{folder}/run.npz")
    ...     pp.load(f"{folder}/run.npz").values.round(4)
    array([-1.1036,  0.5413])
    """
    file = as_path(path)
    header, arrays = read_archive(file)
    with damage_reported(file):
        return _from_version_1(header, arrays)


def _from_version_1(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> SavedSolution:
    figures, summary = header["plan"], header["summary"]
    budget = Budget({name: Share(**share) for name, share in figures["budget"].items()})
    plan = SavedPlan(**figures | {"penalty": float(figures["penalty"]), "budget": budget})
    grid = header["grid"] and Grid(**header["grid"])
    shape = grid.shape if grid else (arrays["values"].size,)
    references = {"classical_penalised": plan.penalty, "classical": math.inf}
    for name in "values", "stderr", *references.keys() & arrays.keys():
        if as_numbers(arrays[name], name).shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, and should have {shape}")
    return SavedSolution(
        **{name: header[name] for name in _SCALARS},
        values=arrays["values"].copy(),
        stderr=arrays["stderr"].copy(),
        state=arrays["state"],
        plan=plan,
        _references={at: arrays[name] for name, at in references.items() if name in arrays},
        _stored_domain=Domain(header["outline"], grid, shape, arrays["pinned"], arrays["ties"]),
        _stored_summary=Summary(
            summary["title"], summary["rows"], summary["target"], bool(grid), plan.tol, budget
        ),
    )
