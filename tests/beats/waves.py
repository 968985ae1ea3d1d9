"""Waveforms with known beats. They share nothing with the cases that the constants were fitted on."""

import numpy as np

import beatline
from beatline.plugins import Recording, Signal
from beatline.session.opening import from_recording

RATE_HZ = 250
# Delay, width and height of each wave.
NORMAL = [(-0.16, 0.022, 0.13), (-0.025, 0.008, -0.1), (0, 0.01, 1), (0.027, 0.009, -0.2), (0.26, 0.05, 0.3)]
ATRIAL = [(-0.12, 0.018, -0.1), *NORMAL[1:]]
VENTRICULAR = [(0, 0.03, -1.5), (0.26, 0.06, 0.6)]
BLOCK = [NORMAL[0], (0, 0.022, 0.9), (0.06, 0.025, -0.4), (0.3, 0.05, -0.25)]
PULSE = [(0.12, 0.06, 1), (0.36, 0.09, 0.45)]


def sinus_s(length_s=120.0, cycle_s=0.85, depth=0.03, seed=0, drift=0.0):
    rng, times_s = np.random.default_rng(seed), [0.6]
    while times_s[-1] < length_s - 2 * cycle_s - 0.4:
        swing = depth * np.sin(2 * np.pi * times_s[-1] / 4.6) + rng.normal(0, 0.006)
        swing += drift * np.sin(2 * np.pi * times_s[-1] / 110)
        times_s.append(times_s[-1] + cycle_s * (1 + swing))
    return np.array(times_s)


def draw(beats_s, shapes=NORMAL, rate_hz=RATE_HZ, noise=0.01, gains=None, length_s=None):
    """`shapes` is one list of waves, or a function from the beat's number to its list."""
    time_s = np.arange(int((length_s or beats_s[-1] + 0.8) * rate_hz)) / rate_hz
    values = np.random.default_rng(1).normal(0, noise, len(time_s))
    for number, beat_s in enumerate(beats_s):
        near = slice(*time_s.searchsorted([beat_s - 0.5, beat_s + 0.9]))
        for delay_s, width_s, height in shapes(number) if callable(shapes) else shapes:
            gain = height * (1 if gains is None else gains[number])
            values[near] += gain * np.exp(-0.5 * ((time_s[near] - beat_s - delay_s) / width_s) ** 2)
    return values


def with_ectopics(length_s=240):
    """Beats 40, 100, 160 and 220 are ventricular, and 70 is atrial."""
    beats_s, shapes = sinus_s(length_s), dict.fromkeys((40, 100, 160, 220), VENTRICULAR) | {70: ATRIAL}
    beats_s[[40, 100, 160, 220]] -= 0.28
    beats_s[70:] -= 0.27
    beats_s[71:] += 0.12
    return beats_s, draw(beats_s, lambda number: shapes.get(number, NORMAL))


def ecg_session(ecg, **settings):
    return beatline.from_arrays(ecg=ecg, rate_hz=RATE_HZ, settings=settings)


def session_of(*leads, marks=None):
    signals = tuple(Signal(f"ECG{number}", lead, RATE_HZ, "ecg") for number, lead in enumerate(leads, 1))
    return from_recording(Recording(signals, marks))


def marked(session):
    session.mark_artifacts()
    return session


def rmssd_ms(beats_s):
    return 1000 * np.sqrt(np.mean(np.diff(beats_s, 2) ** 2))


def annotations(session, kind):
    table = session.table("annotations")
    return table[table.kind == kind]


class Endless:
    """Samples that repeat a pattern, and remember the longest slice asked for."""

    def __init__(self, pattern, length):
        self.pattern, self.length, self.dtype, self.longest = pattern, length, pattern.dtype, 0

    def __len__(self):
        return self.length

    def __getitem__(self, part):
        first, past, _ = part.indices(self.length)
        self.longest = max(self.longest, past - first)
        return np.resize(np.roll(self.pattern, -first), past - first)
