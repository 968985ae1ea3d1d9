"""Made recordings with what the real ones lack: rates of 35 to 200, tall T waves, deep sinus arrhythmia,
blocked P waves, asystole, steps in gain, leads that come off, and pulses with ectopic beats."""

from dataclasses import replace

import numpy as np
from corpus import Case
from damage import coloured_noise, recorded_noise, strides
from rhythms import BLOCKED, fibrillation_s, sinus_s, with_ectopics
from scipy import ndimage

from beatline.util.arrays import as_spans

FIBRILLATING_SHARE = 0.15


def made_rhythm(name: str, length_s: float, drawn: bool = False, cycles_s: tuple = (0.32, 1.6)) -> Case:
    """Intervals alone. Blocked P waves are among the beats until a waveform has been drawn."""
    case = Case(name, name, "simulated", "intervals", None, None)
    rng = case.rng("rhythm")
    fibrillating, cycle_s = rng.random() < FIBRILLATING_SHARE, np.exp(rng.uniform(*np.log(cycles_s)))
    if fibrillating:
        cycle_s = np.clip(cycle_s, 0.45, 1.2)
    rr_s = (fibrillation_s if fibrillating else sinus_s)(rng, int(length_s / cycle_s), cycle_s)
    kinds = "" if cycle_s < 0.45 else "V" if fibrillating else "VA"
    beats_s, symbols = with_ectopics(rng, rr_s, kinds, drawn)
    whole_s = as_spans([(0, np.inf)] * fibrillating)
    return replace(
        case, beats_s=beats_s, marks_s=beats_s, symbols=symbols, not_sinus_s=whole_s, fibrillation_s=whole_s
    )


def with_waveform(case: Case, kind: str, values: np.ndarray, rate_hz: float) -> Case:
    real = case.symbols != BLOCKED
    case = replace(case, beats_s=case.beats_s[real], symbols=case.symbols[real], marks_s=None)
    return replace(case, kind=kind, leads=(values.astype(np.float32),), rate_hz=rate_hz)


def _waves(rng: np.random.Generator, cycle_s: float, wide: bool) -> np.ndarray:
    """Rows of delay, width and height: P, Q, R, S and T."""
    width_s = rng.uniform(0.016, 0.035) if wide else rng.uniform(0.007, 0.015)
    root = min(cycle_s, 1.2) ** 0.5
    t_height = (
        -rng.uniform(0.2, 0.7) if wide else rng.choice([0.3, 0.3, -0.4, 0.8, 2.2]) * rng.uniform(0.4, 1)
    )
    return np.array(
        [
            [
                -rng.uniform(0.13, 0.24) * root,
                rng.uniform(0.018, 0.028),
                rng.uniform(-0.08, 0.25) * rng.choice([1, 1, 1, 2.8]),
            ],
            [-2 * width_s, width_s * 0.8, -rng.uniform(0, 0.25)],
            [0, width_s, 1],
            [2.2 * width_s, width_s * rng.uniform(0.8, 1.5), -rng.uniform(0, 1.1)],
            [rng.uniform(0.22, 0.34) * root + width_s, rng.uniform(0.033, 0.06) * root**0.5, t_height],
        ]
    )


def _drawn(
    rng: np.random.Generator, time_s: np.ndarray, beats_s: np.ndarray, symbols: np.ndarray, fibrillating: bool
) -> np.ndarray:
    cycle_s = np.median(np.diff(beats_s))
    normal = _waves(rng, cycle_s, wide=rng.random() < 0.15 and cycle_s > 0.5)
    normal[0, 2] *= not fibrillating
    normal[[0, 1, 3, 4], 2] *= rng.random() > 0.06
    shapes = {"N": [normal], "A": [normal.copy()], BLOCKED: [normal.copy()]}
    shapes["A"][0][0, 2] *= min(rng.uniform(-1, 1.8), 1)
    shapes[BLOCKED][0][rng.integers(2) :, 2] = 0
    shapes["V"] = [_waves(rng, cycle_s, wide=rng.random() < 0.8) for _ in range(rng.integers(1, 5))]
    for waves in shapes["V"]:
        waves[:, 2] *= np.r_[0, np.ones(4)] * rng.choice([-1, 1]) * np.exp(rng.uniform(-1.3, 1.9))
    ecg, sway = np.zeros(len(time_s)), rng.uniform(0, 0.25)
    for beat_s, symbol in zip(beats_s, symbols, strict=True):
        near = slice(*time_s.searchsorted([beat_s - 0.4, beat_s + 0.7]))
        waves = shapes[symbol][rng.integers(len(shapes[symbol]))].copy()
        waves[:, 2] *= 1 + sway * np.sin(1.4 * beat_s + np.array([0, 0, 0, 1, 0])) + rng.normal(0, 0.03, 5)
        delay_s, width_s, height = waves.T[:, :, None]
        ecg[near] += (height * np.exp(-0.5 * ((time_s[near] - beat_s - delay_s) / width_s) ** 2)).sum(axis=0)
    return ecg


