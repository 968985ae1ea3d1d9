"""Giving each corrected session to the recording that it was made from, whatever either is now called."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from beatline.batch.folder import StudyFolder
from beatline.batch.job import Job, stamp_of
from beatline.batch.sessions import is_the_analysts, move_session
from beatline.session.belonging import Content
from beatline.session.recipe import Recipe
from beatline.store.file import Origin, read_origin
from beatline.store.replacing import free_name, is_replaced_session
from beatline.util import progress
from beatline.util.atomic import whole_file
from beatline.util.errors import StorageError, listed, warn


class Recordings:
    """Finds recordings by content. A checksum reads the whole file, so the ledger keeps them."""

    def __init__(self, paths: Iterable[Path], folder: StudyFolder, recipe: Recipe) -> None:
        self._folder = folder
        self._contents = {path: Content(path, recipe.read_options) for path in paths}
        self._stamps: dict[Path, str] = {}
        self._by_checksum: dict[str, dict[str, list[Path]]] = {}
        self._known: dict[str, tuple[str, list[str]]] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads(folder.checksums.read_bytes())
            self._known = {name: (stamp, list(checksums)) for name, (stamp, checksums) in stored.items()}

    def _content(self, path: Path) -> Content:
        from beatline.reading import files_of

        if path not in self._stamps:
            progress.report("Matching sessions to recordings", len(self._stamps) / len(self._contents))
            self._stamps[path] = stamp_of(files_of(path))
            stamp, checksums = self._known.get(self._folder.relative(path), ("", []))
            self._contents[path].checksums = checksums if stamp == self._stamps[path] else []
        return self._contents[path]

    def holds(self, path: Path, origin: Origin) -> bool:
        return path in self._contents and self._content(path).is_recording_of(origin)

    @cached_property
    def _by_fingerprint(self) -> dict[str, list[Path]]:
        found = defaultdict(list)
        for path, content in self._contents.items():
            found[content.fingerprint].append(path)
        return found

    def _with_checksum(self, origin: Origin) -> list[Path]:
        """A session of format version 1 has no fingerprint, so every file of its recording's type is read."""
        suffix = Path(origin.file_name).suffix.lower()
        if suffix not in self._by_checksum:
            found = defaultdict(list)
            for path in (path for path in self._contents if path.suffix.lower() == suffix):
                for checksum in self._content(path).all_checksums():
                    found[checksum].append(path)
            self._by_checksum[suffix] = found
        return self._by_checksum[suffix].get(origin.sha256, [])

    def of(self, origin: Origin) -> list[Path]:
        """Copies of one recording all count. Those that still have its name come first."""
        if not origin.sha256:
            return []
        alike = [path for known in origin.fingerprints for path in self._by_fingerprint.get(known, ())]
        found = (
            [p for p in alike if self.holds(p, origin)]
            if origin.fingerprints
            else self._with_checksum(origin)
        )
        return sorted(found, key=lambda path: (path.name != origin.file_name, path))

    def remember(self) -> None:
        taken = {self._folder.relative(p): (s, self._contents[p].checksums) for p, s in self._stamps.items()}
        if taken:
            with whole_file(self._folder.checksums) as scratch:
                scratch.write_text(json.dumps(self._known | taken), "ascii")


def pair_inputs(sessions: Iterable[Path], recordings: Recordings) -> dict[Path, list[Path]]:
    """The recordings among the inputs whose sessions are among them too, each with those sessions."""
    pairs = defaultdict(list)
    for session in sessions:
        if (origin := read_origin(session)) and (found := recordings.of(origin)):
            pairs[min(found, key=lambda path: path.parent != session.parent)].append(session)
    return pairs


def settle_sessions(
    jobs: Mapping[str, Job], folder: StudyFolder, recordings: Recordings, earlier: Mapping[str, Path]
) -> dict[str, Job]:
    """Afterwards `sessions/NAME.h5` is of the recording called NAME. Returns the jobs, with what to tell."""
    settling = _Settling(jobs, folder, recordings)
    strays = {
        path: origin
        for path in _corrected(folder, {job.input for job in jobs.values()})
        if (origin := settling.origin_if_astray(path, earlier))
    }
    settling.rehome(strays)
    for job in settling.jobs.values():
        settling.mention_others(job)
    return settling.jobs


def _corrected(folder: StudyFolder, inputs: Collection[Path]) -> Iterator[Path]:
    """The study's sessions that are the analyst's, the last saved first."""
    paths = [*folder.sessions.glob("*.h5"), *folder.unmatched.glob("*.h5")]
    for path in sorted(paths, key=lambda path: path.stat().st_mtime_ns, reverse=True):
        is_candidate = not (path.name.startswith(".") or is_replaced_session(path) or path in inputs)
        if is_candidate and (path.parent == folder.unmatched or is_the_analysts(folder, path.stem)):
            yield path


