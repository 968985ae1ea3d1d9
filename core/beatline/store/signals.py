"""Raw signals in the session file."""

import json
import math
import zlib
from collections.abc import Sequence

import h5py
import numpy as np

from beatline.model.recording import BLOCK_SAMPLES, Signal
from beatline.store.hdf import PACKING, UNREADABLE, damaged, put, put_rows
from beatline.store.open_file import OpenFile, StoredSamples
from beatline.store.pyramid import FIRST_BIN_SAMPLES, LEVEL_FACTOR, TOP_LEVEL_BINS, extremes
from beatline.util import progress
from beatline.util.parallel import in_threads

CHUNK_SAMPLES = 1 << 15
CHUNK_BINS = 1 << 12
CHUNKS_AT_ONCE = 64
_HEADER = ("name", "role", "rate_hz", "unit", "gain", "offset", "start_s", "missing_value")


def write_signals(group: h5py.Group, signals: Sequence[Signal]) -> None:
    for number, signal in enumerate(signals):
        own = group.create_group(str(number))
        header = {name: getattr(signal, name) for name in _HEADER}
        own.attrs["header"] = np.bytes_(json.dumps(header, default=lambda number: number.item()))
        put(own, "gaps_s", signal.gaps_s)
        if isinstance(signal.samples, StoredSamples):
            _copy_samples(own, signal.samples, signal.name)
        else:
            _write_samples(own, signal)


def _copy_samples(group: h5py.Group, samples: StoredSamples, name: str) -> None:
    """HDF5 copies the compressed chunks without looking at them, so each is unpacked first to test it."""
    file = samples.file
    try:
        _copy_if_sound(group, samples, name)
    except _Unsound:
        file.leave_original(f"part of the signal {name} cannot be read")
        group.pop("samples", None)
        group.pop("pyramid", None)
        try:
            _copy_if_sound(group, samples, name)
        except _Unsound as error:
            raise damaged(file.path, f"part of the signal {name} cannot be read") from error


class _Unsound(Exception):
    pass


def _copy_if_sound(group: h5py.Group, samples: StoredSamples, name: str) -> None:
    file, place = samples.file, samples.name.removesuffix("/samples")
    try:
        levels = [f"{place}/pyramid/{level}" for level in file.root[f"{place}/pyramid"]]
        batches = [(n, starts) for n in (samples.name, *levels) for starts in _batches(file.root[n])]
        in_threads(lambda batch: _unpack(file, *batch), batches, f"Saving {name}")
        with file.lock:
            for member in ("samples", "pyramid"):
                group.copy(file.root[f"{place}/{member}"], member)
    except (zlib.error, *UNREADABLE) as error:
        raise _Unsound from error
    if file.is_overwritten():
        raise _Unsound


def _batches(dataset: h5py.Dataset) -> list[range]:
    """The first rows of its chunks, in batches that are worth a thread."""
    if dataset.compression != "gzip":
        return []
    starts = range(0, len(dataset), dataset.chunks[0])
    return [starts[first : first + CHUNKS_AT_ONCE] for first in range(0, len(starts), CHUNKS_AT_ONCE)]


def _unpack(file: OpenFile, name: str, starts: range) -> None:
    """zlib tests the checksum and, unlike h5py, lets other threads run meanwhile."""
    with file.lock:
        dataset = file.root[name]
        rest, size = (0,) * (dataset.ndim - 1), math.prod(dataset.chunks) * dataset.dtype.itemsize
        chunks = [dataset.id.read_direct_chunk((start, *rest)) for start in starts]
    for skipped_filters, packed in chunks:
        unpacker = zlib.decompressobj()
        if not skipped_filters and not (len(unpacker.decompress(packed, size + 1)) == size and unpacker.eof):
            raise zlib.error("a chunk has the wrong size")


def _write_samples(group: h5py.Group, signal: Signal) -> None:
    count = len(signal)
    packing = PACKING | {"chunks": (min(count, CHUNK_SAMPLES),)} if count else {}
    samples = group.create_dataset("samples", (count,), signal.samples.dtype, **packing)
    pyramid = group.create_group("pyramid")
    if not count:
        return
    level = _new_level(pyramid, -(-count // FIRST_BIN_SAMPLES))
    for first in range(0, count, BLOCK_SAMPLES):
        progress.report(f"Storing {signal.name}", first / count)
        stored = signal.samples[first : min(first + BLOCK_SAMPLES, count)]
        put_rows(samples, first, stored)
        values = signal.physical(stored, first)
        put_rows(level, first // FIRST_BIN_SAMPLES, extremes(values, values, FIRST_BIN_SAMPLES))
    while len(level) > TOP_LEVEL_BINS:
        below, level = level, _new_level(pyramid, -(-len(level) // LEVEL_FACTOR))
        for first in range(0, len(below), BLOCK_SAMPLES):
            lows, highs = below[first : first + BLOCK_SAMPLES].T
            put_rows(level, first // LEVEL_FACTOR, extremes(lows, highs, LEVEL_FACTOR))


def _new_level(pyramid: h5py.Group, bins: int) -> h5py.Dataset:
    chunks = (min(bins, CHUNK_BINS), 2)
    return pyramid.create_dataset(str(len(pyramid)), (bins, 2), np.float32, chunks=chunks, **PACKING)


def read_signals(file: OpenFile) -> tuple[Signal, ...]:
    return tuple(_read_signal(file, f"signals/{number}") for number in range(len(file.root["signals"])))


def _read_signal(file: OpenFile, name: str) -> Signal:
    group = file.root[name]
    return Signal(
        samples=StoredSamples(file, f"{name}/samples"),
        gaps_s=group["gaps_s"][()],
        pyramid=tuple(
            StoredSamples(file, f"{name}/pyramid/{level}", (2,)) for level in range(len(group["pyramid"]))
        ),
        **json.loads(group.attrs["header"]),
    )
