"""The storage formats of WFDB's signal(5), read by slice.

wfdb-python reads a slice only where the header states the record's length, which it need not. The tests
compare the two.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline_plugins.helpers.lazy import LazySamples, lost

# Bytes in a group of samples, or 0 if compressed; samples in that group; and bits a sample.
FORMATS = {
    "8": (1, 1, 32), "16": (2, 1, 16), "24": (3, 1, 24), "32": (4, 1, 32), "61": (2, 1, 16), "80": (1, 1, 8),
    "160": (2, 1, 16), "212": (3, 2, 12), "310": (4, 3, 10), "311": (4, 3, 10),
    "508": (0, 1, 8), "516": (0, 1, 16), "524": (0, 1, 24),
}  # fmt: skip
DIFFERENCES = "8"
READ_SAMPLES = 1 << 20
_PLAIN = {"8": ("i1", 0), "16": ("<i2", 0), "32": ("<i4", 0), "61": (">i2", 0), "80": ("u1", 128),
          "160": ("<u2", 32768)}  # fmt: skip


def _unpacked_212(raw: bytes) -> NDArray[np.int16]:
    """The commonest packing. Each sample lies within a 16-bit word, which starts at its byte of three."""
    pairs = np.empty((len(raw) // 3, 2), np.int16)
    if raw:
        first, second = (np.ndarray(len(pairs), "<i2", raw, start, (3,)).copy() for start in (0, 1))
        pairs[:, 0] = first << 4 >> 4
        pairs[:, 1] = (first >> 4 & -0x100) | (second >> 8 & 0xFF)
    return pairs.ravel()


def _unpacked(raw: bytes, storage: str) -> NDArray[np.signedinteger[Any]]:
    if storage == "212":
        return _unpacked_212(raw)
    if storage in _PLAIN:
        kind, zero = _PLAIN[storage]
        return np.frombuffer(raw, kind).astype(np.int32) - np.int32(zero)
    group_bytes, _, bits = FORMATS[storage]
    octets = np.frombuffer(raw, np.uint8).reshape(-1, group_bytes).astype(np.int32)
    word = octets[:, 0].copy()
    for place in range(1, group_bytes):
        word |= octets[:, place] << 8 * place
    if storage == "310":
        fields = [word >> 1, word >> 17, (word >> 11 & 0x1F) | (word >> 22 & 0x3E0)]
    else:
        fields = [word, word >> 10, word >> 20] if storage == "311" else [word]
    # Shifting up drops the bits of the neighbours, and shifting back extends the sign.
    return np.asarray(np.column_stack(fields).ravel() << 32 - bits >> 32 - bits, np.int32)


@dataclass(frozen=True)
class Stored(LazySamples):
    """One channel of a signal file. Its `per_frame` samples begin at `place` in each frame."""

    path: Path
    storage: str
    offset: int
    frames: int
    frame_samples: int
    place: int
    per_frame: int
    skew: int
    initial: int

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int16 if FORMATS[self.storage][2] <= 16 else np.int32)

    @property
    def missing_value(self) -> int:
        return -(1 << FORMATS[self.storage][2] - 1)

    def __len__(self) -> int:
        return self.frames * self.per_frame

    def _read(self, first: int, past: int) -> NDArray[Any]:
        shift = self.skew * self.per_frame
        low, high = min(first + shift, len(self)), min(past + shift, len(self))
        values = np.full(past - first, self.missing_value, self.dtype)
        if high > low:
            is_summed = self.storage == DIFFERENCES
            values[: high - low] = self._sums[low:high] if is_summed else self._samples(low, high)
        return values

    @cached_property
    def _sums(self) -> NDArray[Any]:
        return np.cumsum(self._samples(0, len(self)), dtype=np.int32) + self.initial

    def _samples(self, first: int, past: int) -> NDArray[Any]:
        low, high = first // self.per_frame, -(-past // self.per_frame)
        step = max(READ_SAMPLES // self.frame_samples, 1)
        read = self._packed if FORMATS[self.storage][0] else self._compressed
        try:
            parts = [read(at, min(step, high - at)) for at in range(low, high, step)]
        except (OSError, RuntimeError, ValueError, IndexError) as error:
            raise lost(self.path) from error
        return np.concatenate(parts)[first - low * self.per_frame : past - low * self.per_frame]

    def _packed(self, frame: int, frames: int) -> NDArray[Any]:
        group_bytes, group_samples, _ = FORMATS[self.storage]
        group, skipped = divmod(frame * self.frame_samples, group_samples)
        past = skipped + frames * self.frame_samples
        size = -(-past // group_samples) * group_bytes
        with self.path.open("rb") as file:
            file.seek(self.offset + group * group_bytes)
            raw = file.read(size)
        if len(raw) * group_samples < past * group_bytes:
            raise lost(self.path)
        rows = _unpacked(raw.ljust(size, b"\0"), self.storage)[skipped:past].reshape(frames, -1)
        return rows[:, self.place : self.place + self.per_frame].flatten()

    def _compressed(self, frame: int, frames: int) -> NDArray[Any]:
        """In FLAC the offset counts samples, and all channels of a file have one rate."""
        import soundfile

        with self.path.open("rb") as file, soundfile.SoundFile(file) as sound:
            sound.seek(self.offset + frame * self.per_frame)
            rows = sound.read(frames * self.per_frame, "int32", always_2d=True)
            bits = int(sound.subtype.removeprefix("PCM_").lstrip("S"))
        if len(rows) < frames * self.per_frame:
            raise lost(self.path)
        return np.asarray(rows[:, self.place // self.per_frame] >> 32 - bits)
