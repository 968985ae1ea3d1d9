"""What each model is fitted on. Every case is seeded by its name, and stays in its person's fold."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from corpus import NORMAL, Case, recordings
from damage import noisy, turned, with_spikes, with_tall_t_waves
from rhythms import partly_repaired, strap_faults, with_ectopics, with_reflexes, with_wobbles
from simulation import made_ecg, made_ppg, made_rhythm, no_heart, slow_waves
from splicing import spliced, with_subtle_beats

from beatline.util.arrays import runs

WITH_BEATS = ("healthy", "patients", "bedside", "small hearts")
MADE = 0.3
"""The weight of a made case. Its beats are plentiful, and less varied than real ones."""
UNTYPED = 0.5
"""The weight of a reference that has no beat types, and so calls some ectopic beats normal."""


def _one_lead(case: Case, lead: int = 0) -> Case:
    return replace(case, name=case.name + " second lead" * lead, leads=case.leads[lead : lead + 1])


def _excerpt(case: Case, purpose: str, length_s: float) -> Case:
    rng, length_s = case.rng(purpose), length_s * case.time_scale
    return case.excerpt(rng.uniform(0, max(case.duration_s - length_s, 0)), length_s, rng.uniform(0.8, 1.3))


def _weighted(case: Case, weight: float = 1.0) -> Case:
    return replace(case, weight=weight * (1 if case.typed or case.origin.startswith("healthy") else UNTYPED))


def _spliced(hosts: list[Case]) -> Iterator[Case]:
    donors = [case for case in hosts if (case.symbols == "V").sum() >= 10]
    for host in hosts:
        near = [donor for donor in donors if donor.fold == host.fold]
        for number in range(3):
            if case := spliced(host, near[host.rng(f"donor {number}").integers(len(near))], number):
                yield case


@cache
def ecg_cases() -> list[Case]:
    real = recordings(*WITH_BEATS)
    first, paired = [_one_lead(case) for case in real], [case for case in real if len(case.leads) > 1]
    second = [_one_lead(case, 1) for case in paired]
    known = [case for case in first + second if case.origin != "bedside" or "?" not in case.symbols]
    healthy = [case for case in known if case.origin == "healthy"]
    made = [made_ecg(number) for number in range(400)]
    made += _spliced([case for case in known if case.profile == "standard" and not len(case.not_sinus_s)])
    parts = [_excerpt(case, "noise", 300) for case in known]
    parts += [_excerpt(case, f"noise {number}", 400) for case in healthy for number in range(4)]
    tall = [
        with_tall_t_waves(_excerpt(c, "T", 120), c.rng("T waves"))
        for c in known[::3]
        if c.profile == "standard"
    ]
    spiked = [
        with_spikes(_excerpt(c, "spikes", 100), c.rng("stimuli"))
        for c in known[1::2]
        if c.profile == "standard"
    ]
    return [
        *map(_weighted, first),
        *(_weighted(case, 0.5) for case in second),
        *(_weighted(_excerpt(case, "speed", 900), 0.6) for case in known if case.origin == "patients"),
        *(_weighted(replace(_excerpt(case, "slips", 400), origin="slips"), 0.4) for case in known),
        *(replace(case, weight=2) for case in recordings("dry", "graded")),
        *(_weighted(noisy(case, case.rng("bursts")), 0.6) for case in parts),
        *(
            _weighted(noisy(case, case.rng("bursts"), 0.5) if n % 4 == 0 else case, MADE)
            for n, case in enumerate(made)
        ),
        *(_weighted(case, MADE) for case in tall + spiked),
        *(_weighted(no_heart(number, "ecg"), MADE) for number in range(45)),
    ]


def _subtle(hosts: list[Case]) -> Iterator[Case]:
    donors = [case for case in hosts if (case.symbols == "V").sum() >= 10]
    for host in hosts:
        near = [host] if host in donors else [donor for donor in donors if donor.fold == host.fold]
        donor = near[host.rng("subtle donor").integers(len(near))]
        if case := with_subtle_beats(_excerpt(host, "subtle", 600), donor):
            yield case


def classifier_cases() -> list[Case]:
    """The detector's cases, with more of what tells an ectopic beat from a normal one.

    Stimuli before each beat are left out. They would teach that the first of two close beats is false.
    """
    real = recordings("healthy", "patients")
    paired = [case for case in real if len(case.leads) > 1]
    parts = [_excerpt(case, f"turn {number}", 500) for case in paired for number in range(3)]
    made = [turned(case, case.rng("axis")) for case in parts]
    made = [noisy(case, case.rng("bursts"), 0.4) if n % 3 == 0 else case for n, case in enumerate(made)]
    hosts = [_one_lead(case, lead) for case in real for lead in range(len(case.leads))]
    made += _subtle([case for case in hosts if not len(case.not_sinus_s)])
    return [case for case in ecg_cases() if case.origin != "paced"] + [_weighted(case, 0.6) for case in made]


def listed(case: Case) -> Case:
    return replace(case, kind="intervals", leads=(), rate_hz=0.0, marks_s=case.beats_s)


def _with_ectopics(case: Case, number: int) -> Case | None:
    """Made ectopic beats in the longest run of real sinus intervals, at another rate and variability."""
    rng, stretches = case.rng(f"ectopics {number}"), runs(np.isin(case.symbols, NORMAL))
    if not len(stretches) or len(case.not_sinus_s) or case.profile != "standard":
        return None
    log_rr = np.log(np.diff(case.beats_s[slice(*stretches[np.diff(stretches).argmax()])]))
    if len(log_rr) < 120:
        return None
    log_rr = log_rr[rng.integers(max(len(log_rr) - 400, 1)) :][:400]
    rr_s = rng.uniform(0.55, 1.2) * np.exp((log_rr - np.median(log_rr)) * rng.uniform(0.7, 1.25))
    beats_s, symbols = with_ectopics(rng, with_wobbles(rng, with_reflexes(rng, rr_s)))
    name = f"{case.name} with ectopics {number}"
    return replace(
        case, name=name, origin="made ectopy", beats_s=beats_s, marks_s=beats_s, symbols=symbols, typed=True
    )


def with_faults(case: Case, number: int) -> Case:
    rng = case.rng(f"faults {number}")
    marks_s = strap_faults(rng, case.beats_s, np.exp(rng.uniform(np.log(0.01), np.log(0.25))))
    return replace(case, origin=f"{case.origin}, faults", marks_s=marks_s)


def _repaired(case: Case) -> Case:
    marks_s = partly_repaired(case.rng("repairs"), case.marks_s, case.beats_s)
    return replace(case, origin=f"{case.origin}, repaired", marks_s=marks_s, unrepaired_s=case.marks_s)


def _lists() -> list[Case]:
    real = [listed(case) for case in recordings(*WITH_BEATS, "strap")]
    hours = [day.excerpt(start_s, 900) for day in recordings("day") for start_s in range(0, 79_200, 3600)]
    return [case for case in real if case.origin != "bedside" or (case.symbols == "?").mean() < 0.01] + hours


@cache
def interval_cases() -> list[Case]:
    lists = _lists()
    sinus = [case for case in lists if case.origin in ("healthy", "strap")]
    ectopy = [made for case in lists for number in (0, 1) if (made := _with_ectopics(case, number))]
    made = [made_rhythm(f"intervals {number}", 300) for number in range(400)]
    faulty = [with_faults(_excerpt(case, "faults", 400), 0) for case in lists + ectopy[::5] + made[::3]]
    faulty += [with_faults(case, number) for case in sinus for number in (1, 2)]
    faulty += [_repaired(with_faults(_excerpt(case, "repairs", 400), 3)) for case in lists + made[1::4]]
    faulty += [_repaired(with_faults(case, number)) for case in sinus for number in (4, 5)]
    return [
        *(
            _weighted(case, {"healthy": 2, "strap": 3, "patients": 2, "day": 0.5}.get(case.origin, 1))
            for case in lists
        ),
        *(_weighted(case, 0.5) for case in faulty),
        *(_weighted(case, MADE / 2) for case in ectopy + made),
    ]


@cache
def ppg_cases() -> list[Case]:
    real = recordings("pulse")
    steady = [case for case in real if (case.symbols == "?").mean() < 0.03]
    lists = [_excerpt(case, "pulses", 200) for case in _lists() if case.profile == "standard"]
    made = [made_ppg(case) for case in lists + [made_rhythm(f"ppg {number}", 150) for number in range(120)]]
    moved = [noisy(_excerpt(c, f"swings {n}", 400), c.rng(f"bursts {n}")) for c in steady for n in range(8)]
    return [
        *(replace(case, weight=2) for case in real),
        *(replace(case, weight=0.7) for case in moved),
        *(replace(case, origin="slips", weight=0.5) for case in steady),
        *(_weighted(noisy(case, case.rng("bursts")) if n % 2 else case, MADE) for n, case in enumerate(made)),
        *(_weighted(no_heart(number, "ppg"), MADE) for number in range(120)),
        *(_weighted(slow_waves(number), MADE) for number in range(60)),
    ]
