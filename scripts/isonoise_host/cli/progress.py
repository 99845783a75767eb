"""Progress, on standard error. A bar shows on a terminal only, once the work has taken a second."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Step = TypeVar("Step")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction that is done, from any thread."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from tqdm import tqdm

    layout, lock = "{desc} {percentage:3.0f}%|{bar}| {remaining} left", threading.Lock()
    with tqdm(total=1, desc=title, bar_format=layout, delay=1, leave=False) as bar:

        def show(fraction: float) -> None:
            with lock:
                bar.update(min(fraction, 1) - bar.n)

        yield show


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """For work whose end is not known. Yields a function that takes the line's text.

    Without a terminal the line is printed every ten seconds, for a log.
    """
    start, is_terminal = time.monotonic(), sys.stderr.isatty()
    pause, clear = (0.1, "\r\033[K") if is_terminal else (10, "")
    due = start + pause

    def show(text: str) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due, end = now + pause, "" if is_terminal else "\n"
            print(f"{clear}{text}, {now - start:.0f} s", end=end, file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(clear, end="", file=sys.stderr, flush=True)


def progress(steps: Sequence[Step]) -> Iterator[Step]:
    """Yield `steps` under a bar."""
    with progress_bar("measuring") as show:
        for done, step in enumerate(steps, 1):
            yield step
            show(done / len(steps))
