"""A progress bar for long work, shown only to a person: in a terminal or a notebook."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from functools import partial

from tqdm import tqdm

_DELAY, _TICK = 2.0, 0.25
_COUNTED = "{desc}: {n_fmt}/{total_fmt} |{bar}| {elapsed}, {remaining} left"
_showing: list[tqdm] = []
_updating = threading.Lock()


@contextlib.contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[..., object]]:
    """Yield a function to call with each number of steps done. Without `total`, show only time.

    One bar shows at a time. Work with a total takes over an uncounted bar of the same label.
    """
    is_shown = threading.current_thread() is threading.main_thread() and _is_watched()
    # A bar that TQDM_DISABLE has turned off has no label.
    is_busy = _showing and (_showing[0].disable or _showing[0].total or _showing[0].desc != label)
    if not is_shown or is_busy:
        yield lambda steps=1: None
        return
    with contextlib.ExitStack() as stack:
        bar = _showing[0] if _showing else stack.enter_context(_ticking_bar(label, total))
        if total:
            bar.total, bar.bar_format = total, _COUNTED
        yield partial(_advance, bar)


@contextlib.contextmanager
def _ticking_bar(label: str, total: int | None) -> Iterator[tqdm]:
    layout = _COUNTED if total else "{desc}: {elapsed}"
    bar = tqdm(desc=label, total=total, delay=_DELAY, leave=False, miniters=0, bar_format=layout)
    finished = threading.Event()

    def tick() -> None:
        while not finished.wait(_TICK):
            _advance(bar, 0)

    clock = threading.Thread(target=tick, daemon=True)
    _showing.append(bar)
    clock.start()
    try:
        yield bar
    finally:
        finished.set()
        clock.join()
        bar.close()
        _showing.pop()


def _advance(bar: tqdm, steps: int = 1) -> None:
    with _updating:
        bar.update(steps)


def _is_watched() -> bool:
    streams = sys.stdout, sys.stderr
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return all(getattr(stream, "isatty", bool)() for stream in streams)
