"""Made rhythms, and the faults that a chest strap adds to true beats."""

import numpy as np
from corpus import nearest
from scipy import ndimage

LATEST = 0.82
"""As a share of the cycle. Cardiologists seldom call a later beat of normal shape premature."""
BLOCKED = "x"
"""A P wave that no QRS complex follows."""


def sinus_s(rng: np.random.Generator, count: int, cycle_s: float) -> np.ndarray:
    """Sinus intervals from rigid to a child's, with breathing, drift, sighs and vagal slowing."""
    breath_s = rng.uniform(2.5, 10) * max(cycle_s, 0.6)
    depth = rng.choice([0.01, 0.03, 0.06, 0.12, 0.2]) * min(cycle_s, 1) ** 1.5 * rng.uniform(0.6, 1.3)
    skew, unevenness, fine = (
        rng.uniform(0, 0.5),
        rng.uniform(0.1, 0.5),
        rng.uniform(0.02, 0.2) * depth + 0.002,
    )
    rr_s, phase, drift, swell = np.empty(count), 0.0, 0.0, 0.0
    for i, (a, b, c, d) in enumerate(rng.normal(size=(count, 4))):
        drift, swell = 0.93 * drift + a * (0.15 * depth + 0.003), 0.9 * swell + 0.2 * b
        swing = depth * (np.sin(phase) + skew * np.sin(2 * phase)) * np.exp(min(swell, 0.7))
        rr_s[i] = cycle_s * np.exp(drift + swing + c * fine)
        phase += 2 * np.pi * rr_s[i] / breath_s * (1 + unevenness * np.clip(d, -2, 2))
    return with_reflexes(rng, rr_s)


def with_reflexes(rng: np.random.Generator, rr_s: np.ndarray) -> np.ndarray:
    """True events that look like artifacts. The vagus slows the heart within a beat, and lets go slowly."""
    change = np.zeros(len(rr_s) + 30)
    for first in np.flatnonzero(rng.random(len(rr_s)) < rng.choice([0, 0.004, 0.015])):
        depth, count = rng.uniform(0.08, 0.4) * min(rr_s[first], 1), rng.integers(3, 12)
        slowing = depth * rng.uniform(0.3, 0.7) ** np.arange(8)
        if rng.random() < 0.5:
            # An arousal or a deep breath: the heart speeds up over several beats, and then rebounds.
            quickening = -depth * np.minimum(np.arange(1, count + 1) / rng.uniform(3, 7), 1)
            slowing = np.r_[quickening, [-depth / 2] * rng.integers(2), slowing * rng.uniform(0, 0.7)]
        change[first : first + len(slowing)] += slowing
    return rr_s * np.exp(change[: len(rr_s)])


def with_wobbles(rng: np.random.Generator, rr_s: np.ndarray) -> np.ndarray:
    """Beats that come a little early, and that cardiologists still call normal."""
    early = np.flatnonzero(rng.random(len(rr_s) - 1) < rng.choice([0, 0.01, 0.04]))
    share, rr_s = rng.uniform(0.03, 0.16, len(early)), rr_s.copy()
    rr_s[early] *= 1 - share
    rr_s[early + 1] *= 1 + share * rng.uniform(0.2, 1.1, len(early))
    return rr_s


def fibrillation_s(rng: np.random.Generator, count: int, cycle_s: float) -> np.ndarray:
    spread, memory, floor = rng.uniform(0.12, 0.3), rng.uniform(-0.1, 0.3), rng.uniform(0, 0.5)
    noise = rng.normal(size=count + 1)
    rr_s = floor + (1 - floor) * np.exp((noise[1:] + memory * noise[:-1]) * spread / (1 - floor))
    return np.maximum(cycle_s * rr_s, 0.28)


