"""Jobs that score the same beats take turns, so that the second finds what the first has scored."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal
from weakref import WeakKeyDictionary

from beatline.analysis.engine import Analysis
from beatline.util import progress

CANCEL_WITHIN_S = 0.1
_locks: WeakKeyDictionary[Analysis, dict[str, threading.Lock]] = WeakKeyDictionary()


@contextmanager
def turn_at(analysis: Analysis, extent: Literal["recording", "view"]) -> Iterator[None]:
    lock = _locks.setdefault(analysis, {}).setdefault(extent, threading.Lock())
    while not lock.acquire(timeout=CANCEL_WITHIN_S):
        progress.report("Judging the quality", 0.0)
    try:
        yield
    finally:
        lock.release()
