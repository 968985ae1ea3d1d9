"""A study that an earlier release made. Its numbers change only on request, and never in silence."""

import shutil
from dataclasses import replace
from pathlib import Path

from beatline.batch.folder import StudyFolder
from beatline.batch.job import FIRST_RELEASE, Job
from beatline.batch.reapplying import THE_ANALYSTS, open_corrected, opened_session, refuse_anothers
from beatline.batch.sessions import saves
from beatline.detection.sources import event_annotation
from beatline.model.annotations import SHARED
from beatline.model.state import Edit
from beatline.session.session import Session
from beatline.util.atomic import cannot_write, rename
from beatline.util.errors import warn
from beatline.version import VERSION

WAY_OUT = "Run the batch again to analyse all recordings alike."


def keep_tables(folder: StudyFolder, release: str) -> None:
    """Before a batch replaces them, since no later release can make them again."""
    tables, kept = [path for path in folder.outputs if path.exists()], folder.ledger / f"tables-{release}"
    if not tables:
        return
    if not kept.exists():
        scratch = kept.with_name(f"{kept.name}.part")
        try:
            scratch.mkdir(exist_ok=True)
            for path in tables:
                shutil.copyfile(path, scratch / path.name)
            rename(scratch, kept)
        except OSError as error:
            raise cannot_write(kept, error) from error
    warn(
        f"{folder.root} was made by Beatline {release}. Version {VERSION} analyses every recording again, so "
        "its numbers may change, and replaces the sessions that nobody corrected. The earlier tables are "
        f"kept in {kept}."
    )


def open_as_before(job: Job) -> Session | None:
    """From a session, which holds that release's beats and marking. None if the recording must be read."""
    release = job.method.release
    if job.is_session:
        if job.recipe.auto:
            _tell_of_marking(release)
        # The profile of that name may have other values by now.
        settings = {k: v for k, v in job.method.settings.items() if not k.startswith("editing.")}
        recipe = replace(job.recipe, settings=settings) if job.recipe.profile else job.recipe
        return recipe.open(job.input, read_only=True, source=job.method.source)
    is_corrected = job.is_corrected()
    if not is_corrected and job.keeps_rows and job.session.exists():
        with opened_session(job) as session:
            refuse_anothers(job, session)
            _tell_of_other_events(job, session)
        return session
    if not (is_corrected and saves(job.folder, job.name)):
        warn(
            f"The study was made by Beatline {release}, which saved no session of it. Its beats and marking "
            f"may be those of version {VERSION}, which differ. {WAY_OUT}"
        )
    if not is_corrected:
        return None
    return _corrected_in_first_release(job) if release == FIRST_RELEASE else open_corrected(job)


def _corrected_in_first_release(job: Job) -> Session:
    """That release only added what a session had never had, and never read its recording again."""
    with opened_session(job) as session:
        refuse_anothers(job, session)
        session.configure({k: v for k, v in job.method.settings.items() if not k.startswith(THE_ANALYSTS)})
        if job.recipe.events and not len(session.state.annotations.layer(SHARED, "event")):
            session.import_events(job.recipe.events)
        _tell_of_other_events(job, session)
        ever = [a for step in session._history.steps if isinstance(step, Edit) for a in step.added]
        named = {annotation.text for annotation in ever if annotation.kind == "region"}
        to_mark = job.recipe.auto and not any(a.author == "auto" and a.source != SHARED for a in ever)
        if to_mark:
            _tell_of_marking(FIRST_RELEASE)
        regions = tuple(region for region in job.recipe.regions if region[2] not in named)
        replace(job.recipe, auto=to_mark, regions=regions).prepare(session, job.method.source, rules=True)
    return session


def _tell_of_marking(release: str) -> None:
    warn(
        f"Its artifacts were marked anew by Beatline {VERSION}, so its numbers may differ from those of "
        f"version {release}, which made the study. {WAY_OUT}"
    )


def _tell_of_other_events(job: Job, session: Session) -> None:
    from beatline.reading import read_events

    if not (job.recipe.events and (path := Path(job.recipe.events)).exists()):
        return
    removed = [annotation for edit in session._history.done for annotation in edit.removed]
    known = {event.effect for event in (*session.state.annotations.layer(SHARED, "event"), *removed)}
    if any(event_annotation(e).effect not in known for e in read_events(path, session.state.recording)):
        warn(f"{path.name} has other events than its session, whose own were used. {WAY_OUT}")
