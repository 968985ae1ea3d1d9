"""How a setting is declared."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Group(BaseModel):
    """Settings that share the first part of their dotted key. Groups are immutable and hashable."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True)


def setting(
    default: Any, title: str, about: str, unit: str = "", *, kept: bool = False, **limits: Any
) -> Any:
    """Declare a setting. `limits` are pydantic's, such as `gt=0`.

    A `kept` setting is about this session and not about the method, so a change of profile leaves it
    alone unless the profile names it. Values must fit in TOML, so none may be None.
    """
    return Field(
        default, title=title, description=about, json_schema_extra={"unit": unit, "kept": kept}, **limits
    )


def group(kind: type[Group], title: str) -> Any:
    return Field(default_factory=kind, title=title)
