"""Running a batch, and keeping its tables up to date afterwards."""

from collections.abc import Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue

from beatline.batch import refreshing
from beatline.batch.executors import Submit, on_a_cluster, on_this_machine
from beatline.batch.factors import is_table, lookups
from beatline.batch.folder import FURTHER_TABLES, TABLES, StudyFolder
from beatline.batch.job import ONLY_EVENTS, Job, Method
from beatline.batch.overview import Entry, worst_first
from beatline.batch.plan import Plan, find_recordings, make_plan, read_plan, settled
from beatline.batch.tables import write_tables
from beatline.session.opening import from_arrays
from beatline.session.recipe import Recipe
from beatline.util import progress
from beatline.util.errors import InputError, unknown
from beatline.util.parallel import core_count

TIMEOUT_S = 3600.0
REPORT_EVERY_S = 0.2


def run_batch(
    inputs: Sequence[str | Path],
    output: str | Path,
    recipe: Recipe | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout_s: float = TIMEOUT_S,
    save_sessions: bool = False,
    source: str | None = None,
    columns: Sequence[str] | None = None,
    ranges: Sequence[str] = (),
    tables: Sequence[str] = (),
    factors: str | Path | Sequence[str | Path] = (),
) -> list[Entry]:
    """Analyse many recordings into one set of tables. A later run does only what has changed.

    Stopping it keeps the finished recordings for the next run, and leaves the tables as they were.

    Parameters
    ----------
    inputs
        Files, folders and patterns such as `sub-*/*.edf`, of recordings and sessions alike.
    output
        The folder for the tables.
    recipe
        How each recording is read and prepared.
    jobs
        How many recordings are analysed at once. By default, one for each core.
    scheduler
        The address of a Dask scheduler, to run on its cluster.
    timeout_s
        The most time for one recording.
    save_sessions
        Save a session for each recording, to correct later.
    source
        The source to analyse, if not each recording's primary one.
    columns
        The indices to compute. By default, the usual set.
    ranges
        Indices to give with their ranges, as `INDEX_low` and `INDEX_high`, besides the other columns.
    tables
        Further tables to make: `segments`, `responses`, `rsa_regions` or `rsa_trends`.
    factors
        Where subject, condition, visit or any other such column comes from: a pattern in the path, as
        `{subject}/{condition}`, or a table with a column `recording`. There may be several.

    Returns
    -------
    list of Entry
        Every recording, worst first. One that failed has the cause in `failure`.

    Examples
    --------
    >>> entries = run_batch(["rr.txt"], "study", Recipe(profile="kubios"), jobs=1)
    >>> [(entry.recording, entry.failure) for entry in entries]
    [('rr', '')]
    """
    _check_limits(jobs, scheduler, timeout_s)
    folder = StudyFolder.at(output)
    recipe, method = settled(recipe or Recipe(), source, save_sessions)
    given = [str(factors)] if isinstance(factors, str | Path) else list(map(str, factors))
    given = [str(Path(text).resolve()) if is_table(text) and Path(text).exists() else text for text in given]
    method = replace(
        method,
        columns=_checked_columns(columns, method),
        ranges=_checked_ranges(ranges, method),
        tables=_checked_tables(tables),
        factors=given,
    )
    factor_lookups, factor_tables = lookups(given), [Path(text) for text in given if is_table(text)]
    paths = find_recordings(
        [inputs] if isinstance(inputs, str | Path) else inputs, folder, recipe, factor_tables
    )
    with folder.claimed():
        plan = make_plan(paths, folder, recipe, method, factor_lookups)
        plan.write()
        if due := [job for job in plan.jobs.values() if not (job.failure or job.is_finished())]:
            place = (
                on_a_cluster(scheduler, timeout_s)
                if scheduler
                else on_this_machine(jobs or core_count(), timeout_s)
            )
            with place as submit:
                _run(plan, due, submit)
        return _conclude(plan)


def _check_limits(jobs: int | None, scheduler: str | None, timeout_s: float) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}. It must be 1 or more; leave it out to use every core.")
    if jobs is not None and scheduler:
        raise InputError("--jobs cannot go with --scheduler: each thread of the cluster runs one job.")
    if not timeout_s > 0:
        raise InputError(f"--timeout is {timeout_s:g}. It must be a number of seconds above 0.")


def _checked_columns(columns: Sequence[str] | None, method: Method) -> list[str] | None:
    """A misspelt name fails here, once, and not in every recording."""
    if columns is None:
        return None
    wanted = [columns] if isinstance(columns, str) else list(columns)
    from_arrays(rr_ms=[], settings=method.settings).table("trends", columns=wanted)
    return wanted


