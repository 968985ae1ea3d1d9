"""Reading a table in chunks, so that its text is never held whole."""

import csv
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from beatline import InputError
from beatline.plugins import check_limits, counted
from beatline_plugins.helpers.arrays import Bools, Floats, Ints
from beatline_plugins.helpers.tables import cells
from beatline_plugins.helpers.tables.columns import Column, Table
from beatline_plugins.helpers.tables.commas import doubts_about_commas
from beatline_plugins.helpers.tables.decoding import Lines
from beatline_plugins.helpers.tables.headings import is_known, name_and_unit
from beatline_plugins.helpers.tables.layout import Layout, find_layout, trimmed
from beatline_plugins.helpers.tables.several import several_in
from beatline_plugins.helpers.tables.splitting import NONE, SNIFFED_LINES, SPACES, Row, Split, split

CHUNK_ROWS = 1 << 13
MOST_STRAY_SHARE, FEW_LINES = 0.25, 4
"""A list may have a few remarks among its numbers. With more, it is some other text with numbers in it."""


class NotATable(InputError):
    def __init__(self, rows: int, others: int) -> None:
        super().__init__(
            f"It does not look like a table: it has {counted(rows, 'row')} of numbers among "
            f"{counted(others, 'line')} of other text. Export it as EDF or CSV, or if these are intervals, "
            'put the heading "RR" above them.'
        )


def read_table(path: Path) -> Table:
    lines = Lines(path)
    text = split(lines)
    try:
        table = table_of_text(text)
    except csv.Error:
        raise InputError("A quotation mark is never closed. Remove it.") from None
    named = sum(bool(column.heading) for column in table.columns)
    if (
        text.separator == ","
        and named > 1
        and len(table.columns) >= 2 * named
        and all(c.is_whole for c in table.columns)
    ):
        raise InputError("Its commas separate both columns and decimals. Save it with semicolons or tabs.")
    doubts = doubts_about_commas([row[0] for row in text.head if row]) if text.separator == NONE else []
    table = replace(table, warnings=(*lines.warnings, *doubts, *table.warnings))
    if lines.code_page is None:
        return table
    guess = f"Its text is not UTF-8, and was read in the code page {lines.code_page}."
    if all(word.isascii() for column in table.columns for word in column.words.values()):
        return replace(table, notes=(*table.notes, guess))
    return replace(table, warnings=(*table.warnings, f"{guess} If names look wrong, save it as UTF-8."))


def table_of_text(text: Split) -> Table:
    builder = _Builder(text.head)
    while lines := list(islice(text.rest, CHUNK_ROWS)):
        if not builder.add_plain(lines, text.separator):
            builder.add(list(text.rows(lines)))
    return builder.table()


def table_of_rows(rows: Iterator[Row]) -> Table:
    builder = _Builder(list(islice(rows, SNIFFED_LINES)))
    while chunk := list(islice(rows, CHUNK_ROWS)):
        builder.add(chunk)
    return builder.table()


def _laid_out(head: list[Row]) -> tuple[Layout, list[Row], list[Row]]:
    """The layout, the rows above the data, and those of the data with any empty ones among them."""
    filled = [at for at, row in enumerate(head) if trimmed(row)]
    layout = find_layout([head[at] for at in filled])
    above = filled[: layout.first_data_row]
    return layout, [head[at] for at in above], head[above[-1] + 1 if above else 0 :]


