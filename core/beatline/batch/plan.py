"""What a batch is to do with each recording. It is kept in the study, which is how a rerun resumes."""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from beatline.batch import companions, slips
from beatline.batch.earlier_release import keep_tables
from beatline.batch.factors import Lookup, factors_of, is_table
from beatline.batch.folder import StudyFolder
from beatline.batch.inputs import find_files, name_recordings
from beatline.batch.job import FIRST_RELEASE, Job, Method
from beatline.batch.moving import Move, move_of
from beatline.batch.ownership import Recordings, pair_inputs, settle_sessions
from beatline.editing.arguments import checked_name
from beatline.session.recipe import Recipe
from beatline.settings import Settings
from beatline.settings.profile_files import load_profile, profile_caption
from beatline.store.file import is_session_file
from beatline.util import progress
from beatline.util.atomic import whole_file
from beatline.util.errors import InputError, listed, warn

_STORED = (
    *("name", "is_session", "stamp", "key", "failure", "own_session", "notices", "factors"),
    *("keeps_rows", "lacks_companions"),
)


@dataclass
class Plan:
    """`names` also remembers the recordings of earlier runs, whose sessions may still be there."""

    folder: StudyFolder
    method: Method
    jobs: dict[str, Job]
    names: dict[str, Path]

    @property
    def factor_names(self) -> list[str]:
        return list(next(iter(self.jobs.values())).factors) if self.jobs else []

    def write(self) -> None:
        jobs = [
            {name: getattr(job, name) for name in _STORED} | {"recipe": asdict(job.recipe)}
            for job in self.jobs.values()
        ]
        paths = self.names | {name: job.input for name, job in self.jobs.items()}
        names = {name: self.folder.relative(path) for name, path in paths.items()}
        stored = {"root": str(self.folder.root), "method": asdict(self.method), "jobs": jobs, "names": names}
        with whole_file(self.folder.plan) as scratch:
            scratch.write_text(json.dumps(stored), "ascii")


def read_plan(folder: StudyFolder) -> Plan:
    try:
        stored = json.loads(folder.plan.read_bytes())
        names = {name: folder.absolute(path) for name, path in stored["names"].items()}
        move = move_of(folder, stored.get("root"), names)
        method = _method(stored["method"], move)
        jobs = [_job(job, names[job["name"]], method, folder, move) for job in stored["jobs"]]
    except FileNotFoundError:
        raise InputError(f"{folder.root} is not the output of a batch. Run one first.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder.plan} cannot be read. Delete it and run the batch again.") from error
    return Plan(folder, method, {job.name: job for job in jobs}, names)


def _method(stored: dict[str, Any], move: Move) -> Method:
    # Where a plan does not name its release, only that of the first has no columns.
    release = stored.get("release", "2.0.0" if "columns" in stored else FIRST_RELEASE)
    method = Method(**dict(stored, release=release))
    return replace(
        method,
        settings=Settings.restored(method.settings).flat(plugin_defaults=True),
        factors=[(is_table(text) and move.of_stored(text)) or text for text in method.factors],
    )


def _job(stored: dict[str, Any], path: Path, method: Method, folder: StudyFolder, move: Move) -> Job:
    fields = dict(stored)
    fields.update(recipe=_recipe(stored["recipe"], move), notices=tuple(stored.get("notices", ())))
    if own_session := stored.get("own_session"):
        fields["own_session"] = folder.relative(move.of_carried(folder.absolute(own_session)))
    return Job(**fields, input=move.of_carried(path), method=method, folder=folder)


def _recipe(stored: dict[str, Any], move: Move) -> Recipe:
    files: dict[str, Any] = {name: move.of_stored(stored[name]) for name in ("beats", "events", "profile")}
    tuples: dict[str, Any] = {name: tuple(stored[name]) for name in ("ecg", "ppg", "resp")}
    tuples["regions"] = tuple(map(tuple, stored["regions"]))
    return Recipe(**stored | files | tuples)


def settled(recipe: Recipe, source: str | None, save_sessions: bool) -> tuple[Recipe, Method]:
    """A recipe that means the same in any process. A bad profile or setting fails here, and only once."""
    profile = load_profile(recipe.profile or "standard")
    chosen = profile.applied_to(Settings()).changed(recipe.settings)
    settings = chosen.flat(plugin_defaults=True)
    is_file = recipe.profile and Path(recipe.profile).is_file()
    recipe = replace(
        recipe,
        profile=str(Path(recipe.profile or "").resolve()) if is_file else recipe.profile,
        settings={key: settings[key] for key in recipe.settings},
        regions=tuple(
            (float(start_s), float(end_s), checked_name(name)) for start_s, end_s, name in recipe.regions
        ),
    )
    return recipe, Method(
        profile=profile.name,
        profile_digest=profile.digest,
        profile_caption=profile_caption(profile.name, chosen, profile.digest),
        settings=settings,
        source=source,
        save_sessions=save_sessions,
    )


