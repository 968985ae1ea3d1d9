"""Work that is begun on another thread."""

import threading
import time

import pytest

from beatline.util import parallel, progress


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "core_count", lambda: 2)


def test_work_begun_aside_keeps_to_one_thread_and_has_stopped_when_the_block_ends():
    threads, begun = [], threading.Event()

    def step(number):
        threads.append(threading.current_thread())
        if number == 5:
            begun.set()
        time.sleep(0.01)

    with pytest.raises(KeyError), parallel.begun_aside(lambda: parallel.in_threads(step, range(9000), "")):
        assert begun.wait(30)
        raise KeyError
    (thread,) = set(threads)
    assert not thread.is_alive() and len(threads) < 9000


def test_its_faults_and_progress_are_left_to_the_caller():
    reports, done = [], threading.Event()

    def work():
        progress.report("aside", 0.5)
        done.set()
        raise ZeroDivisionError

    with progress.watching(lambda *report: reports.append(report)), parallel.begun_aside(work):
        assert done.wait(30)
    assert reports == []
