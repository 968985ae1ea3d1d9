"""`beatline batch`."""

import signal
import sys
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beatline.session.recipe import Recipe
from beatline.util.progress import watching
from beatline_app.cli.analyze import Columns, Source, column_names
from beatline_app.cli.file_options import takes_file_options
from beatline_app.cli.interrupts import INTERRUPTED
from beatline_app.cli.terminal import progress_bar, say

if TYPE_CHECKING:
    from beatline.batch import Entry

LOG_EVERY_S = 10.0
LISTED = 5


@takes_file_options
def batch(
    recipe: Recipe,
    inputs: Annotated[
        list[str], typer.Argument(metavar="FILE|FOLDER|GLOB...", help="Recordings and sessions.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the tables go.")],
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Recordings at once; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="The most for one recording.")] = 3600,
    sessions: Annotated[bool, typer.Option("--sessions", help="Save a session for each recording.")] = False,
    source: Source = None,
    columns: Columns = None,
    ranges: Annotated[
        list[str] | None, typer.Option(metavar="NAME,NAME", help="Also give the ranges of these indices.")
    ] = None,
    table: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Also make this table: segments, responses, rsa_regions or rsa_trends."
        ),
    ] = None,
    factors: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN|FILE", help='Columns from the path, as "{subject}/{condition}", or a table.'
        ),
    ] = None,
) -> None:
    """Analyse many recordings into one set of tables. Run it again to resume or update.

    --beats and --events take a pattern, such as "{stem}_events.csv" or "{id}-nsrr.xml".
    """
    from beatline.batch import run_batch

    # A cluster's time limit arrives as SIGTERM, and should stop the workers as Ctrl+C does.
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _progress():
            entries = run_batch(
                inputs, output, recipe, jobs=jobs, scheduler=scheduler, timeout_s=timeout,
                save_sessions=sessions, source=source, columns=column_names(columns), tables=table or (),
                factors=factors or (), ranges=column_names(ranges) or (),
            )  # fmt: skip
    except KeyboardInterrupt:
        say("Stopped. The finished recordings are kept: run the same command again to go on.")
        raise typer.Exit(INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, usual)
    _sum_up(entries, output)
    if any(entry.failure for entry in entries):
        raise typer.Exit(1)


def _progress() -> AbstractContextManager[None]:
    """A bar for a person, and a line now and then for a log."""
    if sys.stderr.isatty():
        return progress_bar()
    last_s, last_task = time.monotonic(), ""

    def log(task: str, _: float) -> None:
        nonlocal last_s, last_task
        if task != last_task and time.monotonic() - last_s >= LOG_EVERY_S:
            last_s, last_task = time.monotonic(), task
            say(task)

    return watching(log)


def _sum_up(entries: Sequence["Entry"], output: Path) -> None:
    failed = [f"{entry.recording} failed: {entry.failure}" for entry in entries if entry.failure]
    warned = [f"Warning: {entry.recording}: {entry.warnings[0]}" for entry in entries if entry.warnings]
    for lines, table in ((warned, "recordings.csv"), (failed, "failures.csv")):
        for line in lines[:LISTED]:
            say(line)
        if len(lines) > LISTED:
            say(f"{len(lines) - LISTED} more are in {output / table}.")
    say(
        f"Analysed {len(entries) - len(failed)} of {len(entries)} recordings into {output}. "
        "recordings.csv lists them, worst first."
    )
