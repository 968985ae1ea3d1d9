"""Guarded reading and writing of HDF5."""

import io
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from beatline.util.errors import InputError
from beatline.util.parallel import in_order

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LEVEL = 1
PACKING = {"compression": "gzip", "compression_opts": _LEVEL, "shuffle": True}
UNREADABLE = (OSError, KeyError, ValueError, RuntimeError, OverflowError)
_SAFE_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}
_MOST_COMPRESSION = 1100
"""Deflate cannot pack more than about 1,030 bytes into one."""
_LARGEST_CHUNK_BYTES = 1 << 28
_CHUNK_CACHE_BYTES = 4 << 20


def damaged(path: Path, cause: object) -> InputError:
    if "already open for write" in str(cause):
        return InputError(
            f"{path} is open for writing in h5py or another program. Close it there. If that program has "
            "crashed, run `h5clear -s` on the file."
        )
    if isinstance(cause, PermissionError):
        return InputError(f"{path} cannot be read: {cause.strerror}. Close it elsewhere, or get permission.")
    return InputError(
        f"{path} is damaged ({cause}). Use a backup of it, or import the recording again. If only its "
        "signals are damaged, restore_edits then brings its edits over."
    )


def text_of(file: h5py.File, name: str) -> str:
    value = file.attrs.get(name, b"")
    return value.decode() if isinstance(value, bytes) else str(value)


def text_in(stream: IO[bytes], name: str) -> str:
    # Given the name of a file that it has open, HDF5 would answer from its cache and miss an overwrite.
    with h5py.File(stream, "r") as file:
        return text_of(file, name)


def open_plain(path: Path, stream: IO[bytes], revision_id: str) -> h5py.File:
    """By name if possible, which is faster. `stream` is the same file, in which `revision_id` was found.

    HDF5 shares one handle among all who name a file. It refuses if this process has the file open with other
    options, and gives stale contents if the file has been overwritten since.
    """
    with suppress(OSError):
        file = h5py.File(path, "r", locking=False, rdcc_nbytes=_CHUNK_CACHE_BYTES)
        with suppress(*UNREADABLE):
            if text_of(file, "revision") == revision_id:
                return file
        file.close()
    return h5py.File(stream, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES)


def put(group: h5py.Group, name: str, values: NDArray[Any]) -> None:
    # Deflate has a checksum, so damage shows as an error and never as a wrong number.
    chunks = (
        (min(len(values), max(1, (1 << 19) // values[:1].nbytes)), *values.shape[1:]) if values.size else None
    )
    group.create_dataset(name, data=values, **(PACKING | {"chunks": chunks} if chunks else {}))


def put_rows(dataset: h5py.Dataset, first: int, rows: NDArray[Any]) -> None:
    """Write from the start of a chunk, in a dataset made with `PACKING`.

    The chunks are packed here because zlib, unlike h5py, lets other threads run meanwhile.
    """
    height, *rest = dataset.chunks
    assert first % height == 0
    chunks = np.zeros((-(-len(rows) // height), height, *rest), dataset.dtype)
    chunks.reshape(-1, *rest)[: len(rows)] = rows
    shuffled = chunks.view(np.uint8).reshape(len(chunks), -1, chunks.itemsize).transpose(0, 2, 1).copy()
    for number, packed in enumerate(
        in_order(lambda chunk: zlib.compress(chunk.data, _LEVEL), list(shuffled))
    ):
        dataset.id.write_direct_chunk((first + number * height, *(0 for _ in rest)), packed)


def open_checked(path: Path, stream: IO[bytes], revision_id: str) -> h5py.File:
    """Open for reading, refusing whatever would make HDF5 read other files or load a filter's code."""
    file = open_plain(path, stream, revision_id)
    try:
        links: list[tuple[str, Any]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        for name, link in links:
            if not isinstance(link, h5py.HardLink) or not _is_plain(file[name]):
                raise InputError(
                    f'{path} was not written by Beatline: "{name}" refers to other files, needs a plugin or '
                    "claims more data than it holds. Ask for the session as Beatline saved it."
                )
    except BaseException:
        file.close()
        raise
    return file


def _is_plain(item: Any) -> bool:
    if not isinstance(item, h5py.Dataset):
        return True
    storage = item.id.get_create_plist()
    if storage.get_layout() == h5py.h5d.VIRTUAL or storage.get_external_count():
        return False
    filters = {storage.get_filter(number)[0] for number in range(storage.get_nfilters())}
    return bool(
        filters <= _SAFE_FILTERS
        and item.dtype.kind in "iufbS"
        and item.nbytes <= _MOST_COMPRESSION * item.id.get_storage_size()
        and np.prod(item.chunks or 1, dtype=float) * item.dtype.itemsize <= _LARGEST_CHUNK_BYTES
    )


class GuardedWriter(io.FileIO):
    """A file for HDF5 to write to, which keeps the first failure back until the block ends.

    After a failed write HDF5 cannot close its file, and may crash the process when it tries again.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self._failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._failure = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def __exit__(self, *exception: object) -> None:
        self.close()
        if self._failure:
            raise self._failure
