"""Work spread over the cores by threads, for compiled kernels that release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from beatline.util import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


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
    threads = min(core_count(), len(items))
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
