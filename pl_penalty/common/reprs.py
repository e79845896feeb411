"""Short reprs for the values that users state."""

from dataclasses import fields
from typing import Any

import numpy as np

_MOST_LISTED = 8


class PrintsAsCall:
    """A dataclass that prints as the call that makes it, with large arrays only described."""

    def __repr__(self: Any) -> str:
        arguments = (f"{each.name}={brief(getattr(self, each.name))}" for each in fields(self))
        return f"{type(self).__name__}({', '.join(arguments)})"


def brief(value: Any) -> str:
    if callable(value):
        function = getattr(value, "function", value)
        return f"<function {getattr(function, '__name__', type(function).__name__).strip('<>')}>"
    if isinstance(value, tuple):
        return repr(value[0] if len(value) == 1 else list(value))
    if not isinstance(value, np.ndarray):
        return repr(value)
    is_broadcast = value.size == 1 or not any(value.strides)
    if value.size and value.ndim < 2 and is_broadcast:
        return repr(value.flat[0].item())
    if value.size <= _MOST_LISTED:
        return repr(value.tolist())
    kind = "mask" if value.dtype == bool else "array"
    return f"<{kind} of {'×'.join(map(str, value.shape))}>"
