"""What a batch is to do with one recording, and whether that has been done."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from beatline.batch.folder import StudyFolder
from beatline.batch.sessions import is_the_analysts
from beatline.session.recipe import Recipe
from beatline.store.inputs import fingerprint
from beatline.store.journal import journal_path
from beatline.version import VERSION

ONLY_EVENTS = "It holds only events. Pair it with its recording by --events."
FIRST_RELEASE = "1.0.0"
RESULT_FORM = 3
"""Raised when a recording's result gains something, so that earlier ones are made again."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """What all recordings of a study share.

    `ever_given` names the fields of the recipe, and `rules`, that this or any earlier run has used, and
    `ever_regions` holds their regions. What they once put in a corrected session is the study's to take back.
    `release` is the version of Beatline that ran the last batch.
    """

    profile: str
    settings: dict[str, Any]
    source: str | None
    save_sessions: bool
    profile_digest: str = ""
    profile_caption: str = ""
    columns: list[str] | None = None
    ranges: list[str] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    ever_given: list[str] = field(default_factory=list)
    ever_regions: list[list[Any]] = field(default_factory=list)
    release: str = VERSION

    def remembering(self, recipes: Iterable[Recipe], earlier: "Method | None") -> "Method":
        given, regions = set(), set()
        for method in filter(None, (self, earlier)):
            given |= {*method.ever_given, *(["rules"] if method.settings["epochs.rules"] else [])}
            regions |= set(map(tuple, method.ever_regions))
        for recipe in recipes:
            given |= {name for name, value in vars(recipe).items() if value}
            regions |= set(recipe.regions)
        return replace(self, ever_given=sorted(given), ever_regions=sorted(map(list, regions)))


@dataclass(frozen=True, kw_only=True)
class Job:
    """One recording. `key` changes with anything that its rows depend on, and `stamp` with its files.

    `own_session` is one that came with the recording among the inputs. `is_matched` says that the session
    has just been compared with the recording, and is not stored. `notices` are from the planning.
    With `keeps_rows`, a failure leaves the rows that `key` stands for in the tables. With
    `lacks_companions`, the recipe has no beats and events only because their files were not found.
    """

    name: str
    input: Path
    is_session: bool
    recipe: Recipe
    method: Method
    folder: StudyFolder
    stamp: str = ""
    key: str = ""
    failure: str = ""
    own_session: str = ""
    is_matched: bool = False
    keeps_rows: bool = False
    lacks_companions: bool = False
    notices: tuple[str, ...] = ()
    factors: Mapping[str, str] = field(default_factory=dict)

    @property
    def session(self) -> Path:
        """Where the analyst's corrections belong."""
        if self.is_session:
            return self.input
        return self.folder.absolute(self.own_session) if self.own_session else self.folder.session(self.name)

    def is_corrected(self) -> bool:
        """Whether this is a recording whose rows come from an analyst's session."""
        if self.own_session:
            return self.session.exists()
        return not self.is_session and is_the_analysts(self.folder, self.name)

    def is_as_planned(self) -> bool:
        """Whether its files and session are those that were matched when the batch was planned."""
        return self.is_matched and self.keyed().key == self.key

    def facts(self) -> dict[str, Any]:
        """What a finished run of this very job found, or nothing."""
        facts = {} if self.failure else self.folder.read_facts(self.name)
        return facts if facts.get("key") == self.key else {}

    def as_in_tables(self) -> "Job":
        return replace(self, failure="") if self.keeps_rows else self

    def is_finished(self) -> bool:
        return bool(self.facts()) and (self.session.exists() or not self.method.save_sessions)

    def keyed(self) -> "Job":
        """The job with the key and stamp of its files as they are now."""
        stamp, edited = stamp_of(self._files()), self.is_session or self.is_corrected()
        session = stamp_of([self.session, journal_path(self.session)]) if edited else None
        # Paths are left out so that a study can move. The stamp and the settings stand for them.
        recipe = replace(self.recipe, beats=None, events=None, profile=self.recipe.profile and "given")
        shared = self.method
        method = shared.settings, shared.source, shared.columns, shared.tables, *shared.ranges
        place = self.folder.relative(self.input)
        return replace(
            self,
            stamp=stamp,
            key=_digest([VERSION, RESULT_FORM, place, stamp, session, asdict(recipe), method]),
        )

    def _files(self) -> list[Path]:
        from beatline.reading import files_of

        events = [Path(self.recipe.events)] if self.recipe.events else []
        return events if self.is_session else [*files_of(self.input, self.recipe.beats), *events]


def stamp_of(paths: Iterable[Path]) -> str:
    """Reading five thousand nights to hash them would take hours. Sizes and times alone will not do either:
    files of one length that were unpacked together have the same, and may then exchange names."""
    marks = []
    for path in paths:
        with suppress(OSError):
            marks.append((path.name, path.stat().st_mtime_ns, fingerprint(path)))
    return _digest(marks)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]
