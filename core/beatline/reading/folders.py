"""Telling the recordings in a folder from the files that only go with them."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from beatline.errors import InputError
from beatline.plugins import ReadOptions
from beatline.reading.choosing import read_file, surest_reader

LARGEST_EVENTS_BYTES = 1 << 20
_SIDECAR = re.compile(
    r".*\.(json|xml)|.*_(events|channels|scans|sessions)\.tsv|participants\.tsv|.*_stim\.tsv\.gz"
    r"|(readme|license|changes|records|annotators|sha256sums)(\.txt|\.md)?"
)
_EMPATICA_EXTRA = re.compile(r"(acc|eda|hr|temp|tags)\.csv|info\.txt")


def is_companion(path: Path) -> bool:
    """Whether the file is part of another recording, or describes one, and so is not to be opened alone."""
    name = path.name.lower()
    if _SIDECAR.fullmatch(name):
        return True
    if _EMPATICA_EXTRA.fullmatch(name) and any(path.with_name(n).exists() for n in ("BVP.csv", "IBI.csv")):
        return True
    with suppress(OSError, InputError):
        return _is_part_of_a_wfdb_record(path) or _holds_only_events(path)
    return False


def _is_part_of_a_wfdb_record(path: Path) -> bool:
    parts = _named_in_headers(path.parent, path.parent.stat().st_mtime_ns)
    if path.suffix.lower() == ".hea":
        return path.stem in parts
    if path.name in parts:
        return True
    if not path.with_suffix(".hea").exists():
        return False
    try:
        return ".atr" in surest_reader(path).suffixes
    except InputError:
        return True


@lru_cache(maxsize=8)
def _named_in_headers(folder: Path, changed_ns: int) -> frozenset[str]:
    """The signal files and segments of the folder's headers: the first word of each line but the first."""
    names: set[str] = set()
    for header in folder.glob("*.[hH][eE][aA]"):
        with suppress(OSError), header.open(encoding="utf-8", errors="replace") as file:
            words = re.findall(r"^[ \t]*([^#\s]\S*)", file.read(LARGEST_EVENTS_BYTES), re.MULTILINE)
            names.update(words[1:])
    return frozenset(names)


def _holds_only_events(path: Path) -> bool:
    if (
        path.stat().st_size > LARGEST_EVENTS_BYTES
        or not read_file(path, ReadOptions(purpose="events")).events
    ):
        return False
    try:
        recording = read_file(path, ReadOptions())
    except InputError:
        # A table that lacks only its rate is a recording, and its failure should be seen.
        return False
    return not (recording.signals or recording.marks)
