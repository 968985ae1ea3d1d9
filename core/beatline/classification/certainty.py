"""The one number for each interval: the models' scores, read under the settings and the analyst's edits."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from beatline.classification.assessment import assess, cell_s
from beatline.classification.scores import Scores
from beatline.detection.rolling import shifted
from beatline.intervals.corrected import Beats, crossing
from beatline.model.annotations import Kind
from beatline.model.state import Source, State
from beatline.util.arrays import Bools, Floats, Span, runs, union, within

NOISE_LIMITS = {"off": np.inf, "low": 0.85, "medium": 0.4, "high": 0.2}
SHORTEST_CLEAN_CELLS = 4
"""A calm of under two seconds within noise holds no two intervals to compare."""
DOUBLED, NEARLY_TWO = 1.6, 1.75
"""In cycles: an interval that may lack a beat even if the analyst's delete made it, and one that does."""
LONE_CYCLES, LONE_STEPS = 1.3, 5
"""A shorter interval is a pause too if it stands so far above both neighbours that it alone moves RMSSD."""
PAUSE = 0.7
"""However real a pause looks, whether it counts is the analyst's call. So it is never surer than this."""
RHYTHM = "rhythm"
"""The text of a dismiss that says that the rhythm is sinus, and nothing about its single beats."""


def beside(beats: Bools) -> Bools:
    """The intervals that open or close at one of these beats."""
    return np.asarray(beats | np.r_[False, beats[:-1]][: len(beats)])


