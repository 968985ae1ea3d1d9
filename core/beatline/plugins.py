"""The contracts for readers, detectors and writers, and how they are found.

A plugin is an object named by an entry point in the group `beatline.readers`, `beatline.detectors`
or `beatline.writers`. Its module should import heavy libraries only inside its functions.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Literal, TypeVar

from beatline.arrays import Floats
from beatline.errors import BeatlineWarning, InputError, unknown
from beatline.session.recording import Event, Marks, Recording, Samples, Signal

if TYPE_CHECKING:
    from beatline.session.session import Session
    from beatline.settings import Settings

__all__ = ["Detector", "Event", "Marks", "ReadOptions", "Reader", "Recording", "Samples", "Signal", "Writer"]

Purpose = Literal["recording", "beats", "events"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the analyst said about a file. `purpose` is `beats` or `events` for a companion file."""

    ecg: tuple[str, ...] = ()
    ppg: tuple[str, ...] = ()
    resp: tuple[str, ...] = ()
    rate_hz: float | None = None
    unit: str | None = None
    purpose: Purpose = "recording"


@dataclass(frozen=True, kw_only=True)
class Reader:
    """A file format.

    `recognise` gets the path and the file's first bytes, and returns how sure it is: 0 for not this
    format, 1 for a signature that no other has. The surest reader is used.
    """

    title: str
    suffixes: tuple[str, ...]
    recognise: Callable[[Path, bytes], float]
    read: Callable[[Path, ReadOptions], Recording]


@dataclass(frozen=True, kw_only=True)
class Detector:
    """A way to find beats. `detect` returns rising times in seconds from the start of the recording."""

    title: str
    role: Literal["ecg", "ppg"]
    detect: Callable[[Signal, "Settings"], Floats]


@dataclass(frozen=True, kw_only=True)
class Writer:
    """A format for corrected beats. `write` gets the session, the source's name and the path."""

    title: str
    suffix: str
    write: Callable[["Session", str, Path], None]


Plugin = TypeVar("Plugin", Reader, Detector, Writer)


@cache
def _entry_points(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=group)}


class Registry(Generic[Plugin]):
    """The installed plugins of one kind, each loaded when it is first used."""

    def __init__(self, what: str, contract: type[Plugin]) -> None:
        self._what = what
        self._contract: type[Plugin] = contract

    def names(self) -> list[str]:
        return sorted(_entry_points(f"beatline.{self._what}s"))

    def get(self, name: str) -> Plugin:
        entry = _entry_points(f"beatline.{self._what}s").get(name)
        if entry is None:
            raise unknown(self._what, name, self.names())
        try:
            plugin = entry.load()
            if not isinstance(plugin, self._contract):
                raise TypeError(f"it is not a beatline.plugins.{self._contract.__name__}")
        except Exception as error:
            raise InputError(
                f'The {self._what} plugin "{name}" ({entry.value}) failed to load: {error}. '
                "Update or uninstall the package that provides it."
            ) from error
        return plugin

    def working(self) -> dict[str, Plugin]:
        """Every plugin that loads. One that does not is reported, and the rest go on."""
        loaded = {}
        for name in self.names():
            try:
                loaded[name] = self.get(name)
            except InputError as error:
                warnings.warn(str(error), BeatlineWarning, stacklevel=2)
        return loaded


READERS = Registry("reader", Reader)
DETECTORS = Registry("detector", Detector)
WRITERS = Registry("writer", Writer)
