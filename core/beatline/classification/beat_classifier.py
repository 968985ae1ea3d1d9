"""The fitted models, run on a few minutes of beats."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.classification.evidence import FEWEST_BEATS, Evidence
from beatline.classification.lead import Lead
from beatline.classification.network import fitted_network
from beatline.classification.noise import CELL_S, is_calm, is_flat, noise_causes
from beatline.classification.pacing import after_stimuli, fixed_rate, never_drifts, stimulated
from beatline.classification.rhythm import RHYTHM_BEATS, RHYTHM_STRIDE
from beatline.classification.scores import BEAT, CELL, HIDDEN, Cause, Scores
from beatline.classification.search import hidden_beats, misplacement_s
from beatline.classification.timing import Features
from beatline.detection import rolling
from beatline.detection.trees import fitted, probability
from beatline.util.arrays import Floats, Ints, inside

FITTED = Path(__file__).with_name("fitted")
NEGLIGIBLE = 0.002
"""The cause of a doubt smaller than this is not looked for."""
LONGEST_WITHOUT_BEATS_S = 15.0
"""A waveform this long with too few beats to judge has no heartbeat in it."""
COMPENSATED = 0.03
"""A ventricular beat leaves the sinus node alone, so its two intervals make two cycles to within this share.
It is only a guess, but a model fitted on timing did no better on other people."""
SURELY_ECTOPIC, RUN_BEATS = 0.9, 5
"""Where so many beats running are this probably ectopic, the waveform is readable."""
SURROUNDING_CELLS, MOSTLY_NOISE, AMID_NOISE_ODDS = 241, 0.5, 4.0
"""Amid two minutes of noise, a few waves that look like pulses are likelier to be chance."""
CLEAN_LEAD = 0.25
"""A lead is clean where its beats differ from their template by under this share."""
JITTER_SHARE = {"ecg": 0.24, "ppg": 0.41}
"""A mark's timing error as a share of the most that its residue could cause. The fit prints it."""


@cache
def model_version() -> str:
    """The generation of the method, and a digest of its fitted arrays."""
    return (FITTED / "version.txt").read_text(encoding="utf-8").strip()


def _probability(model: str, features: Features, chosen: Ints | slice = slice(None)) -> Floats:
    forest = fitted(FITTED, model)
    return probability(forest.log_odds({name: features[name][chosen] for name in forest.names}))


def classify(
    times_s: Floats, rr_s: Floats, reported_s: Floats, leads: list[Lead], centres_s: Floats, time_scale: float
) -> Scores:
    """`reported_s` are the marks before any repair. `leads` starts with the source's own waveform, and with
    none there are no cells either."""
    beats, cells = np.zeros(len(times_s), BEAT), _cells(leads, centres_s, time_scale)
    if len(times_s) < FEWEST_BEATS:
        beats["nn"], beats["local_median_rr_s"], beats["typical_step_s"] = 1, rr_s, rr_s
        cells["noise"] = len(cells) * CELL_S > LONGEST_WITHOUT_BEATS_S or not len(times_s)
        return Scores(beats, cells, np.empty(0, HIDDEN))
    evidence = Evidence(times_s, rr_s, leads, time_scale)
    # A flat lead or a gap leaves features undefined, and the models have learnt what that means.
    with np.errstate(all="ignore"):
        _judge_beats(beats, evidence, reported_s)
        _judge_rhythm(beats, evidence)
        if not leads:
            return Scores(beats, cells, np.empty(0, HIDDEN))
        features = evidence.for_cells(beats["nn"].astype(np.float64), centres_s)
        # Ventricular tachycardia swings like motion, but the models are sure of each of its beats.
        sure = np.interp(centres_s, times_s, rolling.mean(beats["ectopic"] > SURELY_ECTOPIC, RUN_BEATS))
        noise = _noise(evidence.kind, features) * (1 - sure)
        cells["noise"] = np.where(is_flat(features), 1, noise)
        beats["calm"] = is_calm(evidence.features) & (evidence.kind == "ecg")
        cells["cause"] = np.where(
            cells["cleaned"], Cause.INTERFERENCE, noise_causes(features, evidence.kind == "ecg")
        )
        beats["jitter_s"] = JITTER_SHARE[evidence.kind] * time_scale * evidence.features["jitter_s"]
        beats["misplaced_s"] = misplacement_s(evidence, beats)
        return Scores(beats, cells, hidden_beats(evidence, beats))


