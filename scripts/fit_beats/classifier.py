"""The forests and networks that judge beats, intervals, noise and rhythm.

Each is fitted on what the models before it give for people whom they never saw, as it will be in use.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from unittest.mock import patch

import networks
import numpy as np
from corpus import Case
from rhythms import detector_faults
from training import Examples, fit, fold_folder, left_out_odds, save
from truth import Truth, truth_of, unreadable

from beatline.classification.assessment import BLOCK_CELLS
from beatline.classification.beat_classifier import FITTED
from beatline.classification.evidence import FEWEST_BEATS, QUESTIONS, Evidence
from beatline.classification.lead import Lead
from beatline.classification.network import fitted_network
from beatline.classification.noise import CELL_S
from beatline.classification.rhythm import RHYTHM_STRIDE
from beatline.detection import qrs
from beatline.detection.candidates import Candidates
from beatline.detection.pulses import detect_pulses
from beatline.detection.traces import ecg_trace, pulse_trace
from beatline.detection.trees import Features, probability
from beatline.plugins import Signal

RATED = 8
"""The weight of noise that a person judged, which is scarce beside the noise that is added."""
QUESTION_WEIGHTS = (1.0, 1.0, 0.2)
OF_THE_DOUBTED = ("doubted_near", "doubted_wide", "from_coupling")
TIMING_PLAN = networks.Plan(
    width=32,
    dilations=(1, 2, 4, 8, 16, 1),
    steps=3000,
    excerpts=20,
    excerpt_length=128,
    dropout=0.05,
    weight_decay=0.1,
)
NOISE_PLAN = networks.Plan(
    width=24, dilations=(1, 2, 4, 8), steps=500, excerpts=32, excerpt_length=64, dropout=0.2, weight_decay=0.3
)


@dataclass(frozen=True, eq=False)
class Block:
    case: Case
    evidence: Evidence
    truth: Truth
    centres_s: np.ndarray

    def timing_features(self) -> Features:
        unrepaired_s = self.case.unrepaired_s
        return self.evidence.for_timing(self.evidence.times_s if unrepaired_s is None else unrepaired_s)


def _marks_s(case: Case, signals: list[Signal]) -> np.ndarray:
    if case.kind == "intervals":
        return case.marks_s
    if case.kind == "ppg":
        return detect_pulses(signals[0], case.time_scale)
    # The models learn from the forest's own slips, which the rule for calibration pulses would hide.
    without_rule = patch.object(Candidates, "calibration_pulses", lambda _: np.empty(0, np.intp))
    with patch.object(qrs, "FITTED", fold_folder(case.fold)), without_rule:
        return qrs.detect_r_waves(signals[0], case.time_scale)


def _blocks_of(case: Case) -> Iterator[Block]:
    signals = [Signal(case.kind, lead, case.rate_hz) for lead in case.leads]
    marks_s, cell_s, is_ecg = _marks_s(case, signals), CELL_S * case.time_scale, case.kind == "ecg"
    if len(marks_s) < FEWEST_BEATS:
        return
    if case.origin == "slips":
        marks_s = detector_faults(case.rng("slips"), marks_s / case.time_scale) * case.time_scale
    truth, rr_s = truth_of(case, marks_s), np.diff(marks_s, prepend=np.nan)
    traces = [(ecg_trace if is_ecg else pulse_trace)(signal, case.time_scale) for signal in signals]
    centres_s = np.arange(cell_s / 2, case.duration_s, cell_s)
    for part_s in np.array_split(centres_s, max(round(len(centres_s) / BLOCK_CELLS), 1)):
        span_s = part_s[0] - cell_s / 2, part_s[-1] + cell_s / 2
        part = slice(*marks_s.searchsorted(span_s))
        if len(marks_s[part]) >= FEWEST_BEATS:
            leads = [Lead.read(trace, is_ecg, *span_s) for trace in traces]
            evidence = Evidence(marks_s[part], rr_s[part], leads, case.time_scale)
            yield Block(case, evidence, Truth(*(getattr(truth, f.name)[part] for f in fields(truth))), part_s)


def blocks_in(cases: list[Case]) -> list[Block]:
    return [block for case in cases for block in _blocks_of(case)]


def _part(block: Block, features: Features, truth: np.ndarray, chosen=slice(None)) -> tuple:
    features, truth = {name: row[chosen].astype(np.float32) for name, row in features.items()}, truth[chosen]
    weight = np.where(np.isfinite(truth), block.case.weight, 0.0)
    if "step_z_0" in features:
        # An interval counts by what it could do to RMSSD. No label decides that, so it biases nothing.
        step_z = np.nan_to_num(np.fmax(np.abs(features["step_z_0"]), np.abs(features["step_z_1"])))
        weight *= 1 + (step_z.clip(max=4) / 2.5) ** 2
    elif "swing" in features and block.case.origin in ("dry", "graded"):
        weight *= RATED
    return features, np.nan_to_num(truth), weight, block.case.fold


def _print_loss(name: str, examples: Examples, odds: np.ndarray) -> None:
    loss = np.average(np.logaddexp(0, odds) - examples.truth * odds, 0, examples.weight)
    print(f"{name}: {len(odds):,} examples, left-out log loss {loss.round(5)}", flush=True)


def _stage(name: str, parts: list[tuple], trees: int, **options) -> list[np.ndarray]:
    """Fit and save one model, and give its left-out probabilities for each part."""
    examples, ends = Examples.of(parts), np.cumsum([len(part[1]) for part in parts])
    parts.clear()
    forests = fit(examples, trees, **options)
    save(forests, FITTED, name)
    odds = left_out_odds(examples, forests)
    _print_loss(name, examples, odds)
    return np.split(probability(odds), ends[:-1])


def _each(blocks: list[Block], given: list, features: Callable, truth: str) -> list[tuple]:
    pairs = zip(blocks, given, strict=True)
    return [
        _part(block, features(block.evidence, each), getattr(block.truth, truth)) for block, each in pairs
    ]


def _print_jitter_share(kind: str, blocks: list[Block], nn: list[np.ndarray]) -> None:
    """The true timing error of the intervals that are kept in added noise, against its estimate."""
    shares = []
    for block, probabilities in zip(blocks, nn, strict=True):
        errors_s, jitter_s = block.truth.error_s / block.case.time_scale, block.evidence.features["jitter_s"]
        kept = (probabilities > 0.9) & np.isfinite(errors_s)
        if "noise" in block.case.origin and kept.sum() > 100:
            shares.append(np.sqrt(np.mean(errors_s[kept] ** 2) / 2 / np.mean(jitter_s[kept] ** 2)))
    print(f"{kind}: timing error is {np.median(shares):.2f} of the most that the residue could cause")


def _network_stage(name: str, parts: list[tuple], plan: networks.Plan) -> None:
    examples, lengths = Examples.of(parts), [len(part[1]) for part in parts]
    fits = networks.fit(examples, lengths, plan)
    networks.save(fits, FITTED, name)
    _print_loss(f"{name} network", examples, networks.left_out_odds(examples, lengths, fits))


def fit_timing(blocks: list[Block]) -> None:
    parts = []
    for block in blocks:
        features = block.timing_features()
        # The first pass trusts every interval, which leaves these with nothing to tell.
        features = {name: row for name, row in features.items() if name not in OF_THE_DOUBTED}
        each = [_part(block, features, getattr(block.truth, question)) for question in QUESTIONS]
        truth, weight = (np.column_stack([part[k] for part in each]) for k in (1, 2))
        parts.append((each[0][0], truth, weight * QUESTION_WEIGHTS, block.case.fold))
    _network_stage("timing", parts, TIMING_PLAN)


def _timed(block: Block) -> np.ndarray:
    network = fitted_network(fold_folder(block.case.fold), "timing")
    return probability(network.log_odds(block.timing_features()))


def rhythm_parts(blocks: list[Block]) -> list[tuple]:
    """Examples for the model of fibrillation, which all kinds of source share."""
    stride = slice(None, None, RHYTHM_STRIDE)
    for block in blocks:
        if not block.evidence.features:
            block.evidence.for_beats(_timed(block))
    return [_part(block, block.evidence.for_rhythm(), block.truth.fibrillating, stride) for block in blocks]


def fit_waveform(kind: str, blocks: list[Block]) -> None:
    """The models of an ECG or a PPG."""
    parts = _each(blocks, [_timed(block) for block in blocks], Evidence.for_beats, "abnormal")
    abnormal = _stage(f"{kind}-beat", parts, 800 if kind == "ecg" else 300, rate=0.08, most=250_000)
    for cause in ("false", "ventricular") if kind == "ecg" else ("false",):
        truths = [getattr(block.truth, cause) for block in blocks]
        parts = [
            _part(b, b.evidence.features, t, np.isfinite(t)) for b, t in zip(blocks, truths, strict=True)
        ]
        _stage(f"{kind}-{cause}", parts, 100, rate=0.2, most=60_000)
    nn = _stage(
        f"{kind}-interval", _each(blocks, abnormal, Evidence.for_intervals, "nn"), 200, rate=0.1, most=220_000
    )
    _print_jitter_share(kind, blocks, nn)
    parts = [
        _part(
            b,
            b.evidence.for_cells(p, b.centres_s),
            unreadable(b.case, b.evidence.times_s, b.truth, b.centres_s),
        )
        for b, p in zip(blocks, nn, strict=True)
    ]
    columns = [(features, truth[:, None], weight[:, None], fold) for features, truth, weight, fold in parts]
    _network_stage(f"{kind}-noise", columns, NOISE_PLAN)
    del columns
    _stage(f"{kind}-noise", parts, 220, rate=0.1, most=120_000)


def fit_rhythm(parts: list[tuple]) -> None:
    _stage("fibrillation", parts, 120, rate=0.15, most=60_000)
