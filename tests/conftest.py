import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
