"""The rules for bringing one recording up to date. None of them lets a row leave the tables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from beatline.batch.job import Job
from beatline.batch.plan import Plan
from beatline.store.file import read_origin
from beatline.util.errors import listed, warn
from beatline.version import VERSION


def due(job: Job) -> Job | None:
    """The job for its files as they are now, or None if it is to stay as it is."""
    facts, has_session = job.as_in_tables().facts(), job.session.exists()
    if not job.key or job.lacks_companions:
        return _without_companions(job) if job.is_corrected() else None
    if facts and job.method.release != VERSION and not (has_session or job.is_session):
        warn(
            f"The rows of {job.name} were left as Beatline {job.method.release} made them, since it has no "
            f"session. Run the batch again to analyse all recordings with version {VERSION}."
        )
        return None
    # Where the recording is out of reach, the checksum in its rows still shows whose the session is.
    origin = read_origin(job.session) if facts and has_session and not job.input.exists() else None
    is_matched = origin is not None and origin.sha256 == _checksum(facts)
    return replace(job, failure="", keeps_rows=bool(facts), is_matched=is_matched).keyed()


def _without_companions(job: Job) -> Job:
    """The batch could not pair it with its beats or events, but the analyst has given it a session."""
    notice = () if job.key else (f"Its session's own beats and events were used. {job.failure}",)
    keeps_rows, notices = bool(job.as_in_tables().facts()), (*job.notices, *notice)
    return replace(job, failure="", keeps_rows=keeps_rows, lacks_companions=True, notices=notices).keyed()


def _checksum(facts: Mapping[str, Any]) -> str:
    return str(facts["provenance"]["input_sha256"])


def outcome(before: Job, facts_before: Mapping[str, Any], after: Job) -> Job:
    """What the plan is to hold. A worker may have been stopped just after it replaced the rows."""
    if after.failure and before.as_in_tables().facts():
        failure = f"It could not be refreshed, so its rows are the earlier ones. {after.failure}"
        warn(f"{before.name}: {failure}")
        return replace(before, failure=failure, keeps_rows=True)
    if after.failure and facts_before:
        return replace(after, failure="", keeps_rows=False)
    if facts_before and (facts := after.facts()) and _checksum(facts) != _checksum(facts_before):
        warn(f"{after.input} has other content than when the batch ran, and {after.name} now has its rows.")
    return replace(after, keeps_rows=False)


def may_write_tables(plan: Plan) -> bool:
    """Not in the middle of a batch: they would lack the rows of every recording that it has not reached."""
    jobs = [job.as_in_tables() for job in plan.jobs.values()]
    if unfinished := [job.name for job in jobs if not (job.failure or job.facts())]:
        warn(
            f"The tables in {plan.folder.root} were not updated, because the last batch has not finished "
            f"{listed(unfinished)}. Run it again."
        )
    return not unfinished