class _Builder:
    def __init__(self, head: list[Row]) -> None:
        layout, self.preamble, data = _laid_out(head)
        self.several = several_in(layout.headings, data)
        if self.several and (spread := self.several.rows(data)) != data:
            layout, self.preamble, data = _laid_out([*self.preamble, *spread])
        self.layout = layout
        # These grow in place, so that a long column is never held twice.
        self.parts = [array("d") for _ in layout.kinds]
        self.empty_rows: list[int] = []
        self.words: list[dict[int, str]] = [{} for _ in layout.kinds]
        self.zones: list[tzinfo | None] = [None] * len(layout.kinds)
        self.groupings = [""] * len(layout.kinds)
        self.decimals: set[str] = set()
        self.units = [""] * len(layout.kinds)
        self.count = self.ignored = self.comments = self.overlong = 0
        self.doubtful: list[int] = []
        self.last_widths: list[int] = []
        self.add(data)

    def add_plain(self, lines: list[str], separator: str) -> bool:
        """Take lines of nothing but plain numbers through numpy's parser, which is several times faster."""
        if set(self.layout.kinds) != {"number"} or "," in self.decimals or any(self.groupings):
            return False
        if not any(map(str.strip, lines)):
            return False
        try:
            values = np.loadtxt(
                lines, comments=None, delimiter=None if separator == SPACES else separator, ndmin=2
            )
        except ValueError:
            return False
        if values.shape[1] != len(self.parts) or (not self.decimals and "." in "".join(lines)):
            return False
        if len(self.parts) == 1 and len(values) < len(lines):
            return False
        for part, column in zip(self.parts, _bounded(values).T, strict=True):
            part.frombytes(column.tobytes())
        self._count(len(values), [values.shape[1]] * 3)
        return True

    def _count(self, rows: int, last_widths: list[int]) -> None:
        self.count += rows
        self.last_widths = (self.last_widths + last_widths)[-3:]
        check_limits(memory_bytes=self.count * len(self.parts) * 8)

    def add(self, rows: list[Row]) -> None:
        width, rows = len(self.layout.kinds), self.several.rows(rows) if self.several else rows
        check_limits(channels=max(map(len, rows), default=0) - 1)
        columns: list[Sequence[str]] = list(zip_longest(*rows, fillvalue=""))
        columns += [[""] * len(rows)] * (width - len(columns))
        for number in self.layout.value_columns:
            self.units[number] = self.units[number] or cells.shared_unit(columns[number][:50])
            if unit := self.units[number]:
                columns[number] = [cell.strip().removesuffix(unit).strip() for cell in columns[number]]
        self._learn_spelling(columns[:width])
        parsed = [self._parse(number, columns[number]) for number in range(width)]
        kept = self._data_rows(rows, parsed)
        if len(columns) > width:
            extra = [any(map(_is_number, row[width:])) for row in rows]
            self.overlong += int((kept & extra).sum())
        place = (self.count + np.cumsum(kept) - 1).tolist()
        for number, (values, words) in enumerate(parsed):
            self.parts[number].frombytes(values[kept].tobytes())
            self.words[number].update({place[row]: word for row, word in words.items() if kept[row]})
        self._count(int(kept.sum()), [len(rows[row]) for row in np.flatnonzero(kept)[-3:]])

    def _learn_spelling(self, columns: list[Sequence[str]]) -> None:
        """Thousands may first appear late, so this goes on until some cell shows the decimal sign."""
        if self.decimals:
            return
        numbers = [n for n, kind in enumerate(self.layout.kinds) if kind in ("number", "missing")]
        signed = {n: list(set(columns[n])) for n in numbers if {".", ","} & set("".join(columns[n]))}
        self.decimals = cells.decimal_signs(chain.from_iterable(signed.values()))
        for number, column in signed.items():
            if self.decimals != {"."} or "," in "".join(column):
                self.groupings[number] = self.groupings[number] or cells.grouping_sign(column, self.decimals)

    def _parse(self, number: int, column: Sequence[str]) -> tuple[Floats, dict[int, str]]:
        kind, grouping = self.layout.kinds[number], self.groupings[number]
        if kind == "text":
            words = {cell: cell.strip().strip('"') for cell in set(column)}
            return np.full(len(column), np.nan), {row: words[c] for row, c in enumerate(column) if words[c]}
        if kind in cells.TIME_PARSERS:
            values = np.array(list(map(cells.TIME_PARSERS[kind], column)))
            if not self.count and (moment := next(filter(None, map(cells.stamp, column[:9])), None)):
                self.zones[number] = moment.tzinfo
        else:
            values = _numbers(column, grouping)
        odd = np.flatnonzero(np.isnan(values)).tolist()
        return values, {
            row: column[row].strip() for row in odd if column[row] and cells.kind_of(column[row]) != "missing"
        }

    def _data_rows(self, rows: list[Row], parsed: list[tuple[Floats, dict[int, str]]]) -> Bools:
        """All but empty rows, and those with words in place of most of their numbers."""
        valued = self.layout.value_columns
        absent = np.sum([np.isnan(parsed[number][0]) for number in valued], axis=0)
        kept, empty = np.ones(len(rows), bool), list[int]()
        for row in np.flatnonzero(2 * absent >= len(valued)).tolist():
            if row in parsed[valued[0]][1] or (
                absent[row] == len(valued) and any(row in parsed[n][1] for n in valued)
            ):
                line = " ".join(trimmed(rows[row]))
                if line.count("\n") > 3:
                    raise InputError(
                        f"A quotation mark is never closed, near data row {self.count + row}. Remove it."
                    )
                kept[row] = False
                self.ignored += 1
                self.comments += line.startswith("#")
                if any(map(str.isdigit, line)) and not line.startswith("#"):
                    self.doubtful.append(self.count + int(kept[:row].sum()))
            elif not trimmed(rows[row]):
                kept[row] = False
                if len(rows[row]) > 1 or len(self.parts) == 1:
                    empty.append(row)
        self.empty_rows += (self.count + np.cumsum(kept)[empty]).tolist()
        return kept

    def table(self) -> Table:
        columns = [self._column(number) for number in range(len(self.parts))]
        self._refuse_other_text(columns)
        warnings = []
        if self.doubtful:
            lines = counted(len(self.doubtful), "line")
            warnings.append(
                f"Left out for words among its numbers: {lines}, first after data row {self.doubtful[0]}."
            )
        if self.overlong:
            warnings.append(
                f"Numbers beyond the last column were left out in {counted(self.overlong, 'row')}."
            )
        ignored = self.ignored - len(self.doubtful)
        notes = [f"Ignored among the data: {counted(ignored, 'line')} of text."] if ignored else []
        notes += [
            f'In "{c.name}", "{g}" was read as a thousands separator.'
            for c, g in zip(columns, self.groupings, strict=True)
            if g
        ]
        table = Table(
            [c for c in columns if len(c.finite) or c.words or c.heading],
            self.preamble,
            tuple(notes),
            tuple(warnings),
            self._empty_rows(),
        )
        widths = self.last_widths
        if self.count > 10 and widths[-1] <= self.layout.value_columns[-1] < min(widths[:-1]):
            table = table.where(np.arange(self.count) < self.count - 1)
            return replace(
                table, warnings=(*warnings, "It is cut short within its last row, which was left out.")
            )
        return table

    def _refuse_other_text(self, columns: list[Column]) -> None:
        if any(is_known(column.heading) for column in columns if len(column.finite)):
            return
        stray, above = self.ignored - self.comments, sum(not row[0].startswith("#") for row in self.preamble)
        filled = max(len(column.finite) for column in columns)
        if stray > max(MOST_STRAY_SHARE * filled, FEW_LINES) or (
            filled <= FEW_LINES and stray + above > max(filled, 1)
        ):
            raise NotATable(filled, stray + above)

    def _empty_rows(self) -> Ints:
        """Those among the data, unless they only space it out."""
        rows = np.array([row for row in self.empty_rows if 0 < row < self.count], np.intp)
        return rows if len(np.unique(rows)) < 0.45 * self.count else rows[:0]

    def _column(self, number: int) -> Column:
        values, words, kind = (
            np.frombuffer(self.parts[number]),
            self.words[number],
            self.layout.kinds[number],
        )
        if kind == "missing":
            kind = "number" if np.isfinite(values).sum() > len(words) else "text"
        heading, unit = self.layout.headings[number], self.units[number]
        if unit and not name_and_unit(heading)[1]:
            heading = f"{heading or f'Column {number + 1}'} [{unit}]"
        return Column(heading, number + 1, kind, values, words, self.zones[number])


def _is_number(cell: str) -> bool:
    return bool(cell) and cells.kind_of(cell) == "number"


def _numbers(column: Sequence[str], grouping: str) -> Floats:
    if not grouping:
        for spelled in (column, (cell.replace(",", ".") or "nan" for cell in column)):
            with suppress(ValueError):
                return _bounded(np.fromiter(map(float, spelled), np.float64, len(column)))
    return _bounded(np.array([cells.number(cell, grouping) for cell in column]))


def _bounded(values: Floats) -> Floats:
    """The same array, in which what is too large to be a measurement is now missing."""
    values[np.abs(values) > cells.LARGEST] = np.nan
    return values
