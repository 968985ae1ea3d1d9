"""Scores against the published labels, through the public interface."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from cases import Case, within

import beatline

NORMAL = list("NLR")
WINDOW_S = 300


def matched(truth_s: np.ndarray, found_s: np.ndarray, tolerance_s: float) -> tuple[list[int], list[int]]:
    """The indices of the one-to-one matches on each side."""
    left, right, j = [], [], 0
    for i, time_s in enumerate(truth_s.tolist()):
        while j < len(found_s) and found_s[j] < time_s - tolerance_s:
            j += 1
        if j < len(found_s) and found_s[j] <= time_s + tolerance_s:
            left.append(i)
            right.append(j)
            j += 1
    return left, right


def count_detections(case: Case, found_s: np.ndarray) -> Counter:
    found_s = found_s[~within(found_s, case.unscored_s)]
    hits = {f"within {ms}": len(matched(case.beats_s, found_s, ms / 1000 + 1e-9)[0]) for ms in (150, 50)}
    return Counter(hits | {"beats and marks": len(case.beats_s) + len(found_s)})


def f1_pct(counts: Counter, ms: int = 150) -> float:
    return 200 * counts[f"within {ms}"] / counts["beats and marks"]


def _sinus_windows(case: Case) -> Iterator[tuple[int, int, float, float]]:
    """Start, NN count, RMSSD and SDNN of each window in sinus rhythm whose intervals are 80% NN or more."""
    normal, closing_s = np.isin(case.symbols, NORMAL), case.beats_s[1:]
    nn_ms = np.where(normal[1:] & normal[:-1], np.diff(case.beats_s) * 1000, np.nan)
    for start_s in range(0, int(len(case.ecg) / case.rate_hz) - WINDOW_S + 1, WINDOW_S):
        part = slice(*closing_s.searchsorted([start_s, start_s + WINDOW_S]))
        known = np.isfinite(nn_ms[part])
        if known.mean() >= 0.8 and not within(closing_s[part], case.not_sinus_s).any():
            rmssd_ms = np.sqrt(np.nanmean(np.diff(nn_ms[part]) ** 2))
            yield start_s, known.sum(), rmssd_ms, np.nanstd(nn_ms[part], ddof=1)


def _marked(case: Case) -> tuple[beatline.Session, list]:
    session = beatline.from_arrays(ecg=case.ecg, rate_hz=case.rate_hz)
    session.mark_artifacts()
    exclusions = session.table("annotations").query("kind == 'exclude'")
    return session, exclusions[["start_s", "end_s"]].to_numpy().tolist()


def count_marking(case: Case) -> Counter:
    """After automatic marking alone: windows close to the reference's, and errors that the queue shows."""
    if not (windows := list(_sinus_windows(case))):
        return Counter()
    (session, excluded_s), counts = _marked(case), Counter(windows=len(windows))
    trends = session.table("trends", columns=["rmssd_ms", "sdnn_ms"]).set_index("start_s")
    for start_s, n_nn, rmssd_ms, sdnn_ms in windows:
        row = trends.loc[start_s]
        if row.n_nn >= 0.85 * n_nn:
            counts["RMSSD 5"] += abs(row.rmssd_ms / rmssd_ms - 1) < 0.05
            counts["RMSSD 10"] += abs(row.rmssd_ms / rmssd_ms - 1) < 0.1
            counts["SDNN 5"] += abs(row.sdnn_ms / sdnn_ms - 1) < 0.05
    spans_s, beats = [(start_s, start_s + WINDOW_S) for start_s, *_ in windows], session.table("beats")
    marks_s = beats.time_s.to_numpy()
    i, j = matched(case.beats_s, marks_s, 0.15)
    mislabelled = np.isin(case.symbols[i], NORMAL) != (beats.label.to_numpy()[j] == "N")
    wrong_s = np.r_[np.delete(case.beats_s, i), np.delete(marks_s, j), marks_s[j][mislabelled]]
    wrong_s, scored = (
        wrong_s[within(wrong_s, spans_s) & ~within(wrong_s, excluded_s)],
        within(case.beats_s, spans_s),
    )
    stops_s = session.table("review").time_s.to_numpy(float)
    stops_s = stops_s[within(stops_s, spans_s)][: int(0.02 * scored.sum())]
    shown = within(wrong_s, [(stop_s - 1, stop_s + 1) for stop_s in stops_s])
    return counts + Counter({"errors": len(wrong_s), "shown": int(shown.sum()), "scored": int(scored.sum())})


def count_noise(case: Case) -> Counter:
    """After automatic marking: the beats kept, and the exclusions against the scorers' masks."""
    session, excluded_s = _marked(case)
    marks_s, times_s = session.table("beats").time_s.to_numpy(float), np.arange(len(case.ecg)) / case.rate_hz
    kept_s, masks = (
        marks_s[~within(marks_s, excluded_s)],
        [within(times_s, s) for s in (excluded_s, case.noisy_s)],
    )
    return Counter(
        {
            "kept right": len(matched(case.beats_s, kept_s, 0.15)[0]),
            "kept and true": len(case.beats_s) + len(kept_s),
            "both masks": int((masks[0] & masks[1]).sum()),
            "either mask": int(masks[0].sum() + masks[1].sum()),
        }
    )


def marking_figures(counts: Counter) -> dict[str, str]:
    windows = f"of {counts['windows']} sinus windows"
    return {
        f"RMSSD within 5%, {windows}": f"{counts['RMSSD 5'] / counts['windows']:.0%}",
        "RMSSD within 10%": f"{counts['RMSSD 10'] / counts['windows']:.0%}",
        "SDNN within 5%": f"{counts['SDNN 5'] / counts['windows']:.0%}",
        "Beats left wrong": f"{counts['errors']} of {counts['scored']}",
        "Of those, shown by stops at 2% of beats": f"{counts['shown'] / counts['errors']:.0%}",
        "TELE, F1 of the beats kept": f"{200 * counts['kept right'] / counts['kept and true']:.1f}",
        "TELE, Dice of exclusions and masks": f"{2 * counts['both masks'] / counts['either mask']:.2f}",
    }
