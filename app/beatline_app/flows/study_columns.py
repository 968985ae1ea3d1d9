"""Which columns a study gets when the window runs it."""

from collections.abc import Sequence
from dataclasses import dataclass

from beatline import InputError, from_arrays
from beatline.indices.catalog import catalog
from beatline.settings import Settings
from beatline_app.dialogs.columns import PURPOSES, remembered_columns, with_trust


@dataclass(frozen=True)
class StudyColumns:
    """`columns` and `ranges` are as `run_batch` takes them. `lost` can no longer be computed."""

    columns: list[str] | None
    ranges: list[str]
    lost: list[str]


def study_columns(
    settings: Settings, last_columns: Sequence[str], last_ranges: Sequence[str]
) -> StudyColumns:
    """The standard ones, those chosen to be shown or exported, and all that the last run was asked for."""
    standard = with_trust(list(catalog(settings)), ranges=False)
    # The window has no field for these, so a name that fails would bar every later run.
    asked = dict.fromkeys([*last_columns, *last_ranges])
    lost = [name for name in asked if name not in standard and not _exists(name, settings)]
    chosen = [name for purpose in PURPOSES for name in remembered_columns(purpose, settings, [])]
    columns = list(dict.fromkeys([*standard, *chosen, *(name for name in last_columns if name not in lost)]))
    ranges = [name for name in last_ranges if name not in lost]
    return StudyColumns(None if columns == standard else columns, ranges, lost)


def _exists(column: str, settings: Settings) -> bool:
    try:
        from_arrays(rr_ms=[], settings=settings.flat(plugin_defaults=True)).table("trends", columns=[column])
    except InputError:
        return False
    return True
