"""A number that says how far it can be trusted."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Quantity:
    """A `value` and its `kind`. A scaling is a big-O formula with its constants set to 1."""

    value: float
    kind: Literal["exact", "bound", "estimate", "scaling"]

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        return f"{self.value:.4g} ({self.kind}{', without constants' * (self.kind == 'scaling')})"
