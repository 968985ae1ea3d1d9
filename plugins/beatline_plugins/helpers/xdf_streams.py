"""The streams of an XDF file, and what each holds. pyxdf is given only the part of the file that is sound."""

import gzip
import io
import logging
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from beatline.plugins import (
    check_limits,
)
from beatline_plugins.helpers.arrays import Floats
from beatline_plugins.helpers.tables.decoding import GZIP_MARK
from beatline_plugins.helpers.tables.headings import meaning_of
from beatline_plugins.helpers.timing.sample_clock import rough_step

MARK = b"XDF:"
STREAM_HEADER, SAMPLES = 2, 3
SLOWEST_STEP_S = 0.1


@dataclass(frozen=True, eq=False)
class Stream:
    name: str
    type: str
    nominal_hz: float
    times_s: Floats
    values: Any
    channels: list[Any]

    @property
    def is_text(self) -> bool:
        return isinstance(self.values, list)

    @property
    def interval_column(self) -> int | None:
        """Straps send their intervals alone, or beside a heart rate."""
        if self.is_text:
            return None
        labels = [field_text(channel, "label") or field_text(channel, "name") for channel in self.channels]
        if self.values.shape[1] == 1:
            words = [self.type, *labels[:1], re.split(r"[\s_-]", self.name)[-1]]
            return 0 if "interval" in map(meaning_of, words) else None
        named = (
            n for n, label in enumerate(labels[: self.values.shape[1]]) if meaning_of(label) == "interval"
        )
        return next(named, None) if self.nominal_hz < 1 / SLOWEST_STEP_S else None

    @property
    def holds_intervals(self) -> bool:
        return self.interval_column is not None

    @property
    def holds_waveforms(self) -> bool:
        """Some programs declare no rate for samples that they send as they arrive."""
        if self.is_text or self.holds_intervals or len(self.times_s) < 3:
            return False
        return bool(self.nominal_hz) or (
            not self.holds_markers and 0 < rough_step(self.times_s) < SLOWEST_STEP_S
        )

    @property
    def holds_markers(self) -> bool:
        named = re.search("marker|trigger|event", self.type + self.name, re.IGNORECASE)
        return not self.nominal_hz and (self.is_text or bool(named))


def load_streams(path: Path) -> tuple[list[Stream], datetime | None, float]:
    """Those that have samples, the file's start, and the share of the file that could be read."""
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    data = _unpacked(path)
    sound = _sound_bytes(data)
    loaded, header = pyxdf.load_xdf(io.BytesIO(data[:sound]), dejitter_timestamps=False)
    streams = [_stream(stream) for stream in loaded if len(stream["time_stamps"])]
    return streams, _start_time(header), sound / len(data)


def _unpacked(path: Path) -> bytes:
    check_limits(memory_bytes=path.stat().st_size)
    data = path.read_bytes()
    if data.startswith(GZIP_MARK):
        parts: list[bytes] = []
        with suppress(EOFError), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while part := file.read1(1 << 20):
                parts.append(part)
                check_limits(memory_bytes=file.tell())
        return b"".join(parts)
    return data


def _count(data: bytes, at: int) -> tuple[int, int]:
    """A number of variable width, and the position after it. -1 if there is none."""
    width = data[at] if at < len(data) else 0
    past = at + 1 + width
    return (int.from_bytes(data[at + 1 : past], "little") if width in (1, 4, 8) else -1), past


def _sound_bytes(data: bytes) -> int:
    """The length up to the first chunk that is cut or claims more than it holds, as pyxdf trusts it."""
    at, channels = len(MARK), dict[bytes, int]()
    while at < len(data):
        size, body = _count(data, at)
        if size < 2 or body + size > len(data):
            break
        tag, stream = int.from_bytes(data[body : body + 2], "little"), data[body + 2 : body + 6]
        if tag == STREAM_HEADER and (
            match := re.search(rb"<channel_count>\s*(\d+)", data[body : body + size])
        ):
            channels[stream] = int(match[1])
            check_limits(channels=sum(channels.values()))
        if tag == SAMPLES and not 0 <= _count(data, body + 6)[0] * (channels.get(stream, size) + 1) <= size:
            break
        at = body + size
    return at


def field_text(node: Any, key: str) -> str:
    value = _child(node, key)
    return value.strip() if isinstance(value, str) else ""


def _child(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _stream(loaded: Any) -> Stream:
    info = loaded["info"]
    listed = _child(_child(info, "desc"), "channels")
    return Stream(
        field_text(info, "name"),
        field_text(info, "type"),
        float(field_text(info, "nominal_srate") or 0),
        loaded["time_stamps"],
        loaded["time_series"],
        listed.get("channel", []) if isinstance(listed, dict) else [],
    )


def _start_time(header: Any) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(field_text(header and header.get("info"), "datetime"))
    return None
