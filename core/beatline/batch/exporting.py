"""One table of a study, in the shape for statistics."""

import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beatline.batch.factors import is_table
from beatline.batch.folder import FURTHER_TABLES, TABLES, StudyFolder
from beatline.batch.plan import Plan, read_plan
from beatline.export import write_tables
from beatline.export.formats import original_text
from beatline.export.shapes import shaped
from beatline.indices.catalog import all_indices
from beatline.settings import Settings
from beatline.util.errors import BeatlineWarning, InputError, listed, unknown

if TYPE_CHECKING:
    import pandas as pd

TEXT_COLUMNS = (
    "recording",
    "source",
    "name",
    "track",
    "stage",
    "event",
    "nsrrid",
    "notes",
    "quality",
    "quality_reason",
)


def study_table(
    output: str | Path, table: str = "summary", *, columns: Sequence[str] | None = None, shape: str = "long"
) -> "pd.DataFrame":
    """Read a table of a finished batch, with the recording, its factors and the region first.

    Parameters
    ----------
    output
        The batch's output folder.
    table
        `summary`, `regions`, `trends`, or any other table of indices that the batch made.
    columns
        The indices to keep, besides `quality`, of those that the batch computed. By default, all.
    shape
        `long` has a row for each observation. `wide` has a row for each subject, and a column for each index
        in each condition and region, such as `rmssd_ms_stress_task`.

    Returns
    -------
    pandas.DataFrame
        Names and factors are text, so that subject 007 stays so.

    Examples
    --------
    >>> recipe = Recipe(regions=((0, 120, "rest"), (120, 240, "task")))
    >>> entries = run_batch(["rr.txt"], "study", recipe, jobs=1, factors="{subject}", columns=["rmssd_ms"])
    >>> wide = study_table("study", "regions", columns=["rmssd_ms"], shape="wide")
    >>> wide.subject[0], list(wide.columns[-2:])
    ('rr', ['rmssd_ms_rest', 'rmssd_ms_task'])
    """
    import pandas as pd

    plan = read_plan(StudyFolder.at(output))
    if table not in (*TABLES, *FURTHER_TABLES):
        raise unknown("table of a study", table, (*TABLES, *FURTHER_TABLES))
    path, texts = plan.folder.table(table), (*TEXT_COLUMNS, *plan.factor_names)
    try:
        types = dict.fromkeys(texts, str)
        frame = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""], **_exact_floats())
    except FileNotFoundError:
        way_out = f"Run it with --table {table}." if table in FURTHER_TABLES else "Run it to its end first."
        raise InputError(f"The batch in {plan.folder.root} has made no {table} table. {way_out}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). Run the batch again.") from error
    if not {"recording", *plan.factor_names} <= set(frame):
        raise InputError(f"{path} is not as the last batch would write it. Run the batch again, to its end.")
    for column in set(texts) & set(frame.columns):
        frame[column] = frame[column].fillna("").map(original_text)
    if lacking := [name for name, job in plan.jobs.items() if not job.facts()]:
        message = (
            f"These recordings failed or are unfinished, so their rows are missing or old: {listed(lacking)}."
        )
        warnings.warn(message, BeatlineWarning, stacklevel=2)
    wanted = [columns] if isinstance(columns, str) else columns
    if table != "responses":
        _refuse_uncomputed([column for column in wanted or () if column not in frame], table, plan)
    return shaped(frame, table, shape, plan.factor_names, wanted)


def _exact_floats() -> dict[str, Any]:
    """Before 3.1, pandas keeps the last digit only if it is asked to. Since then it always does."""
    import pandas as pd

    release = tuple(map(int, pd.__version__.split(".")[:2]))
    return {"float_precision": "round_trip"} if release < (3, 1) else {}


def _refuse_uncomputed(lacking: list[str], table: str, plan: Plan) -> None:
    """The nearest name is no help with a column that is spelt right, and that the batch was not asked for."""
    known = all_indices(Settings.restored(plan.method.settings)) if lacking else {}
    indices = [column.removesuffix("_low").removesuffix("_high") for column in lacking]
    pairs = [(column, index) for column, index in zip(lacking, indices, strict=True) if index in known]
    if not pairs:
        return
    if ranges := [index for column, index in pairs if column != index]:
        way_out = f"--ranges {','.join(dict.fromkeys([*plan.method.ranges, *ranges]))}"
    else:
        way_out = f"{listed([column for column, _ in pairs])} among its --columns"
    column = next(column for column, index in pairs if column != index or not ranges)
    raise InputError(
        f'There is no column of {table} "{column}", as the batch did not compute it. '
        f"Run the batch again with {way_out}."
    )


def export_study(
    output: str | Path,
    path: str | Path,
    table: str = "summary",
    *,
    columns: Sequence[str] | None = None,
    shape: str = "long",
) -> list[Path]:
    """Write a table of a finished batch for R or SPSS, with the settings that made it.

    Parameters
    ----------
    output, table, columns, shape
        As for `study_table`.
    path
        A name that ends in .csv, .xlsx or .json. It may not be an input or output of the batch.

    Returns
    -------
    list of pathlib.Path
        The files written.

    Examples
    --------
    >>> entries = run_batch(["rr.txt"], "study", jobs=1, columns=["rmssd_ms"])
    >>> [file.name for file in export_study("study", "for R.csv")]
    ['for R.csv', 'for R.provenance.json']
    """
    frame, plan = study_table(output, table, columns=columns, shape=shape), read_plan(StudyFolder.at(output))
    try:
        record = json.loads(plan.folder.provenance.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{plan.folder.provenance} cannot be read. Run the batch again.") from error
    files = write_tables(Path(path), {table: frame}, record, lambda target: _refuse_replacing(plan, target))
    with suppress(OSError):  # The study may be someone else's, and read-only.
        plan.folder.note_exports(files)
    return files


def _refuse_replacing(plan: Plan, target: Path) -> None:
    from beatline.reading import files_of

    if target.resolve() in plan.folder.outputs:
        raise InputError(f"{target} is one of the study's own tables. Choose another name.")
    if not target.exists() or target.resolve() in plan.folder.exports():
        return
    inputs = [Path(text) for text in plan.method.factors if is_table(text)]
    for job in plan.jobs.values():
        inputs += [
            *files_of(job.input),
            *(Path(file) for file in (job.recipe.beats, job.recipe.events) if file),
        ]
    if any(path.exists() and path.samefile(target) for path in inputs):
        raise InputError(f"{target} is an input of the study, and would be overwritten. Choose another name.")
