"""Every index that exists under the given settings."""

from functools import lru_cache

from beatline.indices import time_domain
from beatline.indices.declaration import Index
from beatline.settings import Settings


@lru_cache(maxsize=16)
def catalog(settings: Settings) -> dict[str, Index]:
    """The indices by column name, in the order of a table's columns."""
    return {index.column: index for index in time_domain.INDICES}


def find_index(column: str, settings: Settings) -> Index:
    from beatline.errors import unknown

    if column not in catalog(settings):
        raise unknown("index", column, catalog(settings))
    return catalog(settings)[column]
