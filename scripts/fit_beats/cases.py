"""ECGs with known beats to fit on: public records, those records made harder, and simulated ones."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from beatline.session.beat_edits import BEAT_SYMBOLS


@dataclass(frozen=True, eq=False)
class Case:
    """`subject` keeps the variants of one record in one fold. Nothing is learnt from `unscored_s`."""

    subject: str
    kind: str
    ecg: np.ndarray
    rate_hz: float
    beats_s: np.ndarray
    symbols: np.ndarray
    unscored_s: list = field(default_factory=list)
    noisy_s: list = field(default_factory=list)
    fibrillation_s: list = field(default_factory=list)


def data_folder() -> Path:
    if not os.environ.get("BEATLINE_DATA"):
        raise SystemExit("Set BEATLINE_DATA to the folder that holds mitdb/ and tele/.")
    return Path(os.environ["BEATLINE_DATA"])


def within(times_s: np.ndarray, spans_s: list) -> np.ndarray:
    hit = np.zeros(len(times_s), bool)
    for start_s, end_s in spans_s:
        hit |= (times_s >= start_s) & (times_s <= end_s)
    return hit


def nearest(sorted_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, times_s)


@cache
def mitdb() -> list[Case]:
    cases = []
    for header in sorted((data_folder() / "mitdb").glob("*.hea")):
        name = str(header.with_suffix(""))
        record, marks = wfdb.rdrecord(name), wfdb.rdann(name, "atr")
        symbols, times_s = np.array(marks.symbol), marks.sample / record.fs
        beat, change = np.isin(symbols, list(BEAT_SYMBOLS)), np.flatnonzero(symbols == "+")
        flutter = list(zip(times_s[symbols == "["], times_s[symbols == "]"], strict=True))
        rhythms = zip(change, np.r_[times_s[change[1:]], np.inf], strict=True)
        irregular = [(times_s[i], end_s) for i, end_s in rhythms if marks.aux_note[i].startswith("(AF")]
        for kind, ecg in zip(("mitdb", "second lead"), record.p_signal.T, strict=True):
            cases.append(
                Case(
                    header.stem,
                    kind,
                    ecg.copy(),
                    record.fs,
                    times_s[beat],
                    symbols[beat],
                    flutter,
                    [],
                    irregular,
                )
            )
    return cases


@cache
def tele() -> list[Case]:
    cases = []
    for path in sorted((data_folder() / "tele").glob("*.csv")):
        ecg, qrs, mask, _ = np.loadtxt(path, delimiter=",").T
        masked_s = (
            np.flatnonzero(np.diff(mask > 0, prepend=False, append=False)).reshape(-1, 2) / 500
        ).tolist()
        beats_s = np.flatnonzero(qrs) / 500
        cases.append(
            Case(f"t{path.stem}", "tele", ecg, 500, beats_s, np.full(len(beats_s), "N"), masked_s, masked_s)
        )
    return cases


def coloured_noise(rng: np.random.Generator, count: int, rate_hz: float) -> np.ndarray:
    """Muscle, motion or electrode noise with a standard deviation of 1."""
    low_hz, high_hz, sparse = [(15, 0.45 * rate_hz, 0), (0.5, 6, 0), (1, 15, 0), (0.7, 20, 1)][
        rng.integers(4)
    ]
    drive = rng.standard_normal(count) * (rng.random(count) < 1.5 / rate_hz if sparse else 1)
    noise = signal.sosfilt(signal.butter(2, [low_hz, high_hz], "band", fs=rate_hz, output="sos"), drive)
    return noise / (noise.std() + 1e-12)


def qrs_height(case: Case) -> float:
    at = np.round(case.beats_s[:, None] * case.rate_hz + np.arange(-25, 26) * case.rate_hz / 360).astype(int)
    return float(np.median(np.ptp(case.ecg[at.clip(0, len(case.ecg) - 1)], axis=1)))


def harder(case: Case, rng: np.random.Generator, loudest: float, length_s: float = 600) -> Case:
    """An excerpt with bursts of noise, played faster or slower."""
    start_s = int(rng.uniform(0, max(len(case.ecg) / case.rate_hz - length_s, 0)))
    ecg = case.ecg[int(start_s * case.rate_hz) :][: int(length_s * case.rate_hz)].copy()
    height, first = qrs_height(case), 0
    while (count := min(int(rng.uniform(1, 15) * case.rate_hz), len(ecg) - first)) > case.rate_hz:
        loudness = rng.uniform(0.1, 1) * loudest * height * signal.windows.tukey(count, 0.3)
        ecg[first : first + count] += loudness * coloured_noise(rng, count, case.rate_hz)
        first += count + int(rng.uniform(0, 15) * case.rate_hz)
    speed, kept = rng.uniform(0.8, 1.4), (case.beats_s > start_s) & (case.beats_s < start_s + length_s)

    def moved(spans_s: list) -> list:
        return [((a - start_s) / speed, (b - start_s) / speed) for a, b in spans_s]

    return replace(
        case, kind="harder", ecg=ecg, rate_hz=case.rate_hz * speed, symbols=case.symbols[kept],
        beats_s=(case.beats_s[kept] - start_s) / speed, unscored_s=moved(case.unscored_s),
        fibrillation_s=moved(case.fibrillation_s),
    )  # fmt: skip


def _rhythm(rng: np.random.Generator, length_s: float) -> tuple[np.ndarray, np.ndarray, bool]:
    """Sinus rhythm from rigid to a child's, with ectopic and blocked beats; or fibrillation."""
    cycle_s, breath_s = np.exp(rng.uniform(np.log(0.3), np.log(1.7))), rng.uniform(2.5, 9)
    depth = rng.choice([0.01, 0.04, 0.1, 0.2]) * min(cycle_s, 1) ** 1.5 * rng.uniform(0.6, 1.3)
    irregular, rates = rng.random() < 0.1, rng.choice([0, 0, 0.02, 0.12], 3) * [2, 1, 0.3]
    times_s, symbols, phase, drift, owed_s = [0.4], ["N"], 0.0, 0.0, 0.0
    while times_s[-1] < length_s - 3:
        drift = 0.9 * drift + rng.normal(0, 0.2 * depth + 0.003)
        swing = depth * np.sin(phase) * (1 + 0.5 * np.sin(phase / 7.3)) + rng.normal(0, 0.25 * depth + 0.003)
        rr_s, symbol = cycle_s * np.exp(drift + swing + irregular * rng.normal(0, 0.22)), "N"
        draw = np.searchsorted(np.cumsum(rates), rng.random()) if symbols[-1] == "N" and cycle_s > 0.45 else 3
        if draw == 0:
            early_s = max(rr_s * rng.uniform(0.5, 0.85), 0.3)
            rr_s, symbol, owed_s = early_s, "V", rr_s - early_s
        elif draw == 1 and not irregular:
            rr_s, symbol = max(rr_s * rng.uniform(0.55, 0.8), 0.3), "A"
            owed_s = rng.uniform(0, 0.25) * cycle_s
        else:
            rr_s, owed_s = rr_s * (rng.uniform(1.7, 3.5) if draw == 2 else 1) + owed_s, 0.0
        phase += 2 * np.pi * rr_s / breath_s * rng.uniform(0.7, 1.3)
        times_s.append(times_s[-1] + max(rr_s, 0.26))
        symbols.append(symbol)
    return np.array(times_s[:-1]), np.array(symbols[:-1]), irregular


