"""The forms of a template that reads an index.

A look-up needs no work wires, so it suits circuits that will be simulated. Arithmetic needs many,
and its gates grow only as a power of the number of wires. Its wide form holds the carries in
more work wires still, and takes far fewer Toffoli gates.
"""

from typing import Any

from pennylane.wires import Wires

from pl_penalty.common.inputs import as_choice
from pl_penalty.geometry.grid import SMALL_GRID

LOOKUP, ARITHMETIC, WIDE = "lookup", "arithmetic", "wide"


def as_form(form: Any, size: int) -> str:
    """The checked form. The default is a look-up, unless there are too many unknowns to list."""
    if form is None:
        return ARITHMETIC if size > SMALL_GRID else LOOKUP
    return as_choice(form, "form", {each: each for each in (LOOKUP, ARITHMETIC, WIDE)})


def work_register(work_wires: Any, count: int) -> Wires:
    """The first `count` work wires. The rest are spare."""
    register = Wires(() if work_wires is None else work_wires)
    if len(register) < count:
        raise ValueError(
            f"work_wires must be at least {count} wire(s), got {len(register)}. Ask the template's "
            "num_work_wires for the number, or use form='lookup', which needs none."
        )
    return register[:count]
