"""The public recordings, with what is known about their beats, rhythm and noise."""

import json
import os
import re
import zlib
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from beatline.model.recording import BEAT_SYMBOLS
from beatline.settings import Settings
from beatline.settings.profile_files import load_profile
from beatline.util.arrays import as_spans, runs

FOLDS = 4
SCORE_ONLY = ("fieldwiz", "spc2015")
"""These sets have no licence."""
OFF_THE_COMPLEX = tuple(f"cinc2014/{number}" for number in (1169, 1242, 1715, 1858, 1998, 2063, 2277))
"""In long parts of these, the reference marks another wave, or the pulse."""
ATRIALLY_PACED = tuple(f"cinc2014/{number}" for number in (1033, 2639, 41173))
NORMAL, VENTRICULAR, SUPRAVENTRICULAR = list("NLRB"), list("VFEr"), list("AaJSjen")


def no_spans() -> np.ndarray:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Case:
    """A recording, real or made. With no `leads`, its `marks_s` are what a chest strap reported.

    `beats_s` is None where nobody marked the beats. Nothing about beats is learnt from `unscored_s`, and
    nothing about noise from `unrated_s`. `damaged_s` is where noise was added, and `unrepaired_s` are the
    marks before marking repaired some of them.
    """

    name: str
    person: str
    origin: str
    kind: str
    beats_s: np.ndarray | None
    symbols: np.ndarray | None
    leads: tuple[np.ndarray, ...] = ()
    rate_hz: float = 0.0
    marks_s: np.ndarray | None = None
    unrepaired_s: np.ndarray | None = None
    profile: str = "standard"
    typed: bool = True
    weight: float = 1.0
    unscored_s: np.ndarray = field(default_factory=no_spans)
    unreadable_s: np.ndarray = field(default_factory=no_spans)
    unrated_s: np.ndarray = field(default_factory=no_spans)
    damaged_s: np.ndarray = field(default_factory=no_spans)
    not_sinus_s: np.ndarray = field(default_factory=no_spans)
    fibrillation_s: np.ndarray = field(default_factory=no_spans)

    @property
    def time_scale(self) -> float:
        return _time_scale(self.profile)

    @property
    def duration_s(self) -> float:
        return len(self.leads[0]) / self.rate_hz if self.leads else float(self.marks_s[-1])

    @property
    def fold(self) -> int:
        return fold_of(self.person)

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(zlib.crc32(f"{self.name} {self.origin} {purpose}".encode()))

    def excerpt(self, start_s: float, length_s: float, speed: float = 1.0) -> "Case":
        """A part, played faster or slower."""
        first, past = round(start_s * self.rate_hz), round((start_s + length_s) * self.rate_hz)
        start_s = first / self.rate_hz if self.leads else start_s
        kept = (self.beats_s >= start_s) & (self.beats_s < start_s + length_s)
        spans = ("unscored_s", "unreadable_s", "unrated_s", "damaged_s", "not_sinus_s", "fibrillation_s")
        beats_s = (self.beats_s[kept] - start_s) / speed
        return replace(
            self,
            name=f"{self.name} from {start_s:.0f} s",
            leads=tuple(lead[first:past] for lead in self.leads),
            rate_hz=self.rate_hz * speed,
            beats_s=beats_s,
            marks_s=None if self.leads else beats_s,
            symbols=self.symbols[kept],
            **{name: (getattr(self, name) - start_s) / speed for name in spans},
        )


@cache
def _time_scale(profile: str) -> float:
    return load_profile(profile).applied_to(Settings()).detector.time_scale


def nearest(sorted_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, times_s)


def data_folder() -> Path:
    if not os.environ.get("BEATLINE_DATA"):
        raise SystemExit("Set BEATLINE_DATA to the folder that holds corpus/, mitdb/, tele/ and day/.")
    return Path(os.environ["BEATLINE_DATA"])


@cache
def _index() -> list[dict]:
    return json.loads((data_folder() / "corpus/index.json").read_text())


def person_of(name: str) -> str:
    """Several sets have more than one record of a person, named with a common start."""
    if name == "day/14046":
        return "qt/sel14046"
    shared = re.match(r"(cpsc2021/data_\d+|gudb/\d+|motion/\d+|pics/infant\d+)_", name)
    return shared[1] if shared else name


@cache
def fold_of(person: str) -> int:
    """The people of each set are dealt out in turn, so that every fold has its share of each."""
    people = list(dict.fromkeys(person_of(entry["name"]) for entry in _index()))
    return (people.index(person) if person in people else zlib.crc32(person.encode())) % FOLDS


