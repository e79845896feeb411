"""A solution that was read from a file."""

import os
from dataclasses import dataclass

from pl_penalty.common.files import as_path
from pl_penalty.common.inputs import Array
from pl_penalty.model.placement import Placement
from pl_penalty.workflow.results.file_format import SavedPlan, Stored, read_solution
from pl_penalty.workflow.results.result import Result
from pl_penalty.workflow.results.summary import Summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SavedSolution(Result):
    """A solution from `load`. It has what a `Solution` has, except the problem and the circuit.

    Attributes:
        plan: The plan's `algorithm`, `degree`, `tol`, `penalty`, `num_wires`, `num_terms`,
            `num_times`, `success_probability` and `budget`.
    """

    plan: SavedPlan
    leakage: float
    _stored: Stored

    @property
    def _placement(self) -> Placement:
        return self._stored.placement

    @property
    def _summary(self) -> Summary:
        return self._stored.summary

    def _classical(self, penalty: float) -> Array:
        if penalty not in self._stored.references:
            raise ValueError(
                f"The file has no classical solution for penalty={penalty!r}, only for "
                f"{list(self._stored.references)}. State the problem again, and compare the values "
                "with pp.reference(problem, penalty)."
            )
        return self._stored.references[penalty]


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
    attributes, stored = read_solution(as_path(path))
    return SavedSolution(**attributes, _stored=stored)
