"""A second process that does work ahead of this one, and hands over the results.

A thread gains nothing while modules are imported, because the two only hand the GIL back and forth. The
forerunner is just a shortcut: whatever it does not deliver is computed here, so an error reaches the user
by the usual way.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import IO, Any, NoReturn, TypeVar, cast

from beatline.util import progress
from beatline.util.errors import BeatlineWarning
from beatline.util.parallel import core_count

Result = TypeVar("Result")
CANCEL_WITHIN_S = 0.1
PATIENCE_S = 60.0
"""Far longer than the first run takes to compile. A forerunner that is silent for so long is stopped."""


class _Sender:
    """The forerunner's own end. It has one thread."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe

    def result(self, key: Hashable, work: Callable[[], Result], task: str) -> Result:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BeatlineWarning)
            result = work()
        said = [warning.message for warning in caught if issubclass(warning.category, BeatlineWarning)]
        # Protocol 5 keeps an array read-only.
        pickle.dump((key, (result, said)), self._pipe, protocol=5)
        self._pipe.flush()
        return result


class Forerunner:
    def __init__(self, pipe: IO[bytes], process_id: int) -> None:
        self._results: dict[Hashable, tuple[Any, list[Warning]]] = {}
        self._process_id: int | None = process_id
        self._news = threading.Condition()
        threading.Thread(target=self._listen, args=(pipe,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        # The pipe's end is an error to pickle, as is half a message from a process that was killed.
        with pipe, suppress(Exception):
            while True:
                key, delivery = pickle.load(pipe)
                with self._news:
                    self._results[key] = delivery
                    self._news.notify_all()
        self.stop()

    def stop(self) -> None:
        """When this returns, the process is gone and writes nothing more."""
        with self._news:
            if self._process_id is not None:
                with suppress(ProcessLookupError, ChildProcessError):
                    os.kill(self._process_id, signal.SIGKILL)
                    os.waitpid(self._process_id, 0)
            self._process_id = None
            self._news.notify_all()

    def rely_on(self) -> None:
        """From now on `foreseen` asks it, and so waits until it has the result or has ended."""
        global _partner
        _partner = self

    def result(self, key: Hashable, work: Callable[[], Result], task: str) -> Result:
        with self._news:
            silent_s = 0.0
            while self._process_id is not None and key not in self._results:
                progress.report(task, 0.0)
                silent_s = 0.0 if self._news.wait(CANCEL_WITHIN_S) else silent_s + CANCEL_WITHIN_S
                if silent_s > PATIENCE_S:
                    self.stop()
            delivery = self._results.pop(key, None)
        if delivery is None:
            return work()
        result, said = delivery
        for warning in said:
            warnings.warn(warning, stacklevel=3)
        return cast(Result, result)


_partner: _Sender | Forerunner | None = None


def foreseen(key: Hashable, work: Callable[[], Result], task: str) -> Result:
    """What `work` gives, from the forerunner if it has that. `key` must stand for all that `work` reads."""
    return _partner.result(key, work, task) if _partner else work()


def run_ahead(errand: Callable[[], object]) -> Forerunner | None:
    """Run `errand` in a copy of this process, if that is safe and a core is free.

    It sends whatever it computes through `foreseen`.
    """
    # Elsewhere the system's own libraries do not survive a fork, and a lock that a thread holds never does.
    if sys.platform != "linux" or threading.active_count() > 1 or core_count() < 2:
        return None
    reading, writing = os.pipe()
    try:
        process_id = os.fork()
    except OSError:
        os.close(reading)
        os.close(writing)
        return None
    if not process_id:
        os.close(reading)
        _run(errand, writing)
    os.close(writing)
    return Forerunner(os.fdopen(reading, "rb"), process_id)


def _run(errand: Callable[[], object], pipe: int) -> NoReturn:
    global _partner
    try:
        # Whoever reads the command's output would otherwise see it twice, and wait for this process to end.
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in {0, 1, 2} - {pipe}:
            os.dup2(nowhere, stream)
        os.environ["BEATLINE_THREADS"] = "1"
        _partner = _Sender(os.fdopen(pipe, "wb"))
        errand()
    finally:
        os._exit(0)