def made_ecg(number: int, length_s: float = 150) -> Case:
    case = made_rhythm(f"ecg {number}", length_s, drawn=True)
    rng = case.rng("waves")
    rate_hz, fibrillating = rng.choice([130, 250, 250, 360]), len(case.fibrillation_s) > 0
    time_s = np.arange(int((case.beats_s[-1] + 0.7) * rate_hz)) / rate_hz
    ecg = _drawn(rng, time_s, case.beats_s, case.symbols, fibrillating)
    # A simulator or a calibration signal has no noise at all.
    for _ in range(2 * (number % 8 > 0)):
        ecg += coloured_noise(rng, len(ecg), rate_hz).clip(-4, 4) * np.exp(
            rng.uniform(*np.log([0.002, 0.04]))
        )
    if fibrillating:
        ecg += coloured_noise(rng, len(ecg), rate_hz, (4, 8)).clip(-3, 3) * rng.uniform(0, 0.04)
    ecg = np.round(ecg * 4096) / 4096
    ecg *= np.where(time_s > 110, np.exp(rng.uniform(-2.5, 2.5)) if rng.random() < 0.2 else 1, 1)
    if rng.random() < 0.2:
        # With a lead off the amplifier sits at one value, whereas an asystole keeps its baseline noise.
        off_s = np.array([[60, 60 + rng.uniform(4, 30)]])
        ecg[(time_s > off_s[0, 0]) & (time_s < off_s[0, 1])] = rng.choice([0, 3])
        case = replace(case, unreadable_s=off_s, unscored_s=off_s + np.array([-0.4, 0.4]))
    return with_waveform(case, "ecg", ecg, rate_hz)


def made_ppg(case: Case) -> Case:
    """A pulse for each beat, weaker after a short interval, on a breathing baseline."""
    rng = case.rng("pulses")
    rate_hz, rr_s = rng.choice([30, 64, 125]), np.diff(case.beats_s, prepend=case.beats_s[0] - 0.8)
    cycle_s, time_s = np.median(rr_s), np.arange(int((case.beats_s[-1] + 1) * rate_hz)) / rate_hz
    rise_s, fall_s = rng.uniform(0.025, 0.06) * min(cycle_s / 0.7, 1) ** 0.5, rng.uniform(0.15, 0.5) * cycle_s
    echo, echo_s, filling = (
        rng.uniform(0, 0.45),
        rng.uniform(0.2, 0.34) * min(cycle_s, 1) ** 0.5,
        rng.uniform(0.2, 1.3),
    )
    breath = np.sin(2 * np.pi * case.beats_s / rng.uniform(3, 6))
    sizes = (rr_s / cycle_s).clip(0.3, 1.3) ** filling * np.where(
        case.symbols == "V", rng.uniform(0.2, 0.9), 1
    )
    sizes *= (1 + rng.uniform(0, 0.25) * breath) * rng.normal(1, 0.03, len(sizes))
    ppg = np.zeros(len(time_s))
    for arrival_s, size in zip(case.beats_s + 0.25 + rng.uniform(0, 0.003) * breath, sizes, strict=True):
        near = slice(*time_s.searchsorted([arrival_s - 0.3, arrival_s + 2.5]))
        t = time_s[near] - arrival_s
        pulse = (
            (1 + np.tanh(t / rise_s)) / 2 * np.exp(-np.logaddexp(0, (t - 2 * rise_s) / 0.03) * 0.03 / fall_s)
        )
        ppg[near] += size * (pulse + echo * np.exp(-0.5 * ((t - echo_s) / 0.07) ** 2) / 2)
    ppg += coloured_noise(rng, len(ppg), rate_hz, (0.05, 0.4)).clip(-3, 3) * rng.uniform(0, 0.4)
    ppg += coloured_noise(rng, len(ppg), rate_hz, (0.5, 10)).clip(-4, 4) * np.exp(
        rng.uniform(*np.log([0.002, 0.04]))
    )
    return replace(with_waveform(case, "ppg", ppg, rate_hz), origin="simulated")


def no_heart(number: int, kind: str, length_s: float = 120) -> Case:
    """Noise or movement alone, some of it only a few steps of the converter high."""
    name, whole_s = f"no {kind} {number}", np.array([[0, np.inf]])
    case = Case(name, name, "no heart", kind, np.array([-9.0]), np.array(["N"]), unreadable_s=whole_s)
    rng = case.rng("noise")
    rate_hz = rng.choice([130, 250] if kind == "ecg" else [64, 125])
    count, source = int(length_s * rate_hz), (coloured_noise, recorded_noise, strides)[number % 3]
    noise = source(rng, count, rate_hz).clip(-4, 4) + rng.choice([0.01, 0.1, 3]) * rng.standard_normal(count)
    noise = np.cumsum(noise) if number % 10 == 9 else noise
    return replace(case, leads=(np.round(noise * rng.choice([0.3, 50, 50, 50])),), rate_hz=rate_hz)


def slow_waves(number: int, length_s: float = 150, rate_hz: float = 64) -> Case:
    """A PPG with no pulse, whose noise is slow enough for its waves to come at a resting heart's rate."""
    case = no_heart(number + 1000, "ppg", length_s)
    rng = case.rng("slow waves")
    noise = ndimage.gaussian_filter1d(
        rng.standard_normal(int(length_s * rate_hz)), rng.uniform(0.06, 0.25) * rate_hz
    )
    noise += noise.std() * rng.choice([0, 0.01, 0.05]) * rng.standard_normal(len(noise))
    return replace(case, leads=(noise,), rate_hz=rate_hz)
