"""From files, folders and patterns to recordings, each with a name of its own."""

import glob
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path

from beatline.batch.folder import LEDGER, StudyFolder
from beatline.store.replacing import is_replaced_session
from beatline.util import progress
from beatline.util.errors import InputError, warn

SESSION_SUFFIX = ".h5"


def find_files(inputs: Sequence[str | Path], folder: StudyFolder) -> dict[Path, bool]:
    """Each file once, and whether it was named by itself. Folders are searched to any depth."""
    found: dict[Path, bool] = {}
    for given in inputs:
        path = Path(given).expanduser()
        if path.is_file():
            found[_absolute(path)] = True
            continue
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        if not matches:
            raise InputError(f"{given} does not exist, and no file matches it. Check the name.")
        for match in map(_absolute, matches):
            if match.is_dir():
                found |= {file: False for file in _recordings_in(match, folder) if file not in found}
            elif not _is_left_by_a_session(match):
                found.setdefault(match, False)
    exported = folder.exports()
    return {
        path: named for path, named in found.items() if not (_is_a_studys_table(path) or path in exported)
    }


def _is_left_by_a_session(path: Path) -> bool:
    return path.name.endswith(".h5.lock") or ".h5.journal" in path.name or is_replaced_session(path)


def _is_a_studys_table(path: Path) -> bool:
    study = StudyFolder(path.parent)
    return path in study.outputs and study.plan.exists()


def _absolute(path: Path) -> Path:
    # A link keeps its own name and neighbours: data sets are often links into a store of hashes.
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _recordings_in(top: Path, folder: StudyFolder) -> Iterator[Path]:
    from beatline.reading import recording_suffixes

    suffixes = (*(suffix.lower() for suffix in recording_suffixes()), SESSION_SUFFIX)
    for parent, folders, files in os.walk(top, onerror=_refuse_unreadable):
        progress.report("Looking for recordings", 0)
        here = Path(parent)
        if LEDGER in folders and here != folder.root:
            folders[:] = [name for name in folders if here / name != StudyFolder(here).sessions]
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for link in (here / name for name in folders if (here / name).is_symlink()):
            if not link.resolve().is_relative_to(top):
                warn(
                    f"{link} is a link to a folder, and was not searched. Name it among the inputs to use it."
                )
        for name in sorted(files):
            if name.lower().endswith(suffixes) and not (
                name.startswith(".") or is_replaced_session(here / name)
            ):
                yield here / name


def _refuse_unreadable(error: OSError) -> None:
    raise InputError(f"{error.filename} cannot be searched: {error.strerror}. Name the other folders only.")


def name_recordings(
    paths: Sequence[Path], earlier: Mapping[str, Path], has_session: Callable[[str], bool]
) -> dict[str, Path]:
    """Each file's stem or, where stems are alike, the stem with the folder or suffix that differs.

    A file keeps the name that it had `earlier`, and a name with a saved session passes to another file
    only when its own has gone, as when the recordings were moved. Case never tells names apart.
    """
    wanted = set(paths)
    names = {path: name for name, path in earlier.items() if path in wanted}
    taken = {
        n.casefold() for n, path in earlier.items() if path in wanted or (has_session(n) and path.exists())
    }
    alike: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        alike[_stem(path).casefold()].append(path)
    for group in alike.values():
        shared = _shared_depth(group)
        for path in (path for path in group if path not in names):
            choices = _choices(path, shared, len(group) > 1 and len({p.suffix for p in group}) > 1)
            names[path] = next(name for name in choices if name.casefold() not in taken)
            taken.add(names[path].casefold())
    return {names[path]: path for path in paths}


def _stem(path: Path) -> str:
    stem = Path(path.stem).stem if path.suffix == ".gz" else path.stem
    return stem.encode(errors="replace").decode()


def _shared_depth(paths: list[Path]) -> int:
    levels = list(zip(*(path.parent.parts for path in paths), strict=False))
    return next((depth for depth, level in enumerate(levels) if len(set(level)) > 1), len(levels))


def _choices(path: Path, shared_depth: int, suffixes_differ: bool) -> Iterator[str]:
    folders = [
        part.encode(errors="replace").decode().strip(":\\/") for part in path.parent.parts[shared_depth:]
    ]
    name = "_".join([*folders, _stem(path)])
    if folders or not suffixes_differ:
        yield name
    if suffixes_differ:
        yield f"{name}_{path.suffix[1:]}"
    yield from (f"{name}_{number}" for number in count(2))
