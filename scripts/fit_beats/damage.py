"""Real and made noise, added to waveforms whose beats are known."""

from dataclasses import replace

import numpy as np
from corpus import Case, noises
from scipy import signal

from beatline.util.arrays import as_spans


def coloured_noise(
    rng: np.random.Generator, count: int, rate_hz: float, band_hz: tuple | None = None
) -> np.ndarray:
    """Muscle, motion or electrode noise with a standard deviation of 1."""
    choice = rng.integers(4)
    band_hz = band_hz or [(15, 0.45 * rate_hz), (0.5, 6), (1, 15), (0.5, 10)][choice]
    drive = rng.standard_normal(count) * (rng.random(count) < 1.5 / rate_hz if choice == 3 else 1)
    noise = signal.sosfilt(signal.butter(2, band_hz, "band", fs=rate_hz, output="sos"), drive)
    return noise / (noise.std() + 1e-12)


def recorded_noise(rng: np.random.Generator, count: int, rate_hz: float) -> np.ndarray:
    noise = noises()[rng.choice(6, p=[0.23, 0.23, 0.22, 0.22, 0.05, 0.05])]
    at = (rng.integers(len(noise)) + np.arange(count) * 360 / rate_hz * rng.uniform(0.8, 1.25)) % (
        len(noise) - 1
    )
    low, part = int(at.min()), noise[int(at.min()) : int(at.max()) + 2]
    piece = np.interp(at - low, np.arange(len(part)), part)
    return rng.choice([-1, 1]) * (piece - piece.mean()) / piece.std()


def strides(rng: np.random.Generator, count: int, rate_hz: float) -> np.ndarray:
    """The swing and jolts of walking or running: harmonics of a pace that wanders a little."""
    pace_hz = rng.uniform(0.7, 1.6) * (
        1 + rng.uniform(0.005, 0.06) * coloured_noise(rng, count, rate_hz, (0.05, 0.6)).clip(-3, 3)
    )
    phase, fall = 2 * np.pi * np.cumsum(pace_hz) / rate_hz, rng.uniform(0.3, 1.5)
    swing = sum(rng.exponential() * k**-fall * np.sin(k * phase + rng.uniform(0, 7)) for k in range(1, 8))
    swing = swing / swing.std() + rng.uniform(0.05, 0.5) * coloured_noise(rng, count, rate_hz, (0.3, 8))
    return swing / swing.std()


def qrs_height(case: Case, lead: np.ndarray) -> float:
    reach = np.arange(
        -round(0.06 * case.rate_hz * case.time_scale), round(0.06 * case.rate_hz * case.time_scale)
    )
    at = np.round(case.beats_s[:, None] * case.rate_hz).astype(int) + reach
    return float(np.nanmedian(np.ptp(lead[at.clip(0, len(lead) - 1)], axis=1)))


def _noise(rng: np.random.Generator, case: Case, count: int) -> np.ndarray:
    rate_hz, draw = case.rate_hz * case.time_scale, rng.random()
    if case.kind == "ecg":
        return (recorded_noise if draw < 0.75 else strides if draw < 0.85 else coloured_noise)(
            rng, count, rate_hz
        )
    if draw < 0.25:
        return coloured_noise(rng, count, rate_hz, (rng.uniform(0.2, 1), rng.uniform(2, 8)))
    return (strides if draw < 0.85 else recorded_noise)(rng, count, rate_hz)


def noisy(case: Case, rng: np.random.Generator, loudest: float = 1.0) -> Case:
    """Bursts of noise, from barely visible to larger than the beats. Each lead gets its own."""
    leads, spans_s, second = [], [], case.rate_hz * case.time_scale
    calm_s, longest_s = rng.choice([10, 30, 70]), rng.choice([2, 6, 20, 20, 60])
    for lead in case.leads:
        lead, first = lead.copy(), int(rng.uniform(0, calm_s) * second)
        size, least = (
            (0.6 * qrs_height(case, lead), 0.08) if case.kind == "ecg" else (3.5 * np.nanstd(lead), 0.05)
        )
        while (count := min(int(rng.uniform(0.5, longest_s) * second), len(lead) - first)) > second / 3:
            envelope = signal.windows.tukey(count, rng.uniform(0.05, 0.5))
            level = loudest * size * least ** rng.random() ** (1 if case.kind == "ecg" else 1.7)
            lead[first : first + count] += level * envelope * _noise(rng, case, count)
            if not leads:
                spans_s.append((first / case.rate_hz, (first + count) / case.rate_hz))
            first += count + int(rng.uniform(0.2, 1) * calm_s * second)
        leads.append(lead)
    return replace(case, origin=f"{case.origin}, noise", leads=tuple(leads), damaged_s=as_spans(spans_s))


