"""Subject, condition, visit and the like, from a pattern in each recording's path or from a table."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from beatline.util.errors import InputError, listed

BY_FILE = ("recording", "file")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_RESERVED = re.compile(
    r"recording|source|name|region|track|segment|notes|stage|event|trial|failure|warnings|input|beats|events|session"
    r"|n_nn|nsrrid|open_stops|reviewed_by|quality(_reason)?|.*_(s|ms|ms2|pct|bpm|hz)(_low|_high)?"
)
"""Beatline's own columns, and the units that those of indices end in."""


class Lookup(Protocol):
    @property
    def names(self) -> list[str]: ...
    def values(self, recording: str, path: Path, known: Mapping[str, str]) -> dict[str, str]:
        """Raises LookupError, with a sentence for the analyst, if it has none for this recording."""


def is_table(given: str) -> bool:
    return not _PLACEHOLDER.search(given) or Path(given).is_file()


def lookups(given: Sequence[str]) -> list[Lookup]:
    """Each pattern and table. A table may be keyed by a factor that one before it gives."""
    found: list[Lookup] = []
    for text in given:
        known = [name for lookup in found for name in lookup.names]
        found.append(_table(Path(text), known) if is_table(text) else _Pattern.of(text))
        for number, name in enumerate(found[-1].names):
            if not name or _RESERVED.fullmatch(name) or name in (*known, *found[-1].names[:number]):
                raise InputError(
                    f'--factors "{text}" cannot make a column "{name}". Give it a name of its own.'
                )
    return found


def factors_of(found: Sequence[Lookup], recording: str, path: Path) -> tuple[dict[str, str], list[str]]:
    """A value for every factor, blank where it is unknown, and then why."""
    values: dict[str, str] = {}
    faults = []
    for lookup in found:
        try:
            values |= lookup.values(recording, path, values)
        except LookupError as error:
            values |= dict.fromkeys(lookup.names, "")
            faults.append(f"It has no {' or '.join(lookup.names)}: {error}")
    return values, faults


def shared_rows(found: Sequence[Lookup], paths: Mapping[str, Path]) -> list[tuple[str, str, list[str]]]:
    """Each row that names a file and serves several: its table, its key, and those recordings."""
    users = defaultdict(list)
    for table in found:
        if isinstance(table, _Table) and table.key in BY_FILE:
            for recording, path in paths.items():
                users[table.file_name, table.key_of_file(recording, path)].append(recording)
    return [
        (file_name, key, names) for (file_name, key), names in users.items() if key and len(set(names)) > 1
    ]


@dataclass(frozen=True)
class _Pattern:
    """It is matched against the end of the path, with or without the suffix. No part reaches over a `/`."""

    text: str
    names: list[str]
    expression: re.Pattern[str]

    @classmethod
    def of(cls, text: str) -> "_Pattern":
        names: list[str] = []
        parts = []
        for number, piece in enumerate(_PLACEHOLDER.split(text.replace("\\", "/").removeprefix("./"))):
            if number % 2 == 0:
                parts.append("[^/]*".join(map(re.escape, piece.split("*"))))
            elif piece.strip() in names:
                parts.append(f"(?P=factor{names.index(piece.strip())})")
            else:
                parts.append(f"(?P<factor{len(names)}>[^/]+?)")
                names.append(piece.strip())
        return cls(text, names, re.compile(f"(?:^|/){''.join(parts)}$", re.IGNORECASE))

    def values(self, recording: str, path: Path, known: Mapping[str, str]) -> dict[str, str]:
        for form in _forms(path):
            if found := self.expression.search(form):
                return dict(zip(self.names, found.groups(), strict=True))
        raise LookupError(f'its path does not fit "{self.text}".')


def _forms(path: Path) -> list[str]:
    bare = path.with_suffix("")
    return [(bare.with_suffix("") if path.suffix == ".gz" else bare).as_posix(), path.as_posix()]


@dataclass(frozen=True)
class _Table:
    file_name: str
    key: str
    names: list[str]
    rows: dict[str, list[str]]

    def values(self, recording: str, path: Path, known: Mapping[str, str]) -> dict[str, str]:
        wanted = recording if self.key in BY_FILE else known[self.key]
        key = self.key_of_file(recording, path) if self.key in BY_FILE else _key(wanted)
        if key not in self.rows:
            raise LookupError(f'{self.file_name} has no row for "{wanted}".')
        return dict(zip(self.names, self.rows[key], strict=True))

    def key_of_file(self, recording: str, path: Path) -> str:
        """That of its row, or an empty one if it has none."""
        parts = [form.split("/") for form in _forms(path)]
        # The longest end of the path first, since `rest.txt` alone may be anybody's.
        ends = ["/".join(form[first:]) for first in range(len(parts[0])) for form in parts]
        return next((key for key in map(_key, [*ends[:-2], recording, *ends[-2:]]) if key in self.rows), "")


def _key(text: str) -> str:
    """A spreadsheet turns 007 into 7."""
    text = text.strip().replace("\\", "/").removeprefix("./").casefold()
    return text.lstrip("0") or "0" if text.isdecimal() else text


def _table(path: Path, known: Sequence[str]) -> _Table:
    header, *rows = [row for row in _cells(path) if any(row)] or [[]]
    keys = {name.casefold(): name for name in (*BY_FILE, *known)}
    at = next((number for number, name in enumerate(header) if name.casefold() in keys), None)
    columns = [number for number, name in enumerate(header) if name and name.casefold() not in keys]
    if at is None or not columns:
        raise InputError(
            f"{path} needs a first row of names, with one of {listed(keys.values())} and a column for each "
            "factor."
        )
    by_key: dict[str, list[str]] = {}
    for row in ([*row, *[""] * len(header)] for row in rows):
        values = [row[number] for number in columns]
        if row[at] and by_key.setdefault(_key(row[at]), values) != values:
            raise InputError(f'{path} has two different rows for "{row[at]}". Remove one.')
    return _Table(path.name, keys[header[at].casefold()], [header[number] for number in columns], by_key)


def _cells(path: Path) -> list[list[str]]:
    if path.suffix.lower() not in _TABLE_SUFFIXES or not path.is_file():
        raise InputError(
            f'--factors "{path}" is neither a .csv, .tsv or .xlsx file nor a pattern such as '
            '"{subject}/{condition}".'
        )
    try:
        rows = _workbook_rows(path) if path.suffix.lower() == ".xlsx" else _text_rows(path.read_bytes())
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do.
        raise InputError(f"{path} cannot be read ({error}). Save it again as CSV.") from error
    return [["" if cell is None else str(cell).strip() for cell in row] for row in rows]


def _workbook_rows(path: Path) -> list[list[object]]:
    from openpyxl import load_workbook

    sheet = load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True).worksheets[0]
    return list(map(list, sheet.iter_rows(values_only=True)))


def _text_rows(raw: bytes) -> list[list[object]]:
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252")  # What Excel's plain CSV is in western Europe and the Americas.
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    return list(map(list, csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)))
