"""What a batch may rightly be asked to do, but is more often a slip that changes its tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from beatline.batch.companions import is_pattern
from beatline.batch.factors import Lookup, shared_rows
from beatline.batch.folder import LEDGER, StudyFolder
from beatline.batch.job import Job
from beatline.session.recipe import Recipe
from beatline.util.errors import listed, warn


def with_shared_companions_named(jobs: Mapping[str, Job], recipe: Recipe) -> dict[str, Job]:
    """A pattern is meant to give each its own, but stems recur in other folders and `{id}` may be short."""
    named = dict(jobs)
    for kind in (kind for kind in ("beats", "events") if is_pattern(getattr(recipe, kind))):
        users = defaultdict(list)
        for name, job in jobs.items():
            if file := getattr(job.recipe, kind):
                users[file].append(name)
        for file, names in users.items():
            notice = f"{listed(names)} all have the {kind} of {Path(file).name}. Check --{kind}."
            if len(names) > 1:
                named |= _with_notice(named, names, notice)
    return named


def with_shared_factors_named(jobs: Mapping[str, Job], factors: Sequence[Lookup]) -> dict[str, Job]:
    """A row for `rest` may have been meant for one subject's `rest.edf`, and fits everybody's."""
    named = dict(jobs)
    for file_name, key, names in shared_rows(factors, {name: job.input for name, job in jobs.items()}):
        notice = (
            f'{listed(names)} all have the factors of "{key}" in {file_name}. '
            "If they differ, give each a row under its name in the tables."
        )
        named |= _with_notice(named, names, notice)
    return named


def _with_notice(jobs: Mapping[str, Job], names: Sequence[str], notice: str) -> dict[str, Job]:
    return {name: replace(jobs[name], notices=(*jobs[name].notices, notice)) for name in names}


def tell_of_dropped_rows(earlier: Mapping[str, Job], jobs: Mapping[str, Job]) -> None:
    if gone := [name for name, job in earlier.items() if name not in jobs and job.as_in_tables().facts()]:
        warn(
            f"These are no longer among the inputs, so their rows leave the tables: {listed(gone)}. "
            "A batch needs all of a study's recordings, and not only the new ones."
        )


def tell_of_lost_ledger(folder: StudyFolder) -> None:
    """Copying `study/*` leaves the hidden folder behind."""
    if (
        folder.provenance.exists()
        and any(folder.sessions.glob("*.h5"))
        and not any(folder.ledger.glob("*.saves"))
    ):
        warn(
            f"{folder.root} has lost its hidden folder {LEDGER}, so all its sessions count as corrected, and "
            "keep the regions and marking of earlier runs. Delete those that nobody corrected."
        )
