"""Work spread over the cores by threads, for compiled kernels that release the GIL."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from beatline.util import progress
from beatline.util.errors import Cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")
_is_aside = ContextVar("is_aside", default=False)


def core_count() -> int:
    """The cores that this process may use; BEATLINE_THREADS lowers it."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = os.environ.get("BEATLINE_THREADS", "")
    return max(1, min(available, int(wanted))) if wanted.isdecimal() else available


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], task: str) -> list[Result]:
    """`work` on each item, in order, with progress reported under the name `task`."""
    results = []
    for result in in_order(work, items):
        results.append(result)
        progress.report(task, len(results) / len(items))
    return results


def in_order(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """The same without progress, each result as soon as it is its turn."""
    threads = 1 if _is_aside.get() else min(core_count(), len(items))
    if threads <= 1:
        yield from map(work, items)
        return
    # Few items are queued at a time, so that cancelling takes effect at once.
    with ThreadPoolExecutor(threads) as pool:
        queued: deque[Future[Result]] = deque()
        for item in items:
            queued.append(pool.submit(work, item))
            if len(queued) > 2 * threads:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()


@contextmanager
def begun_aside(work: Callable[[], object]) -> Iterator[None]:
    """While the block runs, one more thread gets on with `work`, which must keep what it finishes.

    It is stopped at its next report after the block. The caller then does the rest, and meets any fault.
    """
    is_over = threading.Event()

    def stop_if_over(task: str, share_done: float) -> None:
        if is_over.is_set():
            raise Cancelled

    def run() -> None:
        _is_aside.set(True)
        with progress.watching(stop_if_over):
            work()

    with ThreadPoolExecutor(1) as pool:
        try:
            if core_count() > 1:
                pool.submit(run)
            yield
        finally:
            is_over.set()
