"""The study's tables, joined from the ledger one recording at a time so that memory stays flat."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TextIO

from beatline.batch.folder import FAILURES, OVERVIEW
from beatline.batch.overview import Entry
from beatline.batch.plan import Plan
from beatline.export.formats import inert, write_json
from beatline.util import progress
from beatline.util.atomic import whole_files

LEADING = ["recording", "source", "start_s", "end_s", "n_nn", "coverage_pct", "corrected_pct", "notes"]
WHEN_EMPTY = {"summary": LEADING, "regions": [*LEADING, "name"], "trends": LEADING}
"""The headers if no recording succeeded."""
MARKS = {
    "sleep": "respiratory_events",
    "segments": "segment",
    "responses": "hr_change_bpm",
    "rsa_regions": "n_nn",
    "rsa_trends": "n_nn",
}
"""The tables that a run may lack, each with a column by which to know it."""


def write_tables(plan: Plan, entries: Sequence[Entry]) -> None:
    """All the files take their places, or none does."""
    folder = plan.folder
    headers, record = _survey(plan)
    paths = [*map(folder.table, (*headers, OVERVIEW, FAILURES)), folder.provenance]
    earlier = [folder.table(name) for name in MARKS if name not in headers and _is_ours(folder.table(name))]
    with whole_files(paths, removing=earlier) as scratch:
        _join(
            plan, list(record["recordings"]), headers, {name: scratch[folder.table(name)] for name in headers}
        )
        rows = list(map(_overview_row, entries))
        _write_rows(scratch[folder.table(OVERVIEW)], list(rows[0]), (row.values() for row in rows))
        failed = [(entry.recording, entry.input, entry.failure) for entry in entries if entry.failure]
        _write_rows(scratch[folder.table(FAILURES)], ["recording", "input", "cause"], failed)
        write_json(scratch[folder.provenance], {}, record)


def _is_ours(table: Path) -> bool:
    """A table of that name which no batch wrote is left alone."""
    with suppress(OSError), table.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline(1 << 16).rstrip().split(",")
        return header[0] == "recording" and MARKS[table.stem] in header
    return False


def _survey(plan: Plan) -> tuple[dict[str, list[str]], dict[str, Any]]:
    """The columns that any recording has in each table, and what is needed to reproduce the study."""
    headers = {name: list(columns) for name, columns in WHEN_EMPTY.items()}
    recordings = {}
    for name, job in plan.jobs.items():
        if facts := job.facts():
            for table, columns in facts["columns"].items():
                _merge(headers.setdefault(table, []), columns)
            recordings[name] = facts["provenance"]
    for header in headers.values():
        header[1:1] = plan.factor_names
    method = plan.method
    caption = method.profile_caption or method.profile
    return headers, {
        "beatline_version": method.release,
        "profile": method.profile,
        "profile_modified": caption != method.profile,
        "profile_caption": caption,
        "settings": method.settings,
        "recordings": recordings,
    }


def _merge(header: list[str], columns: list[str]) -> None:
    """Put each new column after the one that it follows."""
    if header != columns:
        for number, column in enumerate(columns):
            if column not in header:
                header.insert(header.index(columns[number - 1]) + 1 if number else 0, column)


def _join(plan: Plan, names: list[str], headers: dict[str, list[str]], paths: dict[str, Path]) -> None:
    with ExitStack() as stack:
        files, plain = {}, all(plan.jobs[name].facts()["ascii"] for name in names)
        plain &= all(f"{k}{v}".isascii() for job in plan.jobs.values() for k, v in job.factors.items())
        for table, path in paths.items():
            files[table] = stack.enter_context(_create(path, plain))
            files[table].write(_line(map(_cell, headers[table])))
        for number, name in enumerate(names):
            progress.report("Writing the tables", number / len(names))
            for table, text in plan.folder.read_tables(name).items():
                _append(files[table], headers[table], text, plan.jobs[name].factors)


def _append(file: TextIO, header: list[str], text: str, factors: Mapping[str, str]) -> None:
    """The cells stay text, so each number is the one that `analyze` prints."""
    first, _, rows = text.partition("\n")
    if first == ",".join(header):
        file.write(rows)
        return
    for row in csv.DictReader(io.StringIO(text, newline="")):
        cells = row | {name: _cell(value) for name, value in factors.items()}
        file.write(_line(cells.get(column, "") for column in header))


def _line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    return line.getvalue()[:-2] + "\n"


def _overview_row(entry: Entry) -> dict[str, object]:
    return {
        "recording": entry.recording,
        **entry.factors,
        "coverage_pct": entry.coverage_pct,
        "corrected_pct": entry.corrected_pct,
        "open_stops": entry.open_stops,
        "failure": entry.failure,
        "warnings": " ".join(entry.warnings),
        "input": entry.input,
        "beats": entry.recipe.beats,
        "events": entry.recipe.events,
        "session": entry.session if entry.session.exists() else None,
        "quality": entry.quality,
        "quality_reason": entry.quality_reason,
        "reviewed_by": entry.reviewed_by,
    }


def _write_rows(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Without pandas, whose import would leave every other core waiting."""
    text = "".join(_line(map(_cell, row)) for row in (header, *rows))
    with _create(path, text.isascii()) as file:
        file.write(text)


def _cell(value: object) -> str:
    is_blank = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if is_blank else inert(str(value))


def _create(path: Path, is_ascii: bool) -> TextIO:
    # Without the byte order mark, Excel reads UTF-8 in the local code page.
    return path.open("w", encoding="ascii" if is_ascii else "utf-8-sig", errors="replace", newline="")