def with_ectopics(
    rng: np.random.Generator, rr_s: np.ndarray, kinds: str = "VA", drawn: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Beat times and symbols, with lone ectopic beats, couplets, runs, bigeminy and trigeminy.

    A waveform that will be `drawn` can show a pause to be real, and a barely early beat to be ventricular.
    """
    rates = {kind: rng.choice([0, 0.005, 0.03, 0.12]) for kind in kinds}
    coupling = {"V": rng.uniform(0.42, 0.97 if drawn else 0.88), "A": rng.uniform(0.52, 0.8)}
    scatter, repeat, run = (
        rng.choice([0.02, 0.04, 0.08]),
        rng.choice([0, 0, 0.3, 0.3, 0.85, 0.85, 1]),
        rng.choice([0, 0, 0, 0.3, 0.3, 0.8, 0.97]),
    )
    every, reset, pause_rate = rng.integers(1, 4), rng.uniform(0, 0.3), drawn * rng.choice([0, 0, 0.005])
    rr_s = rr_s.copy()
    local_s = np.convolve(np.pad(rr_s, 4, "edge"), np.ones(9) / 9, "valid")
    beats, due, i, resting = [(0.4, "N")], (-1, ""), 0, 0
    while i < len(rr_s) - 2:
        last_s, fired = beats[-1][0], [kind for kind in kinds if rng.random() < rates[kind]]
        kind = due[1] if due[0] == i else fired[0] if fired and due[0] < i else "N"
        if kind == "N":
            if rng.random() < pause_rate:
                beats.append((last_s := last_s + rr_s[i] * rng.choice([1, 1, rng.uniform(0.6, 10)]), BLOCKED))
            beats.append((last_s + rr_s[i], "N"))
            i += 1
            continue
        early_s = max(
            min(
                local_s[i] * (coupling[kind] + rng.normal(0, scatter)),
                (0.99 if drawn and kind == "V" else LATEST) * rr_s[i],
            ),
            0.26,
        )
        beats.append((last_s + early_s, kind))
        paced_s, unevenness = early_s * rng.uniform(0.75, 1), rng.choice([0.01, 0.03, 0.08])
        while rng.random() < (run if len(beats) > resting else 0):
            beats.append((beats[-1][0] + max(paced_s * rng.normal(1, unevenness), 0.28), kind))
        # A long tachycardia is followed by a longer rest from it, or the sinus rhythm would never be seen.
        resting = max(resting, len(beats) + int(4 * (beats[-1][0] - last_s - early_s) / paced_s))
        if kind == "A" or beats[-1][0] > last_s + early_s or rng.random() < 0.1:
            beats.append((beats[-1][0] + rr_s[i + 1] * (1 + reset * rng.uniform(0.5, 1.3)), "N"))
        elif rr_s[i] - early_s > 0.36 and rng.random() < 0.3:
            # An interpolated ventricular beat lets the next sinus beat through, a little late.
            beats.append((last_s + rr_s[i] + rng.uniform(0, 0.08), "N"))
        else:
            beats.append((last_s + rr_s[i] + rr_s[i + 1], "N"))
        i += 2
        rr_s[i : i + 1] *= 1 + (kind == "A") * reset * rng.uniform(0, 0.5)
        due = (i + every - 1, kind) if rng.random() < repeat else due
    return np.array([time_s for time_s, _ in beats]), np.array([symbol for _, symbol in beats])


def detector_faults(rng: np.random.Generator, marks_s: np.ndarray) -> np.ndarray:
    """Another detector's slips, on about one mark in fifty: missed, doubled, or put on another wave."""
    fault, cycles_s = (
        rng.choice(4, len(marks_s), p=[0.98, 0.008, 0.006, 0.006]),
        np.diff(marks_s, append=marks_s[-1]),
    )
    moved_s = marks_s + (fault == 3) * rng.choice([-1, 1], len(fault)) * rng.uniform(0.015, 0.07, len(fault))
    extra_s = (marks_s + cycles_s * rng.uniform(0.25, 0.75, len(fault)))[fault == 2]
    return np.unique(np.r_[moved_s[fault != 1], extra_s].clip(marks_s[0], marks_s[-1]))


def strap_faults(rng: np.random.Generator, beats_s: np.ndarray, share: float) -> np.ndarray:
    """Marks in which about this share of the beats is missed, doubled or mistimed, alone or in runs."""
    marks_s, i, longest = [], 0, rng.choice([2, 4, 4, 7])
    mix, cycles_s = rng.dirichlet([3, 3, 3, 0.4]), np.diff(beats_s, append=2 * beats_s[-1] - beats_s[-2])
    while i < len(beats_s):
        if i == 0 or rng.random() > 2 * share / longest:
            marks_s.append(beats_s[i])
            i += 1
            continue
        fault, part = rng.choice(4, p=mix), slice(i, i + rng.integers(1, longest))
        at_s, cycle_s = beats_s[part], cycles_s[part]
        if fault == 1:
            marks_s += [*at_s, *(at_s + rng.uniform(0.2, 0.7, len(at_s)) * cycle_s)]
        elif fault == 2:
            marks_s += list(
                at_s + rng.choice([-1, 1], len(at_s)) * rng.uniform(0.15, 0.4, len(at_s)) * cycle_s
            )
        elif fault == 3:
            marks_s += list(rng.uniform(at_s[0], at_s[-1] + cycle_s[-1], rng.integers(2 * len(at_s) + 1)))
        i = part.stop
    return np.unique(np.round(marks_s, 3))


def partly_repaired(rng: np.random.Generator, marks_s: np.ndarray, beats_s: np.ndarray) -> np.ndarray:
    """As marking leaves a list: most split cycles joined, some wrongly, and most doubled ones halved."""
    cycle_s = np.interp(marks_s, beats_s[1:], ndimage.median_filter(np.diff(beats_s), 9))
    between = np.diff(marks_s, prepend=-np.inf) + np.diff(marks_s, append=np.inf)
    true = np.abs(beats_s[nearest(beats_s, marks_s)] - marks_s) < 0.002
    deleted = (between < 1.3 * cycle_s) & (rng.random(len(marks_s)) < np.where(true, 0.04, 0.85))
    marks_s, cycle_s = marks_s[~deleted], cycle_s[~deleted]
    doubled = (np.abs(np.diff(marks_s) / cycle_s[1:] - 2) < 0.25) & (rng.random(len(marks_s) - 1) < 0.9)
    return np.union1d(marks_s, (marks_s[1:] + marks_s[:-1])[doubled] / 2)
