"""Simulated ECGs with what the records lack: rates of 35 to 200, tall T waves, large sinus arrhythmia,
blocked P waves, steps in gain and leads that come off."""

from collections.abc import Iterator

import numpy as np
from cases import Case, coloured_noise, qrs_height
from scipy import signal

BLOCKED = "x"


def _rhythm(
    rng: np.random.Generator, length_s: float, cycle_s: float, fibrillating: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Sinus rhythm from rigid to a child's, or fibrillation, with ectopic beats, runs and pauses."""
    breath_s = rng.uniform(2.5, 9) * max(cycle_s, 0.7)
    depth = rng.choice([0.01, 0.04, 0.1, 0.2]) * min(cycle_s, 1) ** 1.5 * rng.uniform(0.6, 1.3)
    rates = rng.choice([0, 0, 0.02, 0.12], 4) * [2, not fibrillating, 0.2, 0.4] * (cycle_s > 0.45)
    again = {"V": [rng.choice([0, 0, 0.4, 0.8]), 0, 0, 0], "A": [0, rng.choice([0, 0, 0.4, 0.8]), 0, 0]}
    times_s, symbols, phase, drift, owed_s = [0.4], ["N"], 0.0, 0.0, 0.0
    stirred, surge = 0, 0.0
    while times_s[-1] < length_s - 3:
        # A sigh or an arousal speeds the heart over a few beats, and it slows again abruptly.
        stirred = stirred + 1 if 0 < stirred < rng.integers(4, 14) else int(rng.random() < 0.015)
        surge = max(surge - rng.uniform(0.3, 1.3) * min(depth + 0.02, 0.12), -0.4) if stirred else 0.4 * surge
        drift = 0.9 * drift + rng.normal(0, 0.2 * depth + 0.003)
        swing = depth * np.sin(phase) * (1 + 0.5 * np.sin(phase / 7.3)) + rng.normal(0, 0.2 * depth + 0.003)
        rr_s = cycle_s * np.exp(drift + surge + swing + fibrillating * rng.normal(0, 0.3))
        chances = rates if symbols[-1] == "N" else again.get(symbols[-1], [0] * 4)
        symbol = ["V", "A", "pause", BLOCKED, "N"][np.searchsorted(np.cumsum(chances), rng.random())]
        if symbol == "A" and symbols[-1] == "A":
            rr_s = max(cycle_s * rng.uniform(0.5, 0.7), 0.3)
        elif symbol == "V":
            early_s = max(rr_s * rng.uniform(0.45, 0.95), 0.3)
            rr_s, owed_s = early_s, max(rr_s - early_s, 0)
        elif symbol == "A":
            rr_s, owed_s = max(rr_s * rng.uniform(0.55, 0.88 - depth), 0.3), rng.uniform(0, 0.25) * cycle_s
        else:
            rr_s, owed_s = rr_s * (rng.uniform(1.7, 4) if symbol == "pause" else 1) + owed_s, 0.0
        phase += 2 * np.pi * rr_s / breath_s * rng.uniform(0.7, 1.3)
        times_s.append(times_s[-1] + max(rr_s, 0.26))
        symbols.append(symbol.replace("pause", "N"))
    return np.array(times_s[:-1]), np.array(symbols[:-1])


def _waves(rng: np.random.Generator, cycle_s: float, wide: bool) -> np.ndarray:
    """Rows of delay, width and height: P, Q, R, S and T."""
    width_s = rng.uniform(0.016, 0.035) if wide else rng.uniform(0.007, 0.015)
    root = min(cycle_s, 1.2) ** 0.5
    t_height = (
        -rng.uniform(0.2, 0.7) if wide else rng.choice([0.3, 0.3, -0.4, 0.8, 1.5]) * rng.uniform(0.4, 1)
    )
    return np.array(
        [
            [-rng.uniform(0.13, 0.24) * root, rng.uniform(0.018, 0.028), rng.uniform(-0.08, 0.25)],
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
    shapes = {"N": [normal], "A": [normal.copy()], BLOCKED: [normal.copy()]}
    shapes["A"][0][0, 2] *= rng.uniform(-1, 1)
    shapes[BLOCKED][0][1:, 2] = 0
    shapes["V"] = [_waves(rng, cycle_s, wide=rng.random() < 0.8) for _ in range(rng.integers(1, 5))]
    for waves in shapes["V"]:
        waves[:, 2] *= np.r_[0, np.ones(4)] * rng.choice([-1, 1]) * np.exp(rng.uniform(-1.3, 1.5))
    ecg, sway = np.zeros(len(time_s)), rng.uniform(0, 0.25)
    for beat_s, symbol in zip(beats_s, symbols, strict=True):
        near = slice(*time_s.searchsorted([beat_s - 0.4, beat_s + 0.7]))
        waves = shapes[symbol][rng.integers(len(shapes[symbol]))].copy()
        waves[:, 2] *= 1 + sway * np.sin(1.4 * beat_s + np.array([0, 0, 0, 1, 0])) + rng.normal(0, 0.03, 5)
        delay_s, width_s, height = waves.T[:, :, None]
        ecg[near] += (height * np.exp(-0.5 * ((time_s[near] - beat_s - delay_s) / width_s) ** 2)).sum(axis=0)
    return ecg


def simulated(count: int, length_s: float = 150, rate_hz: float = 250) -> Iterator[Case]:
    time_s = np.arange(int(length_s * rate_hz)) / rate_hz
    for number in range(count):
        rng = np.random.default_rng(number)
        fibrillating = rng.random() < 0.15
        cycle_s = np.exp(rng.uniform(np.log(0.3), np.log(1.1 if fibrillating else 1.7)))
        beats_s, symbols = _rhythm(rng, length_s, cycle_s, fibrillating)
        ecg = _drawn(rng, time_s, beats_s, symbols, fibrillating)
        lead_off = (time_s > 60) & (time_s < 60 + rng.uniform(5, 30)) & (rng.random() < 0.25)
        ecg[lead_off] = 0
        for _ in range(2):
            noise = coloured_noise(rng, len(ecg), rate_hz).clip(-4, 4)
            ecg += noise * np.exp(rng.uniform(np.log(0.003), np.log(0.05)))
        ecg *= np.where(time_s > 110, np.exp(rng.uniform(-2.5, 2.5)) if rng.random() < 0.3 else 1, 1)
        kept = ~lead_off[(beats_s * rate_hz).astype(int)] & (symbols != BLOCKED)
        off_s = [(60, time_s[lead_off][-1])] if lead_off.any() else []
        edges_s = [(edge_s - 0.4, edge_s + 0.4) for span in off_s for edge_s in span]
        irregular_s = [(0, length_s)] * fibrillating
        yield Case(
            f"s{number}", "simulated", ecg, rate_hz, beats_s[kept], symbols[kept], edges_s, off_s, irregular_s
        )


def lead_off(count: int, length_s: float = 200, rate_hz: float = 250) -> Iterator[Case]:
    """No heart at all: noise, some of it only a few steps of the converter high."""
    for number in range(count):
        rng, samples = np.random.default_rng(number), int(length_s * rate_hz)
        noise = coloured_noise(rng, samples, rate_hz).clip(-4, 4) * rng.random() + rng.standard_normal(
            samples
        )
        ecg, nowhere_s = np.round(noise * rng.choice([0.2, 1, 50])), np.array([-9.0])
        yield Case(
            f"o{number}", "simulated", ecg, rate_hz, nowhere_s, np.array(["N"]), noisy_s=[(0, length_s)]
        )


def _cut_out(case: Case, beats_s: np.ndarray) -> np.ndarray:
    """Rows from 0.3 s before each beat to 0.5 s after, which fade in from zero and out to it."""
    at = np.round(beats_s * case.rate_hz).astype(int)[:, None] + np.arange(-108, 180)
    rows = case.ecg[at.clip(0, len(case.ecg) - 1)]
    rows = rows - np.linspace(rows[:, :15].mean(axis=1), rows[:, -15:].mean(axis=1), rows.shape[1]).T
    return rows * signal.windows.tukey(rows.shape[1], 0.15) / qrs_height(case)


def spliced(host: Case, donor: Case, rng: np.random.Generator, length_s: float = 200) -> Case | None:
    """The host's real normal beats on a simulated rhythm, with the donor's ventricular beats among them."""
    rr_s, normal = np.diff(host.beats_s), np.isin(host.symbols, list("NLR"))
    apart = normal[1:-1] & (rr_s[:-1] > 0.66) & (rr_s[1:] > 0.66)
    if apart.sum() < 400:
        return None
    first = rng.integers(apart.sum() - 399)
    normals = _cut_out(host, host.beats_s[1:-1][apart][first : first + 400])
    ectopics = _cut_out(donor, donor.beats_s[donor.symbols == "V"][:200])
    ectopics *= rng.choice([-1, 1]) * np.exp(rng.uniform(-0.5, 0.5)) * np.clip(np.arange(288) / 20 - 3, 0, 1)
    beats_s, symbols = _rhythm(rng, length_s, rng.uniform(0.62, 1.2), False)
    ecg, p_wave = np.zeros(int(length_s * host.rate_hz)), np.clip(4.6 - np.arange(288) / 20, 0, 1)
    p_change = rng.uniform(-1.8, 0.3)
    for number, beat_s in enumerate(beats_s):
        row, ectopic = normals[number % 400], ectopics[rng.integers(len(ectopics))]
        if symbols[number] == "N" and rng.random() < 0.01:
            share = rng.uniform(0.35, 0.7)
            row, symbols[number] = row * (1 - share * (1 - p_wave)) + share * ectopic, "F"
        changed = {"V": ectopic, "A": row * (1 + p_change * p_wave), BLOCKED: row * p_wave}
        ecg[round(beat_s * host.rate_hz) - 108 :][:288] += changed.get(symbols[number], row)
    ecg += coloured_noise(rng, len(ecg), host.rate_hz).clip(-4, 4) * rng.uniform(0.003, 0.02)
    kept = symbols != BLOCKED
    return Case(host.subject, "spliced", ecg, host.rate_hz, beats_s[kept], symbols[kept])
