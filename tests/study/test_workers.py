"""Batches with real processes, which die, hang and are interrupted."""

import json
import signal
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest

import beatline
from beatline.batch import load_study, run_batch
from study import troubles
from study.nights import command, read_table, write_intervals

pytestmark = pytest.mark.usefixtures("troublesome")


def has_ended(pid):
    psutil = pytest.importorskip("psutil")
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_dead_worker_or_a_bad_file_costs_only_that_recording(tmp_path):
    write_intervals(tmp_path / "in" / "good.txt")
    troubles.write(tmp_path / "in" / "dies.txt", "die")
    troubles.write(tmp_path / "in" / "raises.txt", "raise")
    (tmp_path / "in" / "empty.txt").touch()
    arguments = command("batch", tmp_path / "in", "-o", tmp_path / "out", "--jobs", 1)
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=120)
    causes = read_table(tmp_path / "out", "failures").set_index("recording").cause
    assert (done.returncode, done.stdout) == (1, "")
    assert "Analysed 1 of 4" in done.stderr
    assert read_table(tmp_path / "out").recording.tolist() == ["good"]
    assert "exit status 7" in causes["dies"] and "the decoder gave up" in causes["dies"]
    assert "a fault in a plugin" in causes["raises"]
    assert "empty.txt" in causes["empty"]


def test_a_hang_is_ended_by_the_timeout(tmp_path):
    files = [troubles.write(tmp_path / "hangs.txt", "hang"), troubles.write(tmp_path / "dies.txt", "die")]
    failures = {e.recording: e.failure for e in run_batch(files, tmp_path / "out", jobs=1, timeout_s=8)}
    assert "stopped after 8 s" in failures["hangs"]
    assert "exit status 7" in failures["dies"], "the next recording gets a new worker"
    assert has_ended(troubles.wait_for_hang(files[0])[0])
    assert read_table(tmp_path / "out").empty


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_batch_leaves_no_worker_and_resumes(tmp_path, how):
    out = tmp_path / "out"
    files = [write_intervals(tmp_path / "first.txt"), troubles.write(tmp_path / "second.txt", "hang once")]
    arguments = command("batch", *files, "-o", out, "--jobs", 1)
    # A test run in the background would pass on its deafness to Ctrl+C.
    hearing = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=hearing) as batch:
        try:
            worker, _ = troubles.wait_for_hang(files[1])
            batch.send_signal(getattr(signal, how))
            said = batch.communicate(timeout=30)[1]
        finally:
            batch.kill()
    if how == "SIGINT":
        assert batch.returncode == 130 and "run the same command again" in said
    troubles.wait_until(lambda: has_ended(worker))
    assert not (out / "summary.csv").exists()
    assert [bool(entry.failure) for entry in load_study(out)] == [True, False]
    finished = (out / ".beatline" / "first.rows").stat().st_mtime_ns
    run_batch(files, out)
    assert read_table(out).recording.tolist() == ["first", "second"]
    assert (out / ".beatline" / "first.rows").stat().st_mtime_ns == finished


@pytest.fixture
def cluster(tmp_path, troublesome):
    """The address of a scheduler on loopback, and its two workers by process id."""
    pytest.importorskip("distributed")
    found = tmp_path / "scheduler.json"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(program, *arguments):
            line = [sys.executable, "-m", f"distributed.cli.{program}", *map(str, arguments), *private]
            process = stack.enter_context(subprocess.Popen(line, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start("dask_scheduler", "--port", 0, "--scheduler-file", found, "--idle-timeout", 120)
        troubles.wait_until(lambda: found.exists() and found.read_text().rstrip().endswith("}"))
        address = json.loads(found.read_text())["address"]
        options = [
            "--nthreads",
            1,
            "--no-nanny",
            "--death-timeout",
            60,
            "--local-directory",
            tmp_path / "dask",
        ]
        workers = [start("dask_worker", address, *options) for _ in range(2)]
        yield address, {worker.pid: worker for worker in workers}


@pytest.mark.skipif(sys.platform == "win32", reason="a launcher process hides a worker's id on Windows")
def test_a_cluster_finishes_the_study_when_a_worker_is_killed(tmp_path, cluster, analysed):
    address, workers = cluster
    good = [write_intervals(tmp_path / f"p{seed}.txt", seed) for seed in range(3)]
    held, dies = (
        troubles.write(tmp_path / "held.txt", "hang once"),
        troubles.write(tmp_path / "dies.txt", "die"),
    )
    arguments = command("batch", *good, held, dies, "-o", tmp_path / "out", "--scheduler", address)
    with subprocess.Popen(arguments) as batch:
        try:
            child, worker = troubles.wait_for_hang(held)
            workers[worker].kill()
            assert batch.wait(timeout=120) == 1
        finally:
            batch.kill()
    assert has_ended(child)
    (survivor,) = set(workers) - {worker}
    left = pytest.importorskip("psutil").Process(survivor).children()
    assert not [process for process in left if "beatline.batch.worker" in process.cmdline()]
    assert read_table(tmp_path / "out", "failures").recording.tolist() == ["dies"]
    assert read_table(tmp_path / "out").recording.tolist() == ["p0", "p1", "p2", "held"]
    run_batch(good, tmp_path / "here")
    here = (tmp_path / "here" / "summary.csv").read_bytes().splitlines()[1:]
    assert (tmp_path / "out" / "summary.csv").read_bytes().splitlines()[1:4] == here


def test_the_cluster_extra_is_named_when_dask_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(beatline.InputError, match=r"beatline\[cluster\]"):
        run_batch([write_intervals(tmp_path / "a.txt")], tmp_path / "out", scheduler="unused")