def find_recordings(
    inputs: Sequence[str | Path], folder: StudyFolder, recipe: Recipe, tables: Collection[Path] = ()
) -> list[Path]:
    """The files less those that only accompany a recording. `tables` are those of factors."""
    files = _without_own_sessions(find_files(inputs, folder), folder)
    others = [recipe.beats, recipe.events, *map(str, tables)]
    own = [path for path in files if not any(companions.fits(other, path) for other in others)]
    found = [path for path in own if not _only_accompanies(path, files)]
    # The annotations of a WFDB record with no signals are named like this, one file for each record.
    found = found or [path for path in own if files[path]]
    if not found:
        given = ", ".join(map(str, inputs)) or "an empty list"
        only = " There are only files that accompany one." if files else ""
        raise InputError(f"There is no recording or session in {given}.{only} Name other files or folders.")
    _report_passed_over([path for path in own if files[path]], found)
    companions.check_patterns(recipe, len(found))
    _refuse_overwriting(folder, [*files, *(Path(other) for other in others if other)])
    return found


def _refuse_overwriting(folder: StudyFolder, inputs: Iterable[Path]) -> None:
    outputs = {path.name.casefold(): path for path in folder.outputs if path.exists()}
    for path in inputs:
        if (
            (output := outputs.get(path.resolve().name.casefold()))
            and path.exists()
            and path.samefile(output)
        ):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another output folder.")


def _only_accompanies(path: Path, files: Collection[Path]) -> bool:
    from beatline.reading import is_companion

    # The usual annotator is known by its name, which spares looking into a file for every record.
    if path.suffix == ".atr" and path.with_suffix(".hea") in files:
        return True
    return not is_session_file(path) and is_companion(path)


def _earlier_names(folder: StudyFolder) -> dict[str, Path]:
    return read_plan(folder).names if folder.plan.exists() else {}


def _without_own_sessions(files: dict[Path, bool], folder: StudyFolder) -> dict[Path, bool]:
    """A session that this study keeps for a recording is not a second recording."""
    kept = {
        folder.session(name) for name, path in _earlier_names(folder).items() if path != folder.session(name)
    }
    if files and kept.issuperset(files):
        raise InputError(
            f"These are the sessions of the study in {folder.root}. Run the batch on its recordings again, "
            "which uses the corrected sessions, or choose another output folder."
        )
    return {
        path: named for path, named in files.items() if path not in kept and path.parent != folder.unmatched
    }


def _report_passed_over(named: list[Path], found: list[Path]) -> None:
    records = {(path.parent, path.stem) for path in found}
    if names := [path.name for path in named if (path.parent, path.stem) not in records]:
        message = f"These were passed over, because they only accompany a recording: {listed(names)}."
        warn(message)


def make_plan(
    paths: Sequence[Path], folder: StudyFolder, recipe: Recipe, method: Method, factors: Sequence[Lookup] = ()
) -> Plan:
    last = read_plan(folder) if folder.plan.exists() else None
    if last and last.method.release != method.release:
        keep_tables(folder, last.method.release)
    earlier, used = (last.names, [job.recipe for job in last.jobs.values()]) if last else ({}, [])
    method = method.remembering([recipe, *used], last.method if last else None)
    sessions = dict.fromkeys(filter(is_session_file, paths))
    recordings = Recordings((path for path in paths if path not in sessions), folder, recipe)
    # A recording and its session are one row. Several sessions of it each stay a row, in its place.
    pairs = pair_inputs(sessions, recordings)
    merged = {found[0] if len(found) == 1 else path for path, found in pairs.items()}
    rows = [path for path in paths if path not in merged]
    jobs = {}
    for name, path in name_recordings(rows, earlier, lambda name: folder.session(name).exists()).items():
        values, faults = factors_of(factors, name, path)
        jobs[name] = Job(
            name=name,
            input=path,
            is_session=path in sessions,
            recipe=recipe,
            method=method,
            folder=folder,
            own_session=folder.relative(pairs[path][0]) if path in pairs else "",
            is_matched=True,
            notices=tuple(faults),
            factors=values,
        )
    jobs = settle_sessions(jobs, folder, recordings, earlier)
    recordings.remember()
    for number, job in enumerate(jobs.values()):
        progress.report("Looking for changes", number / len(jobs))
        jobs[job.name] = _with_companions(job)
    jobs = slips.with_shared_companions_named(jobs, recipe)
    jobs = slips.with_shared_factors_named(jobs, factors)
    if last:
        slips.tell_of_dropped_rows(last.jobs, jobs)
    else:
        slips.tell_of_lost_ledger(folder)
    return Plan(folder, method, jobs, earlier | {name: job.input for name, job in jobs.items()})


def _with_companions(job: Job) -> Job:
    try:
        paired = companions.paired(job.recipe, job.input, is_session=job.is_session)
    except (InputError, OSError) as error:
        return replace(job, recipe=replace(job.recipe, beats=None, events=None), failure=str(error))
    _refuse_overwriting(job.folder, [Path(file) for file in (paired.beats, paired.events) if file])
    return replace(job, recipe=paired).keyed()
