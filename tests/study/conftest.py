from concurrent.futures import Future
from contextlib import nullcontext

import pytest

from beatline.batch import run
from beatline.batch.analyse import analyse
from study import troubles


@pytest.fixture
def analysed(monkeypatch):
    """Runs jobs in this process, which saves starting workers, and lists the recordings that were run."""
    names = []

    def submit(job):
        names.append(job.name)
        future = Future()
        future.set_result(analyse(job))
        return future

    monkeypatch.setattr(run, "on_this_machine", lambda *_: nullcontext(submit))
    return names


@pytest.fixture
def troublesome(tmp_path_factory, monkeypatch):
    troubles.install(tmp_path_factory.mktemp("plugin"), monkeypatch)