@dataclass(frozen=True, eq=False)
class Certainty:
    """The beats of the blocks that a span touches, which are `part` of all the source's beats."""

    state: State
    source: Source
    part: slice
    beats: Beats
    scores: Scores

    @classmethod
    def of(cls, state: State, source: Source, beats: Beats, span: Span) -> "Certainty":
        part, scores = assess(state, source, beats.time_s, beats.rr_ms, span)
        return cls(state, source, part, Beats(*(getattr(beats, f.name)[part] for f in fields(beats))), scores)

    @property
    def time_s(self) -> Floats:
        return self.beats.time_s

    @property
    def middle_s(self) -> Floats:
        """Halfway through each interval, or at its beat where its length is unknown."""
        return np.asarray(self.time_s - np.nan_to_num(self.beats.rr_ms) / 2000)

    @property
    def steps_ms(self) -> tuple[Floats, Floats]:
        """How far each interval is from the one before it, and from the one after."""
        steps_ms = np.abs(np.diff(self.beats.rr_ms, prepend=np.nan, append=np.nan))
        return steps_ms[:-1], steps_ms[1:]

    def score(self, name: str) -> Floats:
        return self.scores.beats[name].astype(np.float64)

    def spans_s(self, kinds: Iterable[Kind], *, by_user: bool = True) -> Floats:
        layers = [self.state.annotations.layer(self.source.name, kind) for kind in kinds]
        return union(np.concatenate([layer.spans_s[layer.columns["user"] == by_user] for layer in layers]))

    def crossed(self, spans_s: Floats) -> Bools:
        hit = np.zeros(len(self.time_s), bool)
        hit[crossing(self.time_s, spans_s)] = True
        return hit

    def _dismissed_s(self, *, rhythm: bool) -> Floats:
        layer = self.state.annotations.layer(self.source.name, "dismiss")
        return np.asarray(layer.spans_s[np.array([(a.text == RHYTHM) == rhythm for a in layer], bool)])

    @cached_property
    def dismissed_s(self) -> Floats:
        return self._dismissed_s(rhythm=False)

    @cached_property
    def settled(self) -> Bools:
        """The beats that the analyst has labelled, inserted, or looked at and left."""
        return within(self.time_s, np.r_[self.spans_s(("insert", "label")), self.dismissed_s])

    @cached_property
    def vouched(self) -> Bools:
        """The intervals that the analyst made or confirmed, by editing a beat in or next to them."""
        return self.crossed(np.r_[self.spans_s(("insert", "label", "delete")), self.dismissed_s])

    @cached_property
    def removed_by_user(self) -> Bools:
        return self.crossed(self.spans_s(("exclude",))) | within(self.time_s, self.spans_s(("interpolate",)))

    @cached_property
    def cycles(self) -> Floats:
        """Each interval's length in cycles of the rhythm around it."""
        return self.beats.rr_ms / 1000 / self.score("local_median_rr_s")

    @cached_property
    def compensatory(self) -> Bools:
        """The pauses after ectopic beats, which are long without lacking a beat."""
        after_ectopic = shifted(self.score("ectopic"), -1, 0) > 0.5
        return np.asarray(after_ectopic & (self.cycles + shifted(self.cycles, -1) < 2.5))

    @cached_property
    def guessed(self) -> Bools:
        """With no waveform, marking can only put a missed beat halfway, so these were never measured."""
        blind = self.source.kind == "intervals"
        return beside(within(self.time_s, self.spans_s(("insert",), by_user=False)) & blind)

    @cached_property
    def _rhythm_overruled(self) -> Bools:
        return within(self.time_s, np.r_[self._dismissed_s(rhythm=True), self.noisy_s])

    def rhythm(self, name: str) -> Bools:
        """Where the beats look `fibrillating`, `paced` or `steady`, unless noise or the analyst denies it."""
        return np.asarray(self.scores.beats[name] & ~self._rhythm_overruled)

    @cached_property
    def not_sinus(self) -> Bools:
        return self.rhythm("fibrillating") | self.rhythm("paced")

    @cached_property
    def _spared(self) -> Bools:
        """Beats of normal shape that are not as early as the settings ask of an ectopic one."""
        least_pct = self.state.settings.marking.prematurity_pct
        misshapen = self.scores.beats["ventricular"] & (self.source.kind == "ecg")
        early = self.cycles <= 1 - least_pct / 100
        return np.asarray(~misshapen & ((~early & (least_pct > 0)) | self.rhythm("fibrillating")))

    @cached_property
    def ectopic(self) -> Floats:
        return self.score("ectopic") * ~(self.settled | self._spared)

    @cached_property
    def false(self) -> Floats:
        return self.score("false") * ~self.settled

    @cached_property
    def nn(self) -> Floats:
        """The probability that each interval, as it was measured, is a true NN interval."""
        normal = 1 - self.ectopic - self.false
        both_normal, excused = normal * shifted(normal, -1, 1), self.score("ectopic") * self._spared
        nn = np.minimum(self.score("nn") + excused + shifted(excused, -1, 0), both_normal)
        noise = self.noise_at(self.middle_s)
        nn = np.where(self.guessed, 0, np.where(self.crossed(self.noisy_s), np.minimum(nn, 1 - noise), nn))
        most = np.where(self._lacks_a_beat, 0, PAUSE)
        return np.where(self.pauses, np.minimum(nn, most), np.where(self.vouched, both_normal, nn))

    @property
    def _lacks_a_beat(self) -> Bools:
        """Only a calm ECG can show that the heart itself skipped a beat."""
        # A stimulus that falls on a complex is taken out with it, and leaves what looks like calm.
        cleaned_s = self.scores.cells["start_s"][self.scores.cells["cleaned"], None] + [0, cell_s(self.state)]
        hidden = ~self.scores.beats["calm"] | self.crossed(cleaned_s)
        # A dog's breathing can double the interval too, but its other steps are then as large.
        abrupt = self.cycles - 1 > LONE_STEPS * self.score("typical_step_s") / self.score("local_median_rr_s")
        return np.asarray(hidden & (self.cycles > NEARLY_TWO) & abrupt)

    @cached_property
    def pauses(self) -> Bools:
        """The lone long intervals that nobody has looked at."""
        rr_ms = self.beats.rr_ms
        excess_ms = rr_ms - np.fmax(shifted(rr_ms, -1), shifted(rr_ms, 1))
        lone = (excess_ms > LONE_STEPS * 1000 * self.score("typical_step_s")) & (self.cycles > LONE_CYCLES)
        looked_at = self.crossed(self.dismissed_s) | self.settled
        return np.asarray(
            ((self.cycles > DOUBLED) | (lone & ~self.vouched)) & ~looked_at & ~self.compensatory
        )

    def noise_at(self, times_s: Floats) -> Floats:
        cells = self.scores.cells
        if not len(cells):
            return np.zeros(len(times_s))
        return np.asarray(np.interp(times_s - cell_s(self.state) / 2, cells["start_s"], cells["noise"]))

    @cached_property
    def noisy_s(self) -> Floats:
        """Where the noise is over the chosen level, with the moments of calm inside it."""
        cells, width_s = self.scores.cells, cell_s(self.state)
        edges = runs((cells["noise"] > NOISE_LIMITS[self.state.settings.marking.noise]) & ~cells["missing"])
        starts_s, ends_s = cells["start_s"][edges[:, 0]], cells["start_s"][edges[:, 1] - 1] + width_s
        calm_s = (SHORTEST_CLEAN_CELLS - 0.5) * width_s
        joined_s = union(np.column_stack([starts_s, ends_s + calm_s])) - [0, calm_s]
        return joined_s.clip(max=self.state.duration_s)
