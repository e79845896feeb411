"""Refusals and warnings, for input that is valid but may not get what it asks for."""

import inspect
import warnings

_PACKAGE = __name__.partition(".")[0]


class ToleranceError(ValueError):
    """The tolerance cannot be met. The message gives the reason and what to change."""


class TooLargeError(MemoryError, ValueError):
    """The work does not fit this machine. It is raised before the work allocates."""


class ZeroSolutionError(ValueError):
    """The solution is exactly zero, which no quantum state holds."""


class NotApplicableError(ValueError):
    """A method does not take a problem. The message is a clause that says why, after "as"."""


class NoRouteError(ValueError):
    """No method that the call allows takes the problem. The message gives each one's reason."""


def warn(message: str) -> None:
    """Warn at the user's line that called the package, however deep inside it this is."""
    level, frame = 1, inspect.currentframe()
    while frame and _is_inside(frame.f_globals.get("__name__", "")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def _is_inside(module: str) -> bool:
    # Cached properties and decorators put these two between the package's own calls.
    return module.partition(".")[0] in (_PACKAGE, "functools", "contextlib")
