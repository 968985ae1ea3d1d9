"""Made recordings from real beats: on a made rhythm, or in their own recording with a few of them altered."""

from dataclasses import replace

import numpy as np
from corpus import NORMAL, Case
from damage import coloured_noise, qrs_height
from rhythms import BLOCKED
from scipy import signal
from simulation import made_rhythm, with_waveform

VISIBLE_P = 1.3
"""A P wave is only altered where it is so many times the size of what varies around it."""


def _cut_out(case: Case, beats_s: np.ndarray, offsets_s: np.ndarray) -> np.ndarray:
    """A row for each beat, which fades in from zero and out to it."""
    lead = case.leads[0]
    rows = np.interp((beats_s[:, None] + offsets_s) * case.rate_hz, np.arange(len(lead)), lead)
    rows -= np.linspace(rows[:, :10].mean(axis=1), rows[:, -10:].mean(axis=1), rows.shape[1]).T
    return np.nan_to_num(rows) * signal.windows.tukey(rows.shape[1], 0.15) / qrs_height(case, lead)


def spliced(host: Case, donor: Case, number: int, length_s: float = 200, rate_hz: float = 250) -> Case | None:
    """The host's real normal beats on a made rhythm, with the donor's ventricular beats among them."""
    rr_s, normal, count = np.diff(host.beats_s), np.isin(host.symbols, NORMAL), 300
    apart = normal[1:-1] & (rr_s[:-1] > 0.66) & (rr_s[1:] > 0.66)
    if apart.sum() < count:
        return None
    case = made_rhythm(f"{host.name} spliced {number}", length_s, drawn=True, cycles_s=(0.62, 1.2))
    rng, offsets_s = case.rng("splice"), np.arange(-0.3, 0.5, 1 / rate_hz)
    first, p_wave = rng.integers(apart.sum() - count + 1), np.clip((-0.05 - offsets_s) / 0.05, 0, 1)
    normals = _cut_out(host, host.beats_s[1:-1][apart][first : first + count], offsets_s)
    normals *= 1 - p_wave * len(case.fibrillation_s)
    ectopics = _cut_out(donor, donor.beats_s[donor.symbols == "V"][:200], offsets_s)
    ectopics *= (
        rng.choice([-1, 1]) * np.exp(rng.uniform(-0.6, 0.9)) * np.clip((offsets_s + 0.14) / 0.05, 0, 1)
    )
    symbols, beats_s = case.symbols.copy(), np.round(case.beats_s * rate_hz) / rate_hz
    ecg, p_change = np.zeros(int((beats_s[-1] + 0.8) * rate_hz)), min(rng.uniform(-1.8, 0.8), 0)
    fusion_rate, escape_rate = (
        rng.choice([0, 0.01, 0.03]),
        rng.choice([0, 0.05]) * (not len(case.fibrillation_s)),
    )
    late = np.diff(beats_s, prepend=0) > np.quantile(np.diff(beats_s), 0.85)
    for beat, beat_s in enumerate(beats_s):
        row, ectopic = normals[beat % count], ectopics[rng.integers(len(ectopics))]
        if symbols[beat] == "N" and rng.random() < fusion_rate:
            share = rng.uniform(0.15, 0.6)
            row, symbols[beat] = row * (1 - share * (1 - p_wave)) + share * ectopic, "F"
        elif symbols[beat] == "N" and beat and late[beat] and rng.random() < escape_rate:
            row, symbols[beat] = row * (1 - p_wave * rng.uniform(0.8, 1.5)), "j"
        changed = {"V": ectopic, "A": row * (1 + p_change * p_wave), BLOCKED: row * p_wave}
        ecg[round((beat_s - 0.3) * rate_hz) :][: len(offsets_s)] += changed.get(symbols[beat], row)
    ecg += coloured_noise(rng, len(ecg), rate_hz).clip(-4, 4) * rng.uniform(0.003, 0.02)
    case = replace(case, person=host.person, origin="spliced", beats_s=beats_s, symbols=symbols)
    return with_waveform(case, "ecg", ecg, rate_hz)


def with_subtle_beats(host: Case, donor: Case) -> Case | None:
    """The host's own recording, with some normal beats turned into fusion, escape and late atrial beats.

    These are the beats that marking misses, and only a few people of the corpus have them.
    """
    rng, rate_hz, lead = host.rng("subtle beats"), host.rate_hz, host.leads[0].copy()
    offsets = np.arange(round(-0.3 * rate_hz), round(0.5 * rate_hz))
    offsets_s, rr_s, symbols = offsets / rate_hz, np.diff(host.beats_s), host.symbols.copy()
    normal = np.isin(symbols, NORMAL)
    beats = np.flatnonzero((normal[:-2] & normal[1:-1] & normal[2:])[1:-1]) + 2
    if len(beats) < 100 or np.isnan(lead).any():
        return None
    height, p_wave = qrs_height(host, lead), np.clip((-0.05 - offsets_s) / 0.04, 0, 1)
    rows = height * _cut_out(host, host.beats_s[beats], offsets_s)
    ventricular_s = donor.beats_s[donor.symbols == "V"][:200]
    ectopics = height * _cut_out(donor, ventricular_s, offsets_s) * np.clip((offsets_s + 0.14) / 0.05, 0, 1)
    steps_s = rr_s[beats - 1] - rr_s[beats - 2]
    early, late = steps_s < np.quantile(steps_s, 0.05), steps_s > np.quantile(steps_s, 0.93)
    fusion_rate, escape_rate, atrial_rate = rng.choice([0, 1, 3], 3) * [0.007, 0.05, 0.05]
    p_share = rng.uniform(-1, 0.3)
    for n, (beat, draw) in enumerate(zip(beats, rng.random(len(beats)), strict=True)):
        near = rows[max(n - 8, 0) : n + 9]
        usual = np.median(near, axis=0)
        p_size, p_noise = (np.std(part[..., p_wave == 1]) for part in (usual, near - usual))
        if draw < fusion_rate and not late[n]:
            ectopic = np.roll(
                ectopics[rng.integers(len(ectopics))], round(rng.uniform(-0.03, 0.01) * rate_hz)
            )
            change, symbols[beat] = rng.uniform(0.12, 0.6) * (ectopic - usual * (1 - p_wave)), "F"
        elif p_size > VISIBLE_P * p_noise and draw < escape_rate * late[n]:
            change, symbols[beat] = -usual * p_wave * rng.uniform(0.9, 1.5), "j"
        elif p_size > VISIBLE_P * p_noise and draw < atrial_rate * early[n]:
            change, symbols[beat] = usual * p_wave * (p_share - 1), "A"
        else:
            continue
        lead[(round(host.beats_s[beat] * rate_hz) + offsets).clip(0, len(lead) - 1)] += change
    return replace(host, origin="subtle", leads=(lead,), symbols=symbols)
