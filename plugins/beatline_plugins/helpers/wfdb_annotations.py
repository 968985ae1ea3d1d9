"""WFDB's annotation format, as in annot(5) of the WFDB Applications Guide.

wfdb-python 4.3 never returns from a file whose first note starts with "## " and is unknown to it, and
writes only under certain names. The tests compare both directions with it.
"""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
"""The symbol of each annotation code."""
SKIP, SUB, CHAN, AUX = 59, 61, 62, 63
LONGEST_STEP = 0x3FF
_RESOLUTION = re.compile(r"## time resolution: *(\d+\.?\d*(?:e[+-]?\d+)?)")


@dataclass
class Annotations:
    """`texts` and `subtypes` are by the annotation's position. `complete` means that the end mark was met."""

    samples: list[int] = field(default_factory=list)
    codes: list[int] = field(default_factory=list)
    channels: list[int] = field(default_factory=list)
    subtypes: dict[int, int] = field(default_factory=dict)
    texts: dict[int, str] = field(default_factory=dict)
    complete: bool = False

    @property
    def rate_hz(self) -> float | None:
        stated = (_RESOLUTION.match(text) for text in self.texts.values())
        return next((float(match[1]) for match in stated if match), None)

    @property
    def symbols(self) -> list[str]:
        return [SYMBOLS[code] if code < len(SYMBOLS) else " " for code in self.codes]


def decode(raw: bytes) -> Annotations:
    words = np.frombuffer(raw, "<u2", len(raw) // 2).tolist()
    found, sample, at = Annotations(), 0, 0
    while at < len(words):
        code, value = divmod(words[at], LONGEST_STEP + 1)
        at += 1
        if code == value == 0:
            found.complete = not any(words[at:])
            break
        if code < SKIP:
            sample += value
            found.samples.append(sample)
            found.codes.append(code)
            # The channel holds until it is stated anew, but the subtype does not.
            found.channels.append(found.channels[-1] if found.channels else 0)
        elif code == CHAN and found.channels:
            found.channels[-1] = value & 0xFF
        elif code == SUB:
            found.subtypes[len(found.codes) - 1] = value & 0xFF
        elif code == SKIP and at + 2 <= len(words):
            step = words[at] << 16 | words[at + 1]
            sample += step - (step >> 31 << 32)
            at += 2
        elif code == SKIP:
            break
        elif code == AUX:
            text = raw[2 * at : 2 * at + value].split(b"\0")[0]
            found.texts[len(found.codes) - 1] = text.decode(errors="replace")
            at += (value + 1) // 2
    return found


def encode(rate_hz: float, annotations: Iterable[tuple[int, str, str]]) -> bytes:
    """From the sample number, symbol and text of each annotation, in order of time."""
    parts, previous = [], 0
    for sample, symbol, text in [(0, '"', f"## time resolution: {rate_hz:.12g}"), *annotations]:
        step, previous = sample - previous, sample
        while not 0 <= step <= LONGEST_STEP:
            skipped = min(step, 2**31 - 1)
            parts.append(struct.pack("<HhH", SKIP << 10, skipped >> 16, skipped & 0xFFFF))
            step -= skipped
        parts.append(struct.pack("<H", SYMBOLS.index(symbol) << 10 | step))
        if raw := text.encode():
            parts.append(struct.pack("<H", AUX << 10 | len(raw)) + raw + bytes(len(raw) % 2))
    return b"".join(parts) + bytes(2)


GAP_SYMBOL, GAP_TEXT = '"', "gap"
"""The comment by which Beatline marks, after a beat, that the interval to the next is unknown."""
