import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from beatline_app.samples import FIRST_LESSON

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keep drafts, layouts and preferences out of the real user's folder."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("BEATLINE_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not os.environ.get("BEATLINE_DATA"):
        pytest.skip("BEATLINE_DATA does not name the folder of public recordings")
    return Path(os.environ["BEATLINE_DATA"]).resolve()


@pytest.fixture(scope="session")
def display():
    """An X server for this process alone, so that no other window takes the keyboard from a test."""
    if sys.platform != "linux":
        yield
        return
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed; scripts/test installs it")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-dpi", "96", "-noreset"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    os.environ |= {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
    yield
    # Qt ends the process if its server goes first, so the server outlives it by a moment.
    subprocess.Popen(
        ["sh", "-c", f"while kill -0 {os.getpid()}; do sleep 0.2; done; kill {server.pid}"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@pytest.fixture
def lesson(tmp_path):
    """A copy of the first lesson."""
    return Path(shutil.copyfile(FIRST_LESSON, tmp_path / "lesson.h5"))
