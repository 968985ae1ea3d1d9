"""Work that is done ahead. Each case has a fresh interpreter, as one with threads never forks."""

import subprocess
import sys
import textwrap

import pytest

from beatline.util.parallel import core_count

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or core_count() < 2, reason="a forerunner needs Linux and two cores"
)
START = """
import os, signal, threading, time, warnings
import numpy as np
from beatline import BeatlineWarning
from beatline.util import forerunner, progress
from beatline.util.errors import Cancelled
from beatline.util.forerunner import foreseen
def run_ahead(errand):
    if ahead := forerunner.run_ahead(errand):
        ahead.rely_on()
    return ahead
def ask(key):
    return foreseen(key, lambda: "here", "")
def give(key, work=lambda: "ahead"):
    foreseen(key, work, "")
"""


def printed(code):
    command = [sys.executable, "-c", START + textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=50)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_result_is_waited_for_and_taken_once_by_its_key():
    assert printed("""
        run_ahead(lambda: (print("unheard", flush=True), give("a"), time.sleep(0.3), give("b")))
        print(ask("b"), ask("a"), ask("a"), ask("c"))
    """) == ["ahead", "ahead", "here", "here"]


@pytest.mark.parametrize("fault", ["1 / 0", "os.kill(os.getpid(), signal.SIGKILL)", "time.sleep(99)"])
def test_what_a_failed_or_stuck_forerunner_left_undone_is_done_here(fault):
    assert printed(f"""
        forerunner.PATIENCE_S = 2
        run_ahead(lambda: (give("a"), give("b", lambda: {fault})))
        print(ask("b"), ask("a"))
        try:
            os.wait()
        except ChildProcessError:
            print("gone")
    """) == ["here", "ahead", "gone"]


def test_warnings_come_with_their_result_and_arrays_stay_read_only():
    assert printed("""
        def work():
            warnings.warn("assumed", BeatlineWarning)
            return np.frombuffer(bytes(range(200)) * 9000, np.uint8)
        run_ahead(lambda: give("a", work))
        with warnings.catch_warnings(record=True) as said:
            values = ask("a")
        print(said[0].message, said[0].category.__name__, values.sum(), values.flags.writeable)
    """) == ["assumed", "BeatlineWarning", str(199 * 100 * 9000), "False"]


def test_nothing_waits_for_one_that_is_not_relied_on():
    assert printed("""
        ahead = forerunner.run_ahead(lambda: time.sleep(99))
        print(ask("a"))
        ahead.stop()
    """) == ["here"]


def test_waiting_can_be_cancelled():
    assert printed("""
        def cancel(task, share):
            raise Cancelled("cancelled")
        ahead = run_ahead(lambda: time.sleep(99))
        try:
            with progress.watching(cancel):
                ask("a")
        except Cancelled as error:
            print(error)
        ahead.stop()
    """) == ["cancelled"]


def test_a_process_with_threads_is_not_forked():
    assert printed("""
        threading.Thread(target=time.sleep, args=(99,), daemon=True).start()
        print(run_ahead(lambda: give("a")), ask("a"))
    """) == ["None", "here"]
