"""The signals of a WFDB record, read by slice through wfdb-python."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.errors import InputError
from beatline.plugins import Signal
from beatline.reading import limits
from beatline_plugins.readers.lazy import LazySamples, Piece, Spliced, lost

# For each storage format of signal(5): bytes a sample, or 0 if compressed, and bits a sample.
_FORMATS = {
    "8": (1, 32), "16": (2, 16), "24": (3, 24), "32": (4, 32), "61": (2, 16), "80": (1, 8), "160": (2, 16),
    "212": (3 / 2, 12), "310": (4 / 3, 10), "311": (4 / 3, 10), "508": (0, 8), "516": (0, 16), "524": (0, 24),
}  # fmt: skip
READ_SAMPLES = 1 << 20


def read_header(path: Path) -> Any:
    import wfdb

    return wfdb.rdheader(str(path.absolute().with_suffix("")))


@dataclass(frozen=True)
class Stored(LazySamples):
    """One channel of a record of one segment. With `whole`, the library cannot start in the middle."""

    header: Path
    channel: int
    frames: int
    per_frame: int
    frame_samples: int
    bits: int
    whole: bool

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int16 if self.bits <= 16 else np.int32)

    def __len__(self) -> int:
        return self.frames * self.per_frame

    def _read(self, first: int, past: int) -> NDArray[Any]:
        if self.whole:
            return self._everything[first:past]
        low, high = first // self.per_frame, -(-past // self.per_frame)
        step = max(READ_SAMPLES // self.frame_samples, 1)
        parts = [self._frames(at, min(at + step, high)) for at in range(low, high, step)]
        return np.concatenate(parts)[first - low * self.per_frame : past - low * self.per_frame]

    @cached_property
    def _everything(self) -> NDArray[Any]:
        return self._frames(0, None)

    def _frames(self, first: int, past: int | None) -> NDArray[Any]:
        import wfdb

        name = str(self.header.absolute().with_suffix(""))
        try:
            record = wfdb.rdrecord(name, first, past, [self.channel], physical=False, smooth_frames=False)
        except Exception as error:
            raise lost(self.header) from error
        return np.asarray(record.e_d_signal[0], self.dtype)


@dataclass(frozen=True)
class Physical(LazySamples):
    """A signal's values in its unit, so that segments with different gains can be joined."""

    signal: Signal

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.float32)

    def __len__(self) -> int:
        return len(self.signal)

    def _read(self, first: int, past: int) -> NDArray[Any]:
        return self.signal.read(first, past).astype(np.float32)


@dataclass
class Signals:
    signals: list[Signal]
    files: list[Path]
    absent: list[str]
    warnings: list[str]


def read_signals(path: Path, header: Any) -> Signals:
    limits.check_channels(header.n_sig)
    if not header.fs > 0:
        raise InputError(f"Its header gives a sampling rate of {header.fs}. Correct the header.")
    return _joined(path, header) if hasattr(header, "seg_name") else _segment(path, header)


def _segment(path: Path, header: Any) -> Signals:
    found = Signals([], [path], [], [])
    if len(header.file_name or ()) != header.n_sig:
        raise InputError(
            f"{path.name} does not describe the {header.n_sig} signals that it counts. Copy it again."
        )
    by_file = defaultdict(list)
    for channel, name in enumerate(header.file_name or ()):
        if name != "~" and header.fmt[channel] != "0":
            by_file[name].append(channel)
    for name, channels in by_file.items():
        file = path.parent / name
        frames = _frames_present(file, header, channels) if file.is_file() else 0
        if not frames:
            found.absent.append(name)
            continue
        if header.sig_len == 0:
            raise InputError(f"The first line of {path.name} gives a length of 0. Change it to {frames}.")
        if frames < (header.sig_len or 0):
            share = frames / header.sig_len
            found.warnings.append(f"{name} is cut short: {share:.1%} of it is there, and was read.")
        found.files.append(file)
        found.signals += [_signal(path, header, channel, channels, frames) for channel in channels]
    return found


