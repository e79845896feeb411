"""The forms of a template that reads an index.

A look-up needs no work wires, so it suits circuits that will be simulated. Arithmetic needs many,
and its gates grow only as a power of the number of wires. Its wide form holds the carries in
more work wires still, and takes far fewer Toffoli gates.
"""

from typing import Any

from pl_penalty.common.inputs import as_choice
from pl_penalty.geometry.grid import SMALL_GRID

LOOKUP, ARITHMETIC, WIDE = "lookup", "arithmetic", "wide"


def as_form(form: Any, size: int) -> str:
    """The checked form. The default is a look-up, unless there are too many unknowns to list."""
    if form is None:
        return ARITHMETIC if size > SMALL_GRID else LOOKUP
    return as_choice(form, "form", {each: each for each in (LOOKUP, ARITHMETIC, WIDE)})
