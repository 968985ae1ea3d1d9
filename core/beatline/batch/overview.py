"""How each recording of a study came out, and which need a look first."""

import math
from dataclasses import dataclass
from pathlib import Path

from beatline.batch.plan import Job, Plan
from beatline.session.recipe import Recipe

UNFINISHED = "The batch was stopped before this recording. Run it again."


@dataclass(frozen=True, kw_only=True)
class Entry:
    """`session` is where corrections belong, whether or not it exists yet; `recipe` opens `input`."""

    recording: str
    input: Path
    session: Path
    recipe: Recipe
    coverage_pct: float = math.nan
    corrected_pct: float = math.nan
    open_stops: int | None = None
    beats: int = 0
    failure: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def doubt_pct(self) -> float:
        """The share of time without NN intervals, plus the open review stops in a hundred beats."""
        if self.failure or math.isnan(self.coverage_pct):
            return math.inf
        return 100 - self.coverage_pct + 100 * (self.open_stops or 0) / max(self.beats, 1)


def entry_of(job: Job) -> Entry:
    facts = job.facts()
    return Entry(
        recording=job.name,
        input=job.input,
        session=job.session,
        recipe=job.recipe,
        failure="" if facts else job.failure or UNFINISHED,
        warnings=tuple(facts.get("warnings", ())),
        **{name: facts[name] for name in ("coverage_pct", "corrected_pct", "open_stops", "beats") if facts},
    )


def worst_first(plan: Plan) -> list[Entry]:
    return sorted(map(entry_of, plan.jobs.values()), key=lambda entry: -entry.doubt_pct)
