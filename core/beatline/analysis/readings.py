"""Other ways in which a row's intervals could truly be, for its ranges and its quality."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from beatline.classification.certainty import Certainty, beside
from beatline.indices.nn_window import NNWindow
from beatline.intervals.nn import is_normal
from beatline.intervals.series import Intervals, Status
from beatline.util.arrays import Bools, Floats, within

DOUBT = 0.1
"""An interval is uncertain while the probability that it is NN is this far from both 0 and 1."""
CONTEXT_BEATS = 60
"""On each side of a row: some indices look a little way past its ends."""
BLOCKS = 8


@dataclass(frozen=True, eq=False)
class Doubts:
    """What is uncertain about each interval."""

    doubted: Bools
    """It counts, but may be no NN interval."""
    restorable: Bools
    """It was left out with nobody looking, and may be an NN interval as it was measured."""
    lost: Bools
    """It was left out with nobody looking, and an expert might have found NN intervals in it."""
    unreadable: Bools
    fibrillating: Bools
    paced: Bools
    steady: Bools
    measured_ms: Floats
    jitter_ms: Floats

    @classmethod
    def of(cls, survey: Certainty, intervals: Intervals) -> "Doubts":
        """`intervals` are those of the survey's beats."""
        status, label = intervals.status, intervals.label
        counted, unreadable = status == Status.NN.value, survey.crossed(survey.noisy_s) & ~survey.vouched
        abnormal = ~is_normal(label, survey.state.settings.intervals.normal_labels)
        automatic = within(survey.time_s, survey.spans_s(("label",), by_user=False)) & ~survey.settled
        # What a filter, a file's labels or the analyst took out is meant to be out.
        unseen = ~counted & (status < Status.GAP.value) & ~survey.vouched & ~survey.removed_by_user
        unseen &= ~beside(abnormal & ~automatic) & (
            True if intervals.filtered is None else ~intervals.filtered
        )
        possible = ~unreadable & ~survey.beats.flagged & (status != Status.OUT_OF_LIMITS.value)
        possible &= ~(beside(abnormal) & (status == Status.EXCLUDED.value))
        # An interval in line with both neighbours moves nothing by being a little wrong.
        in_line = np.maximum(*survey.steps_ms) < 1000 * survey.score("typical_step_s")
        return cls(
            doubted=counted & ((survey.nn < np.where(in_line, 0.5, 1 - DOUBT)) | survey.not_sinus),
            restorable=unseen & possible & (survey.nn > DOUBT) & ~survey.not_sinus,
            lost=unseen & ~beside(abnormal & (label != "Q")),
            unreadable=unreadable,
            fibrillating=counted & survey.rhythm("fibrillating"),
            paced=counted & survey.rhythm("paced"),
            steady=counted & survey.rhythm("steady"),
            measured_ms=survey.beats.rr_ms,
            jitter_ms=1000 * np.nan_to_num(survey.score("jitter_s")),
        )

    @classmethod
    def joined(cls, parts: Sequence["Doubts"]) -> "Doubts":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, part: slice) -> "Doubts":
        return Doubts(*(getattr(self, field.name)[part] for field in fields(self)))

    def digest(self) -> int:
        return hash(tuple(getattr(self, field.name).tobytes() for field in fields(self)))


class Readings:
    """A row as it stands, with the doubts about its intervals."""

    def __init__(self, window: NNWindow, doubts: Doubts) -> None:
        self.window, self.doubts = window, doubts
        first = max(window.part.start - CONTEXT_BEATS, 0)
        self._around = window.whole[first : window.part.stop + CONTEXT_BEATS]
        self._part = slice(window.part.start - first, window.part.stop - first)

    def digest(self) -> int:
        """It changes whenever a reading could."""
        return hash((self.doubts.digest(), *(column.tobytes() for column in self._around.columns.values())))

    def time_s(self, chosen: Bools) -> float:
        return float(np.nansum(self.doubts.measured_ms[chosen])) / 1000

    @property
    def is_mostly_unreadable(self) -> bool:
        """Then what was kept may be noise too."""
        return 2 * self.time_s(self.doubts.unreadable) > self.window.end_s - self.window.start_s

    def _with(self, **columns: Floats | Bools) -> NNWindow:
        changed = {name: getattr(self._around, name).copy() for name in columns}
        for name, values in columns.items():
            changed[name][self._part] = values
        window, series = self.window, replace(self._around, **changed)
        return NNWindow(series, self._part, window.start_s, window.end_s, window.settings, window.origin)

    def _without(self, dropped: Bools) -> NNWindow:
        own = self.window.intervals
        return self._with(
            is_nn=own.is_nn & ~dropped, status=np.where(dropped, Status.ABNORMAL.value, own.status)
        )

    def strict(self) -> NNWindow | None:
        """Without the doubted intervals; None if there are none."""
        return self._without(self.doubts.doubted) if self.doubts.doubted.any() else None

    def lenient(self) -> NNWindow | None:
        """With the restorable intervals; None if there are none."""
        own, restored = self.window.intervals, self.doubts.restorable
        if not restored.any():
            return None
        columns = {
            "is_nn": own.is_nn | restored,
            "status": np.where(restored, Status.NN.value, own.status),
            "rr_ms": np.where(restored, self.doubts.measured_ms, own.rr_ms),
        }
        if own.trend_ms is not None and own.is_nn.any():
            between_ms = np.interp(own.time_s, own.time_s[own.is_nn], own.trend_ms[own.is_nn])
            columns["trend_ms"] = np.where(restored, between_ms, own.trend_ms)
        return self._with(**columns)

    def thinned(self) -> list[NNWindow]:
        """The row without each of `BLOCKS` equal runs of its NN intervals in turn."""
        is_nn = self.window.intervals.is_nn
        block = (np.cumsum(is_nn) - 1) * BLOCKS // max(int(is_nn.sum()), 1)
        return [self._without(is_nn & (block == number)) for number in range(BLOCKS)]

    def jittered(self) -> list[NNWindow]:
        """The row with as much timing error again as it has, once with each sign. The errors are seeded."""
        own = self.window.intervals
        errors_ms = self.doubts.jitter_ms * np.random.default_rng(0).standard_normal(len(own))
        steps_ms = np.diff(errors_ms, prepend=0) * own.is_nn
        return [self._with(rr_ms=own.rr_ms + sign * steps_ms) for sign in (1, -1)]
