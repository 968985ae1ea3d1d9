"""A few minutes of beats, and the features that each model is given, in the order in which the models run.

    timing     the intervals alone: whether each mark is a normal beat, and each interval NN
    beat       those verdicts, timing against the trusted intervals, and shape: whether each mark is normal
    interval   all that, and the verdicts on the beats around: whether each interval is NN
    noise      the waveform between the beats, and those verdicts: whether each cell is unreadable

With no waveform only the first runs. Fitting takes the same steps, so the features cannot differ between the
fit and its use.
"""

import numpy as np

from beatline.classification.lead import Lead
from beatline.classification.morphology import SAME_SHAPE, Shapes, measure_shapes
from beatline.classification.noise import cell_features
from beatline.classification.rhythm import rhythm_features
from beatline.classification.timing import (
    AROUND,
    NEAR,
    WIDE,
    Features,
    repair_features,
    timing_features,
    yardsticks,
)
from beatline.detection import rolling
from beatline.detection.rolling import shifted
from beatline.model.state import SourceKind
from beatline.util.arrays import Bools, Floats

FEWEST_BEATS = 5
QUESTIONS = ("abnormal", "nn", "false")
"""What the network of timing answers. A mark is `false` given that it is abnormal."""
OF_FIRST_PASS = (
    "step_small",
    "step_in_small",
    "step_after_in_small",
    "step_z_0",
    "step_z_1",
    "step_large_to_small",
)
OF_NEIGHBOURS = (
    "correlation",
    "aligned_correlation",
    "error_to_high",
    "size",
    "recurrence",
    "own_sharpness",
    "own_after_size",
    "before_lack_z",
    "whole_distance",
    "before_distance",
)
OF_NEXT_INTERVAL = ("inner_noise", "inner_noise_to_calm", "inner_swing_to_calm", "inner_peak")
OF_OPENING_BEAT = (
    "jitter_s",
    "mismatch_to_high",
    "before_error_to_high",
    "after_error_to_high",
    "size_to_block",
)


def _with_neighbours(own: Features) -> Features:
    before = {f"last_{name}": shifted(own[name], -1) for name in OF_NEIGHBOURS}
    return own | before | {f"next_{name}": shifted(own[name], 1) for name in OF_NEIGHBOURS + OF_NEXT_INTERVAL}


class Evidence:
    """`leads` starts with the source's own waveform, and is empty when it has none."""

    def __init__(self, times_s: Floats, rr_s: Floats, leads: list[Lead], time_scale: float) -> None:
        self.times_s, self.rr_s, self.leads = times_s, rr_s / time_scale, leads
        self.time_scale = time_scale
        self.kind: SourceKind = "intervals" if not leads else "ecg" if leads[0].is_ecg else "ppg"
        self.shapes: list[Shapes] = []
        self.has_normal_shape: Bools = np.ones(len(times_s), bool)
        self.trusted: Bools = np.ones(len(times_s), bool)
        self.features: Features = {}
        self._first_view: Features = {}

    def for_timing(self, reported_s: Floats) -> Features:
        """`reported_s` are the marks before any repair. A waveform shows its faults itself."""
        features = timing_features(self.rr_s, np.ones(len(self.rr_s), bool))
        # Dropping the extremes makes those that are left look extreme, so the first view is kept too.
        self._first_view = {f"first_{name}": features[name] for name in OF_FIRST_PASS}
        return features | repair_features(self.times_s, self.times_s if self.leads else reported_s)

    def for_beats(self, timed: Floats) -> Features:
        """`timed` has a row of probabilities for each of the `QUESTIONS`."""
        abnormal, screened, false = timed
        self.trusted, self.features = screened > 0.5, {"screened": screened}
        if not self.leads:
            self.features |= yardsticks(self.rr_s, self.trusted)
            return self.features
        on_time = self.trusted & np.r_[self.trusted[1:], True]
        self.shapes = [measure_shapes(lead, self.times_s, self.rr_s, on_time) for lead in self.leads]
        self.features |= {f"screened_{by}": shifted(screened, by) for by in (-1, 1, 2)}
        self.features |= {f"mistimed_{by}": shifted(abnormal, by) for by in (-1, 0, 1)}
        self.features |= {"false_by_timing": abnormal * false} | _with_neighbours(self.shapes[0].features)
        if self.kind == "ecg":
            self.has_normal_shape = self.shapes[0].members | (
                self.features["one_sided_correlation"] > SAME_SHAPE
            )
            self.trusted = self.trusted & self.has_normal_shape & np.r_[False, self.has_normal_shape[:-1]]
        self.features |= timing_features(self.rr_s, self.trusted) | self._first_view
        self.features["from_second_last"] = np.log(self.rr_s / shifted(self.rr_s, -2))
        return self.features

    def for_second_lead(self) -> Features:
        """The same beats and timing, with their shapes on the other lead."""
        return self.features | _with_neighbours(self.shapes[1].features)

    def for_intervals(self, abnormal: Floats) -> Features:
        """`abnormal` is the probability that each mark is ectopic or false."""
        features, either = self.features, np.fmax(abnormal, shifted(abnormal, -1))
        features |= {f"abnormal_{by}": shifted(abnormal, by) for by in (-2, -1, 1)}
        features |= {"abnormal": abnormal, "either_abnormal": either}
        features |= {f"abnormal_around_{size}": rolling.mean(abnormal, size) for size in (NEAR, WIDE)}
        features |= {f"opening_{name}": shifted(features[name], -1) for name in OF_OPENING_BEAT}
        scale_s = features["step_scale"] * np.exp(features["level"])
        shift_s, jitter_s = features["shift_s"], features["jitter_s"]
        features["stretch_z"] = (shift_s - shifted(shift_s, -1)) / scale_s
        features["jitter_z"] = np.hypot(jitter_s, shifted(jitter_s, -1)) / scale_s
        features["worse_correlation"] = np.fmin(features["correlation"], features["last_correlation"])
        features["jitter_around_z"] = rolling.mean(jitter_s, AROUND) / scale_s
        return features

    def for_cells(self, nn: Floats, centres_s: Floats) -> Features:
        """`nn` is the probability that each interval is NN."""
        return cell_features(
            self.leads[0], self.shapes[0], self.times_s, self.features | {"nn": nn}, centres_s
        )

    def for_rhythm(self) -> Features:
        return rhythm_features(self.rr_s, self.has_normal_shape, self.features)
