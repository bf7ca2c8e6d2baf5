"""Notices and progress bars, both on standard error."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_BAR_DELAY_SECONDS = 1.0
_bars_wanted: ContextVar[bool] = ContextVar("bars_wanted", default=False)
_noticed: set[str] = set()


def notice(message: str) -> None:
    """Say once per process something that changes no result, through the `ftkit` logger."""
    if message not in _noticed:
        _noticed.add(message)
        logging.getLogger("ftkit").warning(message)


@contextmanager
def progress_bars(wanted: bool) -> Iterator[None]:
    token = _bars_wanted.set(wanted)
    try:
        yield
    finally:
        _bars_wanted.reset(token)


@contextmanager
def progress(title: str, total: float | None, unit: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that records work done. Only the outermost long task draws a bar, and only in a terminal."""
    if not (_bars_wanted.get() and sys.stderr.isatty()):
        yield lambda amount: None
        return
    lock = threading.Lock()
    done = 0.0
    bar: Any = None

    def draw() -> None:
        nonlocal bar
        from tqdm import tqdm

        with lock:
            bar = tqdm(desc=title, total=total, initial=done, unit=f" {unit}", unit_scale=True, leave=False)

    def advance(amount: float) -> None:
        nonlocal done
        with lock:
            done += amount
            if bar is not None:
                bar.update(amount)

    # By the clock, since the first piece of work may itself take minutes.
    timer = threading.Timer(_BAR_DELAY_SECONDS, draw)
    timer.start()
    try:
        with progress_bars(False):
            yield advance
    finally:
        timer.cancel()
        timer.join()
        if bar is not None:
            bar.close()
