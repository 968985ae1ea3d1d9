"""A second piece of work, done while the caller does its own."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from beatline.util import progress
from beatline.util.errors import Cancelled
from beatline.util.parallel import core_count

Own = TypeVar("Own")
Other = TypeVar("Other")
REPORT_EVERY_S = 0.05


def alongside(own: Callable[[], Own], other: Callable[[], Other]) -> tuple[Own, Other]:
    """Both results. The progress of `other` is reported once `own` is done, and stopping stops both."""
    if core_count() == 1:
        return own(), other()
    stopped = threading.Event()
    latest: list[tuple[str, float]] = []

    def watch(task: str, share_done: float) -> None:
        if stopped.is_set():
            raise Cancelled
        latest[:] = [(task, share_done)]

    def watched() -> Other:
        with progress.watching(watch):
            return other()

    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(watched)
            result = own()
            while not wait([future], REPORT_EVERY_S).done:
                for report in latest.copy():
                    progress.report(*report)
            return result, future.result()
        finally:
            stopped.set()
