"""The error budget."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pl_penalty.common.html_tables import html_table

Kind: TypeAlias = Literal["bound", "estimate"]


@dataclass(frozen=True)
class Share:
    """One source's error, and whether that figure is proved or estimated."""

    error: float
    kind: Kind


class Budget(Mapping[str, Share]):
    """The error from each source, relative to the solution's norm. The total is at most `tol`.

    >>> budget = pp.plan(pp.Problem([[-1, 2], [0, -3]], [1, 4], 0.5), tol=1e-3).budget
    >>> budget["quadrature"].kind, budget.total <= 1e-3
    ('bound', True)
    """

    def __init__(self, shares: Mapping[str, Share]) -> None:
        self._shares = dict(shares)

    @property
    def total(self) -> float:
        """The sum of the shares."""
        return sum(share.error for share in self.values())

    def __getitem__(self, source: str) -> Share:
        return self._shares[source]

    def __iter__(self) -> Iterator[str]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def __repr__(self) -> str:
        lines = (f"{source:<19}{error}  {kind}" for source, error, kind in self._rows())
        return "\n".join(lines).rstrip()

    def _repr_html_(self, title: str = "Error budget") -> str:
        return html_table(title, self._rows())

    def _rows(self) -> list[tuple[str, str, str]]:
        rows = [
            (source, f"{share.error:.1e}", str(share.kind))
            for source, share in self.items()
            if share.error
        ]
        return [*rows, ("total", f"{self.total:.1e}", "")]
