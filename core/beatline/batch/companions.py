"""Pairing each recording with its files of beats and events, by a pattern of names.

In a pattern, `{stem}` is the recording's name without its suffix. `{id}` is the longest start of that,
up to a `-`, `_`, `.` or space, for which the file exists.
"""

import glob
import re
from dataclasses import replace
from pathlib import Path

from beatline.session.recipe import Recipe
from beatline.util.errors import InputError

_PLACEHOLDER = re.compile(r"\{stem\}|\{id\}")


def is_pattern(text: str | None) -> bool:
    return bool(text and _PLACEHOLDER.search(text))


def has_match(pattern: Path) -> bool:
    """Whether a whole path with placeholders fits any file, for whatever recording."""
    pieces = _PLACEHOLDER.split(str(pattern.relative_to(pattern.anchor)))
    return any(Path(pattern.anchor).glob(re.sub(r"\*+", "*", "*".join(map(glob.escape, pieces)))))


def check_patterns(recipe: Recipe, recordings: int) -> None:
    for flag, text in (("--beats", recipe.beats), ("--events", recipe.events)):
        if text is None or Path(text).is_file():
            continue
        if re.search(r"[{}*]", _PLACEHOLDER.sub("", text)):
            raise InputError(
                f'{flag} "{text}" is no pattern. Use {{stem}} or {{id}}, as in "{{stem}}_events.csv".'
            )
        if flag == "--events" and not is_pattern(text):
            raise InputError(
                f"--events {text} does not exist. Give a file for all, or a pattern with {{stem}}."
            )
    if recordings > 1 and recipe.beats and Path(recipe.beats).is_file():
        raise InputError(
            f"--beats {recipe.beats} would give every recording the same beats. Give an annotator, or a "
            'pattern such as "{stem}_beats.txt".'
        )


def find_companion(text: str, recording: Path) -> Path | None:
    """The file that a name or pattern means for this recording: beside it, or from the working folder."""
    if not is_pattern(text):
        return Path(text).absolute() if Path(text).is_file() else None
    stem = recording.stem
    starts = [stem, *(stem[: cut.start()] for cut in reversed(list(re.finditer(r"(?<=.)[-_. ]", stem))))]
    for start in starts if "{id}" in text else [stem]:
        name = Path(text.replace("{stem}", stem).replace("{id}", start)).expanduser()
        for path in (recording.parent / name, name.absolute()):
            if path.is_file():
                return path.parent.resolve() / path.name
    return None


def fits(text: str | None, path: Path) -> bool:
    """Whether the file is one that the name or pattern describes, and so is not a recording."""
    if not text:
        return False
    if not is_pattern(text):
        return Path(text).is_file() and path.is_file() and path.samefile(text)
    parts = Path(text).expanduser().parts
    if ".." in parts:
        parts = parts[len(parts) - parts[::-1].index("..") :]
    tail = "/".join(".+".join(map(re.escape, _PLACEHOLDER.split(part))) for part in parts)
    return len(parts) <= len(path.parts) and bool(re.fullmatch(tail, "/".join(path.parts[-len(parts) :])))


def paired(recipe: Recipe, recording: Path, *, is_session: bool) -> Recipe:
    """The recipe for one file, with its own companions. A session needs none, and is already read."""
    if is_session:
        events = find_companion(recipe.events, recording) if recipe.events else None
        return Recipe(
            events=str(events) if events else None,
            profile=recipe.profile,
            settings=recipe.settings,
            auto=recipe.auto,
            regions=recipe.regions,
        )
    beats, events_file = (
        _needed("--beats", recipe.beats, recording),
        _needed("--events", recipe.events, recording),
    )
    return replace(recipe, beats=beats, events=events_file)


def _needed(flag: str, text: str | None, recording: Path) -> str | None:
    if text is None:
        return None
    if found := find_companion(text, recording):
        return str(found)
    if is_pattern(text):
        raise InputError(
            f'No file matches {flag} "{text}" for {recording.name}. Add it, or change the pattern.'
        )
    return text