def _noise(kind: str, features: Features) -> Floats:
    name = f"{kind}-noise"
    # The two kinds of model err on different people, so their mean is better than either.
    odds = (fitted(FITTED, name).log_odds(features) + fitted_network(FITTED, name).log_odds(features)[0]) / 2
    if kind == "ppg":
        around = rolling.mean(probability(odds), SURROUNDING_CELLS)
        odds += AMID_NOISE_ODDS * (around - MOSTLY_NOISE).clip(0) / (1 - MOSTLY_NOISE)
    return probability(odds)


def _cells(leads: list[Lead], centres_s: Floats, time_scale: float) -> NDArray[Any]:
    cells = np.zeros(len(centres_s), CELL)
    cells["start_s"], cells["cause"] = centres_s - CELL_S * time_scale / 2, Cause.NO_SIGNAL
    if leads:
        lead, at = leads[0], leads[0].at(centres_s)
        half = CELL_S * lead.trace.second / 2
        cells["missing"] = np.isnan(lead.values[at.astype(np.intp)])
        touched = np.r_[lead.samples.repeating, lead.samples.spikes[:, None] + [-half, half]]
        cells["cleaned"][inside(at, touched)[0]] = True
    return cells


def _causes(kind: str, features: Features) -> tuple[Floats, Floats, Floats]:
    """The probabilities that each mark is a supraventricular beat, a ventricular beat, or no beat."""
    abnormal = _probability(f"{kind}-beat", features)
    doubted, (false, ventricular) = np.flatnonzero(abnormal > NEGLIGIBLE), np.zeros((2, len(abnormal)))
    false[doubted] = _probability(f"{kind}-false", features, doubted)
    ectopic = abnormal * (1 - false)
    if kind == "ecg":
        ventricular[doubted] = _probability("ecg-ventricular", features, doubted)
    return ectopic * (1 - ventricular), ectopic * ventricular, abnormal * false


def _of_both_leads(own: Features, other: Features) -> Floats:
    """The leads' views, weighted by how clean each is. One clean lead can show a ventricular beat alone."""
    first, second = np.array(_causes("ecg", own)), np.array(_causes("ecg", other))
    own_noise, other_noise = (
        features["mismatch_near"].clip(CLEAN_LEAD / 2) ** 2 for features in (own, other)
    )
    share = np.nan_to_num(own_noise / (own_noise + other_noise))
    clean = other["mismatch_near"] < CLEAN_LEAD
    either = np.maximum(first[1] * (share < 1 - CLEAN_LEAD), second[1] * clean)
    causes = first + share * (second - first)
    causes[1] = np.maximum(causes[1], either)
    return np.asarray(causes / causes.sum(axis=0).clip(1))


def _judge_beats(beats: NDArray[Any], evidence: Evidence, reported_s: Floats) -> None:
    timed = probability(fitted_network(FITTED, "timing").log_odds(evidence.for_timing(reported_s)))
    features, kind = evidence.for_beats(timed), evidence.kind
    if kind == "intervals":
        abnormal, nn, false = timed
        ectopic, false = abnormal * (1 - false), abnormal * false
    else:
        atrial, ventricular, false = (
            _of_both_leads(features, evidence.for_second_lead())
            if len(evidence.leads) > 1
            else _causes(kind, features)
        )
        ectopic, beats["ventricular"] = atrial + ventricular, ventricular > atrial
        nn = _probability(f"{kind}-interval", evidence.for_intervals(ectopic + false))
    if kind != "ecg":
        with_next = np.log(evidence.rr_s + rolling.shifted(evidence.rr_s, 1)) - features["level"]
        beats["ventricular"] = np.abs(with_next - np.log(2)) < COMPENSATED
    beats["nn"], beats["ectopic"], beats["false"] = nn, ectopic, false
    beats["local_median_rr_s"] = evidence.time_scale * np.exp(features["level"])
    beats["typical_step_s"] = beats["local_median_rr_s"] * features["step_large"]


def _judge_rhythm(beats: NDArray[Any], evidence: Evidence) -> None:
    likely = _probability("fibrillation", evidence.for_rhythm(), slice(None, None, RHYTHM_STRIDE))
    lasting = rolling.mean(likely, RHYTHM_BEATS // RHYTHM_STRIDE) > 0.5
    beats["fibrillating"] = np.repeat(lasting, RHYTHM_STRIDE)[: len(beats)]
    beats["paced"] = fixed_rate(evidence.rr_s, evidence.trusted)
    if evidence.kind == "ecg":
        beats["paced"] |= after_stimuli(evidence.leads[0], evidence.times_s, evidence.rr_s)
    else:
        beats["steady"] = never_drifts(evidence.rr_s, evidence.trusted) & ~beats["paced"]
    for lead in evidence.leads:
        if lead.is_ecg:
            beats["paced"] |= stimulated(lead.trace.signal, evidence.times_s, evidence.time_scale)
