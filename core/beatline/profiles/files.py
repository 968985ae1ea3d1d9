"""Finding and reading profiles."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beatline.errors import unknown
from beatline.settings import Settings, describe

SHIPPED = Path(__file__).parent


@dataclass(frozen=True)
class Profile:
    name: str
    description: str
    values: dict[str, Any]

    def applied_to(self, current: Settings) -> Settings:
        """The defaults, then what `current` has of the kept settings, then this profile's values."""
        kept = {key: value for key, value in current.flat().items() if describe()[key].kept}
        return Settings().changed(kept | self.values)


def profile_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load_profile(name: str | Path) -> Profile:
    if str(name) not in profile_names():
        raise unknown("profile", str(name), profile_names())
    content = tomllib.loads((SHIPPED / f"{name}.toml").read_text("utf-8"))
    description = content.pop("description", "")
    values = {f"{group}.{key}": value for group, keys in content.items() for key, value in keys.items()}
    return Profile(str(name), description, values)
