"""How an index is declared. Channels, tables, properties and the reference page all come from this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from beatline.indices.sample import Sample

Folder = Literal["Time Domain", "Frequency Domain", "Nonlinear", "Respiratory"]


@dataclass(frozen=True)
class Index:
    """`compute` raises `Undefined` with a reason where there is no value.

    `settings` lists the dotted keys, or whole groups, that its properties show. `caveat` returns what
    `notes` should say beside a value, or nothing.
    """

    column: str
    title: str
    unit: str
    folder: Folder
    compute: Callable[[Sample], float]
    settings: tuple[str, ...] = ()
    caveat: Callable[[Sample], str] | None = None
