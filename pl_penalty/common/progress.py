"""A progress bar for long work, shown only to a person: in a terminal or a notebook."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

from tqdm import tqdm

_DELAY, _TICK = 2.0, 0.25
_COUNTED = "{desc}: {n_fmt}/{total_fmt} |{bar}| {elapsed}, {remaining} left"
_showing = threading.Lock()


@contextlib.contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[], object]]:
    """Yield a function to call after each of `total` steps. With no total, show only the time."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and _is_watched() and _showing.acquire(blocking=False)):
        yield lambda: None
        return
    layout = _COUNTED if total else "{desc}: {elapsed}"
    bar = tqdm(desc=label, total=total, delay=_DELAY, leave=False, miniters=0, bar_format=layout)
    finished, lock = threading.Event(), threading.Lock()

    def advance(steps: int = 1) -> None:
        with lock:
            bar.update(steps)

    def tick() -> None:
        while not finished.wait(_TICK):
            advance(0)

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield advance
    finally:
        finished.set()
        clock.join()
        bar.close()
        _showing.release()


def _is_watched() -> bool:
    streams = sys.stdout, sys.stderr
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return all(getattr(stream, "isatty", bool)() for stream in streams)
