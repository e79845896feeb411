"""Refusals: input that is valid, but asks for more than can be delivered."""


class ToleranceError(ValueError):
    """The tolerance cannot be met. The message gives the reason and what to change."""


class TooLargeError(MemoryError, ValueError):
    """The work does not fit this machine. It is raised before the work allocates."""


class ZeroSolutionError(ValueError):
    """The solution is exactly zero, which no quantum state holds."""
