"""Check the wires that a template is given, and cut them into registers."""

import itertools
from collections.abc import Hashable
from typing import Any

from pennylane.wires import Wires

from pl_penalty.common.inputs import require_type
from pl_penalty.model.projector import Projector


def as_register(wires: Any, name: str, count: int, reason: str) -> Wires:
    register = Wires(wires)
    if len(register) != count:
        raise ValueError(
            f"{name} must be {count} wire(s) {reason}, got {len(register)}: {register.tolist()}."
        )
    return register


def require_projector(projector: Any) -> None:
    require_type(projector, Projector, "projector must be problem.projector or a pp.Projector")


def system_register(projector: Any, wires: Any) -> Wires:
    """The wires that hold a projector's index."""
    require_projector(projector)
    return as_register(wires, "wires", projector.num_wires, f"for {projector.size} unknowns")


def split_wires(wires: Wires, *widths: int) -> list[Wires]:
    """Registers of these widths in turn, and then the rest."""
    ends = [0, *itertools.accumulate(widths), len(wires)]
    return [wires[start:end] for start, end in itertools.pairwise(ends)]


def joined_registers(num_work_wires: int, **registers: Any) -> Wires:
    """The registers in order, which must not overlap. Spare `work_wires` are left out."""
    given = {name: Wires(() if own is None else own) for name, own in registers.items()}
    owners: dict[Hashable, str] = {}
    for name, register in given.items():
        for wire in register:
            if owners.setdefault(wire, name) != name:
                raise ValueError(
                    f"Wire {wire!r} is in both {owners[wire]} and {name}. "
                    "Give each register its own wires."
                )
    if len(work := given["work_wires"]) < num_work_wires:
        raise ValueError(
            f"work_wires must be at least {num_work_wires} wire(s), got {len(work)}. Ask the "
            "template's num_work_wires for the number, or use form='lookup', which needs none."
        )
    return Wires.all_wires([*(given | {"work_wires": work[:num_work_wires]}).values()])
