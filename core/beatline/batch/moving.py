"""Finding a study's files after its folder was moved or copied, with them or without them."""

import csv
import os
import posixpath
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from beatline.batch.companions import has_match, is_pattern
from beatline.batch.folder import OVERVIEW, StudyFolder


@dataclass(frozen=True)
class Move:
    """One place as it was called when the plan was written, perhaps on another system, and as it is now.

    A file that came along is preferred to one that stayed, so that a copy never reads from its original.
    """

    former: str
    present: Path

    def of_stored(self, text: str | None) -> str | None:
        """Where a file that was stored by its whole path is now. A profile's name or an annotator stays."""
        if not text or not (text.startswith("/") or PureWindowsPath(text).is_absolute()):
            return text
        steps = posixpath.relpath(_with_slashes(text), _with_slashes(self.former))
        carried = Path(os.path.normpath(self.present / steps))
        return text if not _exists(carried) and _exists(Path(text)) else str(carried)

    def of_carried(self, carried: Path) -> Path:
        """Where a file is that would be at `carried` if it had come along."""
        if not _exists(carried):
            with suppress(ValueError):  # It is on another drive.
                left = Path(os.path.normpath(Path(self.former, os.path.relpath(carried, self.present))))
                if left.is_absolute() and _exists(left):
                    return left
        return carried


def _exists(path: Path) -> bool:
    """The former place may be in somebody else's home, which cannot even be looked into."""
    with suppress(OSError):
        return has_match(path) if is_pattern(str(path)) else path.exists()
    return False


def _with_slashes(text: str) -> str:
    return text if text.startswith("/") else f"/{PureWindowsPath(text).as_posix()}"


def move_of(folder: StudyFolder, former_root: str | None, inputs: Mapping[str, Path]) -> Move:
    """Not every plan says where it was written, but `recordings.csv` says where the recordings were."""
    if former_root:
        return Move(former_root, folder.root)
    with (
        suppress(OSError, csv.Error),
        folder.table(OVERVIEW).open(encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        for row in csv.DictReader(file):
            present, former = inputs.get(row.get("recording", "")), row.get("input") or ""
            if present and PureWindowsPath(former).name == present.name:
                return Move(former, present)
    return Move(str(folder.root), folder.root)