def turned(case: Case, rng: np.random.Generator) -> Case:
    """A lead between the two that were recorded, which gives real beats shapes that no recording has.

    In some cases its axis jumps or drifts, as with a change of posture, and the beats stay normal.
    """
    time_s = np.arange(len(case.leads[0])) / case.rate_hz
    turns_s = np.cumsum(rng.uniform(10, 150, 60))
    knots_s = (turns_s[:, None] + [0, 1] * rng.choice([0.3, 2, 8], (60, 1))).ravel()
    angles = rng.uniform(0, 2 * np.pi) + rng.choice([0, 0.4, 0.9]) * rng.normal(size=61)
    angle = np.interp(time_s, knots_s, angles.repeat(2)[1:-1])
    first, second = (lead - np.nanmedian(lead) for lead in case.leads[:2])
    lead = first * np.cos(angle) + second * np.sin(angle)
    return replace(case, origin="turned", leads=(lead.astype(np.float32),))


def with_tall_t_waves(case: Case, rng: np.random.Generator) -> Case:
    lead, cycle_s = case.leads[0].copy(), np.median(np.diff(case.beats_s))
    height = rng.choice([-1, 1, 1]) * rng.uniform(0.6, 2.4) * qrs_height(case, lead)
    delay_s, width_s = rng.uniform(0.24, 0.33) * min(cycle_s, 1.1) ** 0.5, rng.uniform(0.035, 0.065)
    offsets = np.arange(-int(4 * width_s * case.rate_hz), int(4 * width_s * case.rate_hz))
    for top in (case.beats_s + delay_s) * case.rate_hz:
        at = (int(top) + offsets).clip(0, len(lead) - 1)
        lead[at] += height * rng.normal(1, 0.03) * np.exp(-0.5 * ((at - top) / case.rate_hz / width_s) ** 2)
    return replace(case, origin="tall T", leads=(lead,))


def with_spikes(case: Case, rng: np.random.Generator) -> Case:
    """Stimuli as a monitor smears them: before each beat, as in atrial pacing, or at their own rate."""
    lead, offsets_s = case.leads[0].copy(), np.arange(-0.1, 0.1, 1 / case.rate_hz)
    width_s, turn = rng.uniform(0.003, 0.016), rng.choice([0, np.pi]) + rng.normal(0, 0.5)
    spike = np.exp(-0.5 * (offsets_s / width_s) ** 2) * np.cos(
        turn + offsets_s * rng.uniform(0, 0.25) / width_s * 2 * np.pi
    )
    # The monitor's high-pass filter gives back the spike's area as a slow tail.
    tail = (offsets_s > 0) * np.exp(-offsets_s / rng.uniform(0.015, 0.05))
    spike -= rng.uniform(0, 1) * tail * spike.sum() / tail.sum()
    spike *= qrs_height(case, lead) * np.exp(rng.uniform(-0.7, 1.5)) / np.ptp(spike)
    paced_s = case.beats_s - rng.uniform(0.18, 0.36) + rng.normal(0, 0.003, len(case.beats_s))
    is_paced = rng.random() < 0.75
    times_s = paced_s if is_paced else np.arange(0.5, case.duration_s, rng.uniform(0.7, 4))
    for first in (times_s[(times_s > 0.2) & (times_s < case.duration_s - 0.2)] * case.rate_hz).astype(int):
        lead[first - len(spike) // 2 :][: len(spike)] += spike * rng.normal(1, 0.1)
    return replace(case, origin="paced" if is_paced else "spikes", leads=(lead,))