def _waves(rng: np.random.Generator, cycle_s: float, wide: bool) -> np.ndarray:
    """Rows of delay, width and height: P, Q, R, S and T."""
    width_s = rng.uniform(0.018, 0.035) if wide else rng.uniform(0.007, 0.015)
    root = min(cycle_s, 1.2) ** 0.5
    t_height = (
        -rng.uniform(0.2, 0.7) if wide else rng.choice([0.3, 0.3, -0.4, 0.8, 1.5]) * rng.uniform(0.4, 1)
    )
    return np.array(
        [
            [-rng.uniform(0.13, 0.24) * root, rng.uniform(0.016, 0.028), rng.uniform(-0.1, 0.3)],
            [-2 * width_s, width_s * 0.8, -rng.uniform(0, 0.25)],
            [0, width_s, 1],
            [2.2 * width_s, width_s * rng.uniform(0.8, 1.5), -rng.uniform(0, 1.1)],
            [rng.uniform(0.22, 0.34) * root + width_s, rng.uniform(0.033, 0.06) * root**0.5, t_height],
        ]
    )


def simulated(count: int, length_s: float = 150, rate_hz: float = 250) -> Iterator[Case]:
    """What the records lack: rates of 35 to 200, tall T waves, large sinus arrhythmia, steps in gain."""
    for number in range(count):
        rng = np.random.default_rng(number)
        beats_s, symbols, irregular = _rhythm(rng, length_s)
        cycle_s, time_s = np.median(np.diff(beats_s)), np.arange(int(length_s * rate_hz)) / rate_hz
        normal = _waves(rng, cycle_s, wide=rng.random() < 0.15 and cycle_s > 0.5)
        normal[0, 2] *= not irregular
        shapes = {"N": normal, "A": normal.copy(), "V": _waves(rng, cycle_s, wide=True)}
        shapes["A"][0, 2] *= rng.uniform(-1, 1)
        shapes["V"][:, 2] *= np.r_[0, np.ones(4)] * rng.choice([-1, 1]) * np.exp(rng.uniform(-0.4, 1.5))
        ecg, sway = np.zeros(len(time_s)), rng.uniform(0, 0.25)
        for beat_s, symbol in zip(beats_s, symbols, strict=True):
            near = slice(*time_s.searchsorted([beat_s - 0.4, beat_s + 0.7]))
            waves = shapes[symbol].copy()
            waves[:, 2] *= (
                1 + sway * np.sin(1.4 * beat_s + np.array([0, 0, 0, 1, 0])) + rng.normal(0, 0.03, 5)
            )
            delay_s, width_s, height = waves.T[:, :, None]
            ecg[near] += (height * np.exp(-0.5 * ((time_s[near] - beat_s - delay_s) / width_s) ** 2)).sum(0)
        lead_off = (time_s > 60) & (time_s < 60 + rng.uniform(5, 30)) & (rng.random() < 0.25)
        ecg[lead_off] = 0
        for _ in range(2):
            ecg += coloured_noise(rng, len(ecg), rate_hz) * np.exp(rng.uniform(np.log(0.003), np.log(0.05)))
        ecg *= np.where(time_s > 110, np.exp(rng.uniform(-2.5, 2.5)) if rng.random() < 0.3 else 1, 1)
        kept = ~lead_off[(beats_s * rate_hz).astype(int)]
        off_s = [(60, time_s[lead_off][-1])] if lead_off.any() else []
        edges_s = [(edge_s - 0.4, edge_s + 0.4) for span in off_s for edge_s in span]
        yield Case(
            f"s{number}", "simulated", ecg, rate_hz, beats_s[kept], symbols[kept], edges_s, off_s,
            [(0, length_s)] * irregular,
        )  # fmt: skip
