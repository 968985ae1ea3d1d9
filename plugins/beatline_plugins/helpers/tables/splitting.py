"""From lines to rows of cells: finding the separator, and telling it from a decimal comma."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice

from beatline_plugins.helpers.tables.cells import kind_of
from beatline_plugins.helpers.tables.commas import is_decimal
from beatline_plugins.helpers.tables.headings import is_known, is_unit

Row = list[str]
SNIFFED_LINES = 1000
SPACES, NONE = " ", "\x1f"
FEWEST_IN_ONE_LINE = 20


@dataclass(frozen=True)
class Split:
    """The first rows of a text, and its remaining lines, which are still to be split at `separator`."""

    head: list[Row]
    rest: Iterator[str]
    separator: str

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        if self.separator == SPACES:
            return map(str.split, lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)


def split(lines: Iterable[str]) -> Split:
    rest = dropwhile(str.isspace, lines)
    spaced = list(islice(rest, SNIFFED_LINES))
    head = list(filter(str.strip, spaced))
    if len(head) <= 2 and head and len(values := _values_in_one_line(head[-1])) >= FEWEST_IN_ONE_LINE:
        return Split([[cell] for cell in values], rest, NONE)
    text = Split([], rest, _separator(head))
    rows = map(_split_at_spaces, spaced) if text.separator == SPACES else text.rows(spaced)
    return replace(text, head=list(rows))


def _values_in_one_line(line: str) -> list[str]:
    for pattern in (r"\s*[;\t]\s*", r",?\s+", ","):
        cells = re.split(pattern, line.strip().strip("[],;"))
        if len(cells) > 1 and all(kind_of(cell) == "number" for cell in cells):
            return cells
    return []


def _split_at_spaces(line: str) -> Row:
    """A unit in brackets, and the second word of "RR interval", stay with their heading."""
    return re.findall(
        r'(?:"[^"]*"|\S+)(?: (?i:intervals?)\b)?(?: ?[\[(][^\d\])]*[\])])?', line.removeprefix("# ")
    )


def _separator(head: Sequence[str]) -> str:
    numeric = [line.strip("\r\n ") for line in head if re.search(r"\d", line)]
    body = numeric[len(numeric) // 2 :][-200:]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in body]

    def in_most(pattern: str, lines: Sequence[str] = unquoted) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines)

    for separator in "\t;|":
        if in_most(re.escape(separator)):
            return separator
    if in_most(",") and _has_commas_in_header(head):
        return ","
    widths = Counter(len(line.split()) for line in unquoted)
    one_value = all(kind_of(line) != "text" for line in unquoted if " " in line)
    if one_value and (len(widths) > 1 or in_most(r"^\S*\d[/.-]\d+[/.-]\d+ \d+:\S+$")):
        return NONE
    if not in_most(","):
        spaced = in_most(r"\S +\S") and not in_most(r"^\d \d{3}$")
        return SPACES if spaced else NONE
    if in_most(r"^(-?[\d:]+(,\d+)? +)+(-?\d+(,\d+)?|[^\d\s,])$"):
        return SPACES
    return NONE if in_most(r"^[+−-]?[\d:.\xa0\u202f]+,\d+([eE][+-]?\d+)?$") and is_decimal(body) else ","


def _has_commas_in_header(head: Sequence[str]) -> bool:
    """As in "time,RR", but not in "RR, ms" or in a title."""
    titles = [line.strip().split(",") for line in head[:50] if not re.match(r"\s*[+−-]?\d", line)]
    names = titles[-1] if titles else []
    return len(names) > 1 and any(map(is_known, names)) and not is_unit(names[-1].strip())
