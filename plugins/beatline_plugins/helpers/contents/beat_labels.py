"""The columns of a table that label its beats, or flag its intervals as bad."""

import re
from collections import Counter

import numpy as np

from beatline.plugins import BEAT_SYMBOLS
from beatline_plugins.helpers.arrays import Bools, Labels
from beatline_plugins.helpers.tables.columns import Column, Table
from beatline_plugins.helpers.wfdb_annotations import SYMBOLS

_LABEL_WORDS = {"normal": "N", "sinus": "N", "pvc": "V", "ve": "V", "pac": "S", "sve": "S", "artifact": "Q"}
_YES = re.compile(r"1|true|t|yes|y|x|ja|wahr|oui|vrai|si", re.IGNORECASE)
_NO = re.compile(
    r"0|false|f|no?|nein|falsch|non|faux|nee|nej|não|нет|none|n/?a|nan|null|[-.]+", re.IGNORECASE
)
_FINE = re.compile(r"ok|good|valid|normal|clean", re.IGNORECASE)
_KNOWN = frozenset(SYMBOLS) - {" "}


def label_column(table: Table) -> Column | None:
    for column in table.columns:
        if column.kind != "text" or column.meaning not in ("", "label", "name"):
            continue
        words = [_LABEL_WORDS.get(word.lower(), word) for word in column.words.values()]
        is_expected = column.meaning == "label" or not column.heading or "N" in words
        judged = len(words) if _names_only_exceptions(column) else len(table)
        if is_expected and sum(word in _KNOWN for word in words) > judged / 2:
            return column
    return None


def _names_only_exceptions(column: Column) -> bool:
    """Labels that were typed in by hand are left blank for the normal beats."""
    symbols = {_LABEL_WORDS.get(word.lower(), word) for word in column.words.values()}
    is_sparse = len(column.words) <= len(column.values) / 2
    return column.meaning == "label" and is_sparse and symbols <= set(BEAT_SYMBOLS) - {"N"}


def labels_of(table: Table) -> tuple[Labels | None, list[str]]:
    """The WFDB symbol of each row, which need not be that of a beat, and any warning."""
    if (column := label_column(table)) is None:
        return None, []
    blank = "N" if _names_only_exceptions(column) else ""
    words = [column.words.get(row, blank) for row in range(len(table))]
    distinct = set(words)
    lower_case = "n" in distinct and not any(word.isupper() for word in distinct)
    symbols = {w: _LABEL_WORDS.get(w.lower(), w.upper() if lower_case else w) for w in distinct}
    strange = sorted(word for word, symbol in symbols.items() if symbol not in _KNOWN)
    symbols |= dict.fromkeys(strange, "Q")
    warning = f"Beats labelled {', '.join(repr(word[:12]) for word in strange[:5])} were read as unknown (Q)."
    return np.array([symbols[word] for word in words], "U1"), [warning] * bool(strange)


def is_beat(labels: Labels) -> Bools:
    return np.isin(labels, list(BEAT_SYMBOLS))


def flags_of(table: Table) -> Bools:
    flagged = np.zeros(len(table), bool)
    for column in table.meaning("bad", "good"):
        yes = np.nan_to_num(column.values) != 0
        usual = _word_for_no(column)
        yes[[row for row, word in column.words.items() if word != usual and _affirms(word, column)]] = True
        flagged |= yes if column.meaning == "bad" else ~yes
    return flagged


def doubts_about_flags(table: Table) -> list[str]:
    return [
        f'Under "{column.name}", "{word}" was taken to mean a good beat, since most rows have it.'
        for column in table.meaning("bad")
        if (word := _word_for_no(column))
    ]


def _word_for_no(column: Column) -> str | None:
    """Where no cell says no in a known way, the usual word does, as "keep" or "no artifact" may."""
    counts = Counter(column.words.values())
    if column.meaning != "bad" or not counts or counts.total() < len(column.values):
        return None
    word, count = counts.most_common(1)[0]
    is_usual = count > len(column.values) / 2 and not _YES.fullmatch(word)
    return word if is_usual and all(_affirms(other, column) for other in counts) else None


def _affirms(word: str, column: Column) -> bool:
    """Under a heading such as "artifact", a cell may name the kind of artifact."""
    if column.meaning == "bad":
        return not (_NO.fullmatch(word) or _FINE.fullmatch(word))
    return bool(_YES.fullmatch(word) or _FINE.fullmatch(word))