class _Settling:
    def __init__(self, jobs: Mapping[str, Job], folder: StudyFolder, recordings: Recordings) -> None:
        self.jobs, self._folder, self._recordings = dict(jobs), folder, recordings
        self._names = {job.input: name for name, job in jobs.items() if not job.is_session}
        self._by_session = {str(folder.session(name)).casefold(): name for name in self._names.values()}
        self._served: set[str] = set()

    def _namesake(self, session: Path) -> str | None:
        """On Windows and macOS, `A.h5` is also the file `a.h5`."""
        name = self._by_session.get(str(session).casefold())
        return name if name and self._folder.session(name).exists() else None

    def _tell(self, name: str, notice: str) -> None:
        self.jobs[name] = replace(self.jobs[name], notices=(*self.jobs[name].notices, notice))

    def origin_if_astray(self, session: Path, earlier: Mapping[str, Path]) -> Origin | None:
        """A session that cannot be read stays where it is, and its recording fails with the reason."""
        origin, name = read_origin(session), self._namesake(session)
        if name is None or name in self._served or not session.samefile(self._folder.session(name)):
            return origin
        path = self.jobs[name].input
        if origin and not origin.sha256 and earlier.get(name, path) == path:
            self._tell(
                name, f"Its session was not made from a file, so nothing shows that it is of {path.name}."
            )
        elif origin and not self._recordings.holds(path, origin):
            return origin
        self._served.add(name)
        return None

    def rehome(self, strays: Mapping[Path, Origin]) -> None:
        """All leave before any arrives, since two recordings may have exchanged their names."""
        owners = {path: self._claim(origin) for path, origin in strays.items()}
        places = {path: self._clear_away(path, owner) for path, owner in owners.items()}
        orphans = []
        for path, place in places.items():
            if place and (owner := owners[path]):
                self._deliver(place, owner, path)
            elif place:
                orphans.append(self._folder.relative(place))
                self._tell_of_orphan(path, place, strays[path])
        if orphans:
            warn(
                f"These corrected sessions in {self._folder.root} were not used, because no recording of "
                f"this run is theirs, or it has another: {listed(orphans)}. They are kept, and found again "
                "by content."
            )

    def _claim(self, origin: Origin) -> str | None:
        names = (self._names[path] for path in self._recordings.of(origin) if path in self._names)
        if name := next((name for name in names if name not in self._served), None):
            self._served.add(name)
        return name

    def _clear_away(self, session: Path, owner: str | None) -> Path | None:
        """Where the session is afterwards, or None if it is in the way and cannot be moved."""
        namesake = self._namesake(session)
        if namesake is None:
            return session
        place = self._folder.unmatched / session.name
        place = free_name(place, "from") if place.exists() else place
        return place if self._move(session, place, [namesake, owner]) else None

    def _deliver(self, place: Path, owner: str, former: Path) -> None:
        target = self._folder.session(owner)
        if not is_the_analysts(self._folder, owner) and self._move(place, target, [owner]):
            warn(
                f"{former} is of {self.jobs[owner].input}, and so has become {self._folder.relative(target)}."
            )

    def _move(self, session: Path, target: Path, concerned: Iterable[str | None]) -> bool:
        try:
            move_session(session, target)
        except StorageError as error:
            failure = (
                f"Recordings have changed names, so {session.name} has to be moved, and cannot be. {error}"
            )
            self.jobs |= {name: replace(self.jobs[name], failure=failure) for name in concerned if name}
            return False
        return True

    def _tell_of_orphan(self, former: Path, place: Path, origin: Origin) -> None:
        shown = self._folder.relative(place)
        name = self._by_session.get(str(self._folder.session(former.stem.partition(".from-")[0])).casefold())
        if name and name not in self._served:
            self._tell(
                name,
                f"The corrections in {shown} were not used: they were made on a "
                f"{origin.file_name or 'recording'} with other content. Either it was someone else's, or the "
                "file has changed since.",
            )

    def mention_others(self, job: Job) -> None:
        """A session of the recording that is not the one in use."""
        if job.is_session:
            return
        if job.own_session and job.name in self._served:
            self.jobs[job.name] = replace(job, own_session="")
            other: Path | None = job.session
        else:
            beside = job.input.with_suffix(".h5")
            origin = read_origin(beside) if not job.own_session and beside.is_file() else None
            other = beside if origin and self._recordings.holds(job.input, origin) else None
        if other and job.name in self._served:
            self._tell(
                job.name, f"{other} is another session of it, and was not used: the study has its own."
            )
        elif other:
            self._tell(
                job.name, f"{other} is a session of it, and was not used. Add it to the inputs to use it."
            )
