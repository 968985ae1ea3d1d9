"""Plugins, found by their entry points."""

import warnings
from collections.abc import Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Generic, TypeVar

from beatline.util.errors import BeatlineWarning, InputError, unknown

Plugin = TypeVar("Plugin")


@cache
def _installed() -> dict[str, dict[str, EntryPoint]]:
    """Every group at once, because asking for one reads the files of all packages just the same."""
    found = entry_points()
    ours = [group for group in found.groups if group.startswith("beatline.")]
    return {group: {entry.name: entry for entry in found.select(group=group)} for group in ours}


def _entry_points(group: str) -> dict[str, EntryPoint]:
    return _installed().get(group, {})


class Registry(Generic[Plugin]):
    """The installed plugins of one kind, each loaded when it is first used."""

    def __init__(self, what: str, contract: type[Plugin], group: str = "") -> None:
        self._group = group or f"beatline.{what}s"
        self._what = what
        self._contract: type[Plugin] = contract

    def names(self) -> list[str]:
        return sorted(_entry_points(self._group))

    def get(self, name: str) -> Plugin:
        entry = _entry_points(self._group).get(name)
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

    def package_of(self, name: str) -> str:
        return _entry_points(self._group)[name].module.partition(".")[0]

    def working(self, names: Iterable[str] | None = None) -> dict[str, Plugin]:
        """Every plugin that loads, of these or of all. One that does not is reported, and the rest go on."""
        loaded = {}
        for name in self.names() if names is None else names:
            try:
                loaded[name] = self.get(name)
            except InputError as error:
                warnings.warn(str(error), BeatlineWarning, stacklevel=2)
        return loaded
