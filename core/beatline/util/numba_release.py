"""Which numba is installed, found without importing it."""

import importlib.util
import re
from functools import cache
from pathlib import Path

TESTED = ("0.68",)
"""The minor versions whose private parts are known. Add one when the tests of compiling pass with it."""


def folder() -> Path:
    spec = importlib.util.find_spec("numba")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("numba is not installed.")
    return Path(spec.origin).parent


@cache
def build() -> str:
    """Its version and revision, or nothing if it does not state them in the usual place."""
    try:
        return (folder() / "_version.py").read_text("utf-8")
    except (OSError, ValueError):
        return ""


def is_tested() -> bool:
    """A release candidate or a build from a checkout is not, whatever its number."""
    found = re.search(r'"version": "(\d+\.\d+)\.\d+"', build())
    return found is not None and found[1] in TESTED
