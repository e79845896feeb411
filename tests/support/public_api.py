"""List what a user's program can name, and find what a later version has broken.

At a release, store the list: ``python -m tests.support.public_api > tests/released_api.txt``.
"""

import ast
import contextlib
import inspect
import io
import re

import pl_penalty as pp
from pl_penalty.__main__ import main
from tests.support.pages import ROOT

# What a class keeps for the rest of the package, and not for users.
UNPROMISED = "internal"


def current_api():
    """Each public name, with its parameters in brackets if it can be called."""
    api = {}
    for prefix, module in ("pp", pp), ("pp.theory", pp.theory):
        for name in module.__all__:
            value = getattr(module, name)
            api[f"{prefix}.{name}"] = parameters_of(value)
            if inspect.isclass(value):
                api |= members_of(f"{prefix}.{name}", value)
    for name, value in returned_objects().items():
        api |= members_of(name, type(value), getattr(value, "__dict__", ()))
    return api | dict.fromkeys(command_words(), "")


def returned_objects():
    """Objects whose class or attributes users meet only as results."""
    problem = pp.Problem([[-1, 1], [0, -2]], [1, 2], 0.1, constraints=[pp.Pin(0)])
    plan = pp.plan(problem, 0.1)
    resources, scalings = plan.resources(), pp.theory.scalings(problem, 0.1)
    return {
        "loaded.plan": pp.load(ROOT / "tests/workflow/solution-v1.npz").plan,
        "plan.budget": plan.budget,
        "plan.budget[source]": plan.budget["quadrature"],
        "resources": resources,
        "resources.parts[part]": next(iter(resources.parts.values())),
        "key of resources.gates": next(iter(resources.gates)),
        "projector.pairs": problem.projector.pairs,
        "~region": ~pp.Box(0, 1),
        "sweep.slopes()": pp.theory.sweep(problem, [10, 100]).slopes(),
        "scalings": scalings,
        "scalings.smoothness": scalings.smoothness,
        "heat_overhead": pp.theory.heat_overhead(4, 1, 1),
        "kubo_response": pp.theory.kubo_response(problem, [[1, 0], [0, 1]], problem.projector),
    }


def members_of(label, kind, attributes=()):
    """The members that this package defines, the order of a tuple's, and the outside bases."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("pl_penalty")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    members = {
        f"{label}.{name}": parameters_of(getattr(kind, name, None))
        for name in sorted({*names, *attributes})
        if not name.startswith("_") and name != UNPROMISED
    }
    facts = [f"{label} unpacks as {', '.join(kind._fields)}"] if issubclass(kind, tuple) else []
    facts += [
        f"{label} is a kind of {base.__name__}"
        for base in kind.__mro__
        if base not in own and base.__name__ not in ("object", "ABC", "Generic")
    ]
    return members | dict.fromkeys(facts, "")


def parameters_of(value):
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return ""
    kept = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(value).parameters.items()
        if not name.startswith("_") and name != UNPROMISED
    ]
    return str(inspect.Signature(kept))


def command_words():
    """The flags and choices that each subcommand's help names."""
    for command in [], ["run"], ["paper"]:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([*command, "--help"])
        choices = ",".join(re.findall(r"\{(.*?)\}", text.getvalue())).split(",")
        for word in sorted({*re.findall(r"--\w[\w-]*", text.getvalue()), *choices} - {""}):
            yield " ".join(["pl-penalty", *command, word])


def as_text(api):
    return "\n".join(f"{name}\t{parameters}".rstrip() for name, parameters in api.items())


def from_text(text):
    return dict(line.partition("\t")[::2] for line in text.splitlines())


def breaks(released, current):
    """The released names that are gone, or that no longer take every call that they took."""
    return [
        f"{name}{old} is {f'now {current[name]!r}' if name in current else 'gone'}"
        for name, old in released.items()
        if name not in current or not takes_every_call(old, current[name])
    ]


def takes_every_call(old, new):
    if not old or not new:
        return old == new
    before, after = (ast.parse(f"def f{text}: ...").body[0].args for text in (old, new))
    positions = [[each.arg for each in arguments.args] for arguments in (before, after)]
    old_defaults, new_defaults = defaults_of(before), defaults_of(after)
    return (
        positions[1][: len(positions[0])] == positions[0]
        and old_defaults.keys() <= new_defaults.keys()
        and all(default in (None, new_defaults[name]) for name, default in old_defaults.items())
        and all(new_defaults[name] for name in new_defaults.keys() - old_defaults.keys())
        and all(getattr(after, star) for star in ("vararg", "kwarg") if getattr(before, star))
    )


def defaults_of(arguments):
    """The text of each parameter's default, or None if it has none."""
    missing = [None] * (len(arguments.args) - len(arguments.defaults))
    defaults = [*missing, *arguments.defaults, *arguments.kw_defaults]
    pairs = zip([*arguments.args, *arguments.kwonlyargs], defaults, strict=True)
    return {each.arg: default and ast.unparse(default) for each, default in pairs}


if __name__ == "__main__":
    print(as_text(current_api()))