def _frames_present(file: Path, header: Any, channels: list[int]) -> int:
    first = channels[0]
    if header.fmt[first] not in _FORMATS:
        raise InputError(f"Its signal format {header.fmt[first]} is not one of WFDB's. Correct the header.")
    sample_bytes = _FORMATS[header.fmt[first]][0]
    if not sample_bytes:
        frames = _flac_samples(file) // (header.samps_per_frame[first] or 1)
        return min(frames, header.sig_len or frames)
    frame_bytes = sample_bytes * sum(header.samps_per_frame[channel] or 1 for channel in channels)
    frames = max(int((file.stat().st_size - (header.byte_offset[first] or 0)) / frame_bytes + 1e-9), 0)
    if header.sig_len and frames >= header.sig_len:
        return int(header.sig_len)
    # The library reads packed samples in whole groups, and a skewed signal ahead of its frame.
    spare = max(header.skew[channel] or 0 for channel in channels) + 2 * (sample_bytes % 1 > 0)
    return max(frames - spare, 0) if header.sig_len else frames


def _flac_samples(file: Path) -> int:
    """How many samples of each channel can be decoded, which is fewer than it claims if it is cut short."""
    import soundfile

    def reaches(count: int) -> bool:
        try:
            with file.open("rb") as stream:
                return len(soundfile.read(stream, frames=1, start=count - 1)[0]) == 1
        except RuntimeError:
            return False

    with file.open("rb") as stream:
        good, bad = 0, int(soundfile.info(stream).frames)
    if reaches(bad):
        return bad
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if reaches(middle) else (good, middle)
    return good


def _signal(path: Path, header: Any, channel: int, sharing: list[int], frames: int) -> Signal:
    per_frame, bits = header.samps_per_frame[channel] or 1, _FORMATS[header.fmt[channel]][1]
    frame_samples = sum(header.samps_per_frame[other] or 1 for other in sharing)
    whole = header.fmt[channel] == "8" or not header.sig_len
    if whole:
        limits.check_loaded(frames * frame_samples * 8)
    gain = 1 / (header.adc_gain[channel] or 200)
    return Signal(
        header.sig_name[channel] or "",
        Stored(path, channel, frames, per_frame, frame_samples, bits, whole),
        float(header.fs) * per_frame,
        unit=header.units[channel] or "",
        gain=gain,
        offset=-(header.baseline[channel] or 0) * gain,
        missing_value=-(1 << (bits - 1)),
    )


def _joined(path: Path, header: Any) -> Signals:
    """The channels of several segments, matched by name, and missing where a segment lacks them."""
    limits.check_length(sum(header.seg_len) / header.fs)
    found, frame = Signals([], [path], [], []), 0
    parts: dict[tuple[str, int], list[tuple[int, int, Signal]]] = defaultdict(list)
    for name, frames in zip(header.seg_name, header.seg_len, strict=True):
        if name != "~" and frames:
            segment = _one_of_several(path.with_name(f"{name}.hea"))
            found.files += segment.files
            found.absent += segment.absent
            found.warnings += segment.warnings
            names = [signal.name for signal in segment.signals]
            for number, signal in enumerate(segment.signals):
                parts[signal.name, names[:number].count(signal.name)].append((frame, frames, signal))
        frame += frames
    found.signals = [_spliced(channel, frame, header.fs) for channel in parts.values()]
    return found


def _one_of_several(path: Path) -> Signals:
    if not path.is_file():
        return Signals([], [], [path.name], [])
    header = read_header(path)
    if hasattr(header, "seg_name"):
        raise InputError(f"Its segment {path.name} has segments itself, which WFDB does not allow.")
    return read_signals(path, header)


def _spliced(parts: list[tuple[int, int, Signal]], frames: int, frame_rate_hz: float) -> Signal:
    model = parts[0][2]
    if any((part.rate_hz, part.unit) != (model.rate_hz, model.unit) for *_, part in parts):
        raise InputError(f'"{model.name}" changes its rate or unit between segments. Open them one by one.')
    per_frame = round(model.rate_hz / frame_rate_hz)
    alike = len({(part.gain, part.offset, part.missing_value) for *_, part in parts}) == 1
    pieces = [
        Piece(at * per_frame, part.samples if alike else Physical(part), 0, min(len(part), count * per_frame))
        for at, count, part in parts
    ]
    samples = Spliced(pieces, frames * per_frame, pieces[0].source.dtype)
    joined = replace(model, samples=samples, gaps_s=samples.gaps_s(model.rate_hz))
    return joined if alike else replace(joined, gain=1.0, offset=0.0, missing_value=None)
