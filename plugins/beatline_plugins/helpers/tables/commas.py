"""Lines such as 1,036, which may hold one number or two."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from beatline_plugins.helpers.tables.cells import kind_of

FEWEST_JUDGED = 8
SHORTEST_BEAT_MS, SLOW_FRACTION_MS = 30, 500
_PAIR = re.compile(r"\s*(\d+),(\d+)\s*")


def is_decimal(body: Sequence[str]) -> bool:
    pairs = [line.split(",") for line in body if line.count(",") == 1]
    if any(kind_of(",".join(pair)) == "text" for pair in pairs if kind_of(pair[0]) != "text"):
        return False
    if any(re.match(r"0\d", fraction) for _, fraction in pairs):
        return True
    wholes = [whole for whole, _ in pairs]
    if len(set(wholes)) > 5 and len({fraction for _, fraction in pairs}) > 40:
        # Among so many decimals, some would start with a zero.
        return False
    if all(":" in whole for whole in wholes):
        return len(set(wholes)) < len(wholes)
    if _are_milliseconds([second for _, second in _whole_pairs(body)]):
        return False
    sizes = [float(whole) for whole in wholes if re.fullmatch(r"\d+(\.\d*)?", whole)]
    return not (len(sizes) == len(wholes) > 2 and all(a < b for a, b in pairwise(sizes)))


def _whole_pairs(lines: Sequence[str]) -> list[tuple[int, int]]:
    return [(int(found[1]), int(found[2])) for line in lines if (found := _PAIR.fullmatch(line[:40]))]


def _are_milliseconds(numbers: Sequence[int]) -> bool:
    """Beat times, or intervals that cross 1,000. Decimals with a digit more would be ten times as large."""
    if len(numbers) < FEWEST_JUDGED:
        return False
    if all(b - a >= SHORTEST_BEAT_MS for a, b in pairwise(numbers)) and numbers[-1] >= 1000:
        return True
    crossings = [max(pair) / max(min(pair), 1) for pair in pairwise(numbers) if min(pair) < 1000 <= max(pair)]
    return len(crossings) > 2 and median(numbers) < 2000 and median(crossings) < 1.5


def doubts_about_commas(lines: Sequence[str]) -> list[str]:
    """For lines that were read as one number each, although a flag beside milliseconds looks just so."""
    pairs = _whole_pairs(lines)
    if len(pairs) < max(len(lines), 4 * FEWEST_JUDGED):
        return []
    firsts, seconds = zip(*pairs, strict=True)
    flag_leads = (
        max(firsts) < 10
        and sum(map(bool, firsts)) > max(len(pairs) / 50, 2)
        and SLOW_FRACTION_MS <= median(seconds) < 2000
        and not any(",0" in line for line in lines)
    )
    if not (flag_leads or set(seconds) == {0, 1}):
        return []
    example = lines[pairs.index(max(pairs))].strip()
    return [f"Lines such as {example} were read as one number. If they hold two, put a heading over each."]