def _rhythms(record: Path) -> dict[str, np.ndarray]:
    marks = wfdb.rdann(str(record), "atr")
    symbols, times_s = np.array(marks.symbol), marks.sample / marks.fs
    changes = np.flatnonzero(symbols == "+")
    spans_s = as_spans(list(pairwise(np.r_[times_s[changes], np.inf])))
    fibrillating = [marks.aux_note[i].startswith("(AF") for i in changes]
    flutter_s = np.column_stack([times_s[symbols == "["], times_s[symbols == "]"]])
    return {
        "fibrillation_s": spans_s[np.array(fibrillating, bool)],
        "unscored_s": flutter_s,
        "unrated_s": flutter_s,
    }


def _graded_s(grades: list[int], grade: int) -> np.ndarray:
    return 2.0 * runs(np.array(grades) == grade)


def _case(entry: dict) -> Case:
    name, group = entry["name"], entry["group"]
    case = Case(
        name, person_of(name), group, "intervals", None, None, profile=entry.get("profile", "standard")
    )
    if entry["has_beats"]:
        beats = pd.read_csv(data_folder() / f"corpus/{name}.beats.csv", keep_default_na=False)
        times_s, stretches = beats.time_s.to_numpy(), runs(~beats.sinus.to_numpy(bool))
        not_sinus_s = np.column_stack([times_s[stretches[:, 0]] - 0.2, times_s[stretches[:, 1] - 1] + 0.2])
        case = replace(case, beats_s=times_s, symbols=beats.label.to_numpy("U1"), typed=entry["typed"])
        case = replace(case, not_sinus_s=not_sinus_s, unscored_s=as_spans(entry.get("skip", [])))
    if not entry["record"]:
        return replace(case, marks_s=case.beats_s)
    record = wfdb.rdrecord(str(data_folder() / entry["record"]))
    leads = tuple(record.p_signal.T.astype(np.float32))
    case = replace(case, kind="ppg" if "pulse" in group else "ecg", rate_hz=record.fs)
    case = replace(case, leads=leads[:1] if case.kind == "ppg" else leads)
    if name.startswith("mitdb/"):
        return replace(case, **_rhythms(data_folder() / name))
    if name.startswith("cpsc2021/"):
        return replace(case, fibrillation_s=case.not_sinus_s)
    if group == "bedside" and name not in ATRIALLY_PACED:
        # The reference comes from several signals, so it goes on where the ECG is lost.
        return replace(case, damaged_s=np.array([[0, np.inf]]))
    if group == "graded":
        graded_s = {grade: _graded_s(entry["grades"], grade) for grade in (3, 4)}
        unrated_s = np.r_[graded_s[3], [[2.0 * len(entry["grades"]), np.inf]]]
        return replace(case, unreadable_s=graded_s[4], unrated_s=unrated_s)
    return replace(case, unreadable_s=case.unscored_s) if group == "dry" else case


def _tele(path: Path) -> Case:
    ecg, qrs, mask, _ = pd.read_csv(path, header=None).to_numpy().T
    name, beats_s, masked_s = f"tele/{path.stem}", np.flatnonzero(qrs) / 500, runs(mask > 0) / 500
    # These beats have no types, and nothing marks the ectopic ones.
    case = Case(name, name, "dry", "ecg", beats_s, np.full(len(beats_s), "Q"), (ecg,), 500, typed=False)
    return replace(case, unscored_s=masked_s, unreadable_s=masked_s)


def _day(name: str, annotator: str) -> Case:
    marks = wfdb.rdann(str(data_folder() / name), annotator)
    beat = np.isin(marks.symbol, list(BEAT_SYMBOLS))
    beats_s, symbols = marks.sample[beat] / marks.fs, np.array(marks.symbol)[beat]
    return Case(name, person_of(name), "day", "intervals", beats_s, symbols, marks_s=beats_s)


@cache
def everything() -> list[Case]:
    cases = [_case(entry) for entry in _index() if entry["group"] != "noise"]
    cases += [_tele(path) for path in sorted((data_folder() / "tele").glob("*.csv"))]
    return [*cases, _day("day/14046", "atr"), _day("day/nsr001", "ecg")]


def recordings(*origins: str) -> list[Case]:
    """Those that may be fitted on."""
    usable = [case for case in everything() if not case.name.startswith(SCORE_ONLY)]
    return [case for case in usable if case.origin in origins and case.name not in OFF_THE_COMPLEX]


@cache
def noises() -> list[np.ndarray]:
    """Electrode motion, muscle noise and wander at 360 Hz, two channels of each."""
    records = [entry["record"] for entry in _index() if entry["group"] == "noise"]
    return [lead for name in records for lead in wfdb.rdrecord(str(data_folder() / name)).p_signal.T]