def _checked_ranges(ranges: Sequence[str], method: Method) -> list[str]:
    wanted = [ranges] if isinstance(ranges, str) else list(dict.fromkeys(ranges))
    if wanted:
        _checked_columns([f"{index}_low" for index in wanted], method)
    return wanted


def _checked_tables(tables: Sequence[str]) -> list[str]:
    wanted = [tables] if isinstance(tables, str) else tables
    if strange := [name for name in wanted if name not in (*TABLES, *FURTHER_TABLES)]:
        raise unknown("table of a study", strange[0], FURTHER_TABLES)
    return [name for name in FURTHER_TABLES if name in wanted]


def _run(plan: Plan, due: list[Job], submit: Submit) -> None:
    ended: SimpleQueue[Future[str]] = SimpleQueue()
    # The largest go first, so that no core is left with a long recording at the end.
    running = {submit(job): job for job in sorted(due, key=_size_bytes, reverse=True)}
    for future in running:
        future.add_done_callback(ended.put)
    total = len(plan.jobs)
    while running:
        progress.report(f"Analysed {total - len(running)} of {total} recordings", 1 - len(running) / total)
        try:
            future = ended.get(timeout=REPORT_EVERY_S)
        except Empty:
            continue
        job = running.pop(future)
        plan.jobs[job.name] = replace(job, failure=_failure(future))


def _size_bytes(job: Job) -> int:
    return job.input.stat().st_size if job.input.exists() else 0


def _failure(future: Future[str]) -> str:
    try:
        return future.result()
    except CancelledError:
        return "The connection to the cluster was lost. Run the batch again."
    except Exception as error:
        return f"It could not be run: {type(error).__name__}: {error}"


def _conclude(plan: Plan) -> list[Entry]:
    plan.jobs = {name: job for name, job in plan.jobs.items() if job.failure != ONLY_EVENTS} or plan.jobs
    plan.write()
    entries = worst_first(plan)
    write_tables(replace(plan, jobs={name: job.as_in_tables() for name, job in plan.jobs.items()}), entries)
    return entries


def is_study(output: str | Path) -> bool:
    """Tell whether a folder holds the results of a batch.

    Parameters
    ----------
    output
        Any folder.

    Returns
    -------
    bool
        Whether `load_study` can be used on it.

    Examples
    --------
    >>> is_study(".")
    False
    """
    return StudyFolder.at(output).plan.is_file()


def load_study(output: str | Path) -> list[Entry]:
    """List the recordings of the last batch into a folder, without analysing anything.

    Parameters
    ----------
    output
        The batch's output folder.

    Returns
    -------
    list of Entry
        Every recording, worst first.

    Examples
    --------
    >>> entries = run_batch(["rr.txt"], "study", jobs=1)
    >>> load_study("study") == entries
    True
    """
    return worst_first(read_plan(StudyFolder.at(output)))


def refresh_recording(output: str | Path, recording: str) -> Entry:
    """Analyse one recording again, from its session if that was edited, and write the tables anew.

    If that fails, its rows stay as they were, with a warning. In a study of an earlier release, the
    recording keeps the beats and marking of that release.

    Parameters
    ----------
    output
        The batch's output folder.
    recording
        The recording's name in the tables.

    Returns
    -------
    Entry
        How the recording now stands.

    Examples
    --------
    >>> (entry,) = run_batch(["rr.txt"], "study", jobs=1, save_sessions=True)
    >>> with beatline.open(entry.session) as corrected:
    ...     corrected.exclude(0, corrected.duration_s / 2)
    ...     corrected.save()
    >>> round(refresh_recording("study", "rr").coverage_pct)
    50
    """
    folder = StudyFolder.at(output)
    if recording not in (names := read_plan(folder).jobs):
        raise unknown("recording", recording, names)
    with folder.claimed():
        plan = read_plan(folder)
        if job := refreshing.due(plan.jobs[recording]):
            _refresh(plan, job)
        return next(entry for entry in worst_first(plan) if entry.recording == recording)


def _refresh(plan: Plan, job: Job) -> None:
    before = plan.jobs[job.name]
    facts_before = before.as_in_tables().facts()
    plan.jobs[job.name] = job
    if not job.is_finished():
        with on_this_machine(1, TIMEOUT_S) as submit:
            _run(plan, [job], submit)
    plan.jobs[job.name] = refreshing.outcome(before, facts_before, plan.jobs[job.name])
    if refreshing.may_write_tables(plan):
        _conclude(plan)
    else:
        plan.write()
