"""R-wave detection.

Bursts of energy near 12 Hz are candidates. Each is weighed against the beats around it by height, shape
and timing, in two rounds, the second with the beats that the first found. Every step looks a bounded time
each way, so the marks do not depend on where the signal is cut into pieces.
"""

import numpy as np

from beatline.arrays import Bools, Floats, Ints
from beatline.beats import kernels, polarity, rolling
from beatline.beats.candidates import CELL_S, LIKENESS, REFRACTORY_S, Candidates
from beatline.beats.kernels import compiled
from beatline.beats.network import Network, fitted
from beatline.beats.traces import Trace, ecg_trace
from beatline.parallel import in_threads
from beatline.session.recording import Signal

MARGIN_CELLS = 48
SETTLED = 4.0
"""Log odds beyond which a candidate is not weighed again."""
TURNING = 0.2
"""How far the beats must lean the other way before the lead counts as having turned over."""


def detect_r_waves(signal: Signal, time_scale: float) -> Floats:
    """The times of the R-waves in seconds."""
    trace, network = ecg_trace(signal, time_scale), fitted("r_waves")
    pieces = trace.pieces(trace.samples(CELL_S))
    found = in_threads(
        lambda piece: _peaks(trace, network, *piece), pieces, f"Finding beats in {signal.name}"
    )
    up_s, down_s, leaning, likeness = np.concatenate([np.empty((4, 0)), *found], axis=1)
    usual = rolling.quantile(leaning, 61)
    times_s = np.sort(np.where(polarity.points_up(leaning, usual, likeness, _lead_up(usual)), up_s, down_s))
    # Two bursts of one wide complex can lead to the same peak.
    return times_s[np.diff(times_s, prepend=-np.inf) > 0.6 * REFRACTORY_S * time_scale]


def candidates_in(trace: Trace, first: int, past: int) -> tuple[int, Candidates]:
    """The candidates in a range and its margins, and where in the trace their samples start."""
    cell = trace.samples(CELL_S)
    start, end = first - MARGIN_CELLS * cell, (-(-past // cell) + MARGIN_CELLS) * cell
    return start, Candidates.of(trace, trace.read(start, end, kernels.correlate))


def choose_beats(candidates: Candidates, network: Network, rounds: int = 2) -> Ints:
    beats, odds = candidates.obvious(), np.zeros(len(candidates.at))
    for _ in range(rounds):
        asked = np.flatnonzero(np.abs(odds) < SETTLED)
        odds[asked] = network.log_odds(candidates.evidence(asked, beats))
        beats = kernels.strongest(candidates.at, odds, 0.0, REFRACTORY_S * candidates.second)
    return beats


def _peaks(trace: Trace, network: Network, first: int, past: int) -> Floats:
    """Rows: the times of each beat's two peaks, which way it leans, and its likeness to its neighbours."""
    start, candidates = candidates_in(trace, first, past)
    beats = choose_beats(candidates, network)
    own = beats[slice(*candidates.at[beats].searchsorted([first - start, past - start]))]
    at, wave = candidates.at[own], candidates.wave
    tops, bottoms = _extremes(wave, at, trace.samples(polarity.SEARCH_S))
    reach = trace.samples(polarity.LOBE_S)
    return np.array(
        [
            trace.time_s(start + tops + kernels.lobe_centres(wave, tops, 1.0, reach)),
            trace.time_s(start + bottoms + kernels.lobe_centres(wave, bottoms, -1.0, reach)),
            polarity.leaning(np.fmax(wave[tops], 0), np.fmax(-wave[bottoms], 0)),
            candidates.evidence(own, beats)[LIKENESS],
        ]
    )


@compiled
def _extremes(wave: Floats, at: Ints, reach: int) -> tuple[Ints, Ints]:
    tops, bottoms = at.copy(), at.copy()
    for i in range(len(at)):
        for k in range(at[i] - reach, at[i] + reach + 1):
            if wave[k] > wave[tops[i]]:
                tops[i] = k
            if wave[k] < wave[bottoms[i]]:
                bottoms[i] = k
    return tops, bottoms


def _lead_up(usual: Floats) -> Bools:
    """The way the lead last clearly pointed, so that marks do not flit between two like peaks."""
    clear = np.flatnonzero(np.abs(usual) > TURNING)
    if not len(clear):
        return np.full(len(usual), usual.sum() > 0)
    return usual[clear[(np.searchsorted(clear, np.arange(len(usual)), "right") - 1).clip(0)]] > 0
