"""The work on one recording: open it as `analyze` would, and put its rows in the study's ledger."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from beatline.analysis.sleep import is_staged, night_fault
from beatline.batch.earlier_release import open_as_before
from beatline.batch.folder import TABLES
from beatline.batch.job import ONLY_EVENTS, Job, Method
from beatline.batch.reapplying import open_corrected
from beatline.batch.sessions import drop_outdated_session, save_session
from beatline.editing.reviewed_mark import reviewed_by
from beatline.export import csv_text, provenance
from beatline.session.session import Session
from beatline.util.errors import BeatlineError, BeatlineWarning, PlatformWarning
from beatline.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

OF_EACH_RECORDING = ("input", "input_sha256", "profile_modified", "marking_versions", "methods")


def analyse(job: Job) -> str:
    """Returns why it failed, or nothing."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BeatlineWarning)
            warnings.simplefilter("ignore", PlatformWarning)
            facts, tables = _results(job)
        said = [str(warning.message) for warning in caught if issubclass(warning.category, BeatlineWarning)]
        facts["warnings"] = list(dict.fromkeys([*said, *facts["warnings"]]))
        job.folder.write_result(job.name, facts, tables)
    except BeatlineError as error:
        if not job.keeps_rows:
            drop_outdated_session(job.folder, job.name, job.stamp)
        return ONLY_EVENTS if _holds_only_events(job) else str(error)
    except MemoryError:
        return "There was not enough memory. Run fewer jobs at once."
    except Exception as error:
        return f"Unexpected {type(error).__name__}: {error}. `beatline analyze` on this file shows where."
    return ""


def _holds_only_events(job: Job) -> bool:
    from beatline.reading import holds_only_events

    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        return not job.is_session and holds_only_events(job.input)
    return False


def _open(job: Job, *, is_corrected: bool) -> Session:
    if job.method.release != VERSION and (session := open_as_before(job)):
        return session
    if is_corrected:
        return open_corrected(job)
    # The study's settings in full, since a study made by an earlier release had other defaults.
    recipe = job.recipe if job.is_session else replace(job.recipe, settings=job.method.settings)
    return recipe.open(job.input, read_only=True, source=job.method.source)


def _table(session: Session, name: str, method: Method) -> "pd.DataFrame":
    frame = session.table(name, source=method.source, columns=method.columns)
    if not method.ranges or name == "responses":
        return frame
    # The usual columns depend on the table and on a session's own settings. None is computed twice.
    columns = [
        column + ending
        for column in dict.fromkeys([*frame.columns, *method.ranges])
        for ending in (("", "_low", "_high") if column in method.ranges else ("",))
    ]
    return session.table(name, source=method.source, columns=columns)


def _results(job: Job) -> tuple[dict[str, Any], dict[str, str]]:
    is_corrected, source = job.is_corrected(), job.method.source
    with _open(job, is_corrected=is_corrected) as session:
        names = [
            name for name in (*TABLES, *job.method.tables) if name != "sleep" or is_staged(session.state)
        ]
        frames = {name: _table(session, name, job.method) for name in names}
        for frame in frames.values():
            frame.insert(0, "recording", job.name)
        tables = {name: csv_text(frame) for name, frame in frames.items()}
        record = provenance(session._analysis(source))
        own_settings = {k: v for k, v in record["settings"].items() if v != job.method.settings.get(k)}
        summary = frames["summary"].iloc[0]
        # The ranking needs it even where --columns leaves it out of the tables.
        verdict = session.table(source=source, columns=["quality", "quality_reason"]).iloc[0]
        facts = {
            "key": job.key,
            "columns": {name: list(frame.columns) for name, frame in frames.items()},
            "coverage_pct": float(summary["coverage_pct"]),
            "corrected_pct": float(summary["corrected_pct"]),
            "indices": {
                k: v for k, v in summary["notes":].items() if isinstance(v, float) and math.isfinite(v)
            },
            "quality": verdict["quality"],
            "quality_reason": verdict["quality_reason"],
            "reviewed_by": reviewed_by(session.state, session.state.source(source)),
            "open_stops": len(session.table("review", source=source)),
            "beats": len(session._analysis(source).intervals),
            "ascii": all(text.isascii() for text in tables.values()),
            "provenance": {k: record[k] for k in OF_EACH_RECORDING} | {"settings": own_settings},
            "warnings": _concerns(session, source, own_settings),
        }
        is_ours = session.path is None and not job.own_session
        if is_ours and (job.method.save_sessions or job.session.exists()):
            save_session(session, job.folder, job.name, job.stamp)
    return facts, tables


def _concerns(session: Session, source: str | None, own_settings: dict[str, Any]) -> list[str]:
    concerns = list(session.state.recording.warnings)
    if fault := night_fault(session._analysis(source)):
        concerns.append(f"{fault[0].upper()}{fault[1:]}.")
    if session.state.settings.sleep.night_only and not is_staged(session.state):
        concerns.append("It has no sleep stages, so its summary is of the whole recording. See --events.")
    if keys := [key for key in own_settings if not key.startswith("editing.")]:
        concerns.append(f"Its own settings differ from the study's in {', '.join(keys)}.")
    return concerns
