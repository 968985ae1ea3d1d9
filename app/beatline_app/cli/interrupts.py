"""Ctrl+C ends a command with status 130 and no traceback, whenever it comes."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

INTERRUPTED = 130


def ending_at_once() -> AbstractContextManager[None]:
    """For the first imports: there is nothing to tidy yet, and an import may swallow an exception."""
    return _on_ctrl_c(lambda: os._exit(INTERRUPTED))


@contextmanager
def ending_tidily() -> Iterator[None]:
    """For the command itself, which has to unwind to release its locks and remove half-written files."""
    was_pressed = False

    def unwind() -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    try:
        with _on_ctrl_c(unwind):
            yield
    except (KeyboardInterrupt, Exception) as error:
        # A compiled library that is interrupted while it loads raises an error of its own instead.
        if was_pressed or isinstance(error, KeyboardInterrupt):
            sys.exit(INTERRUPTED)
        raise


@contextmanager
def _on_ctrl_c(act: Callable[[], None]) -> Iterator[None]:
    def handler(*_: object) -> None:
        act()

    # A shell starts its background jobs with the signal ignored, and they must stay so.
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        # The window sets its own, which has to last until the process ends.
        if signal.getsignal(signal.SIGINT) is handler:
            signal.signal(signal.SIGINT, signal.default_int_handler)
