"""Every edit, undo, redo, save, crash and reopening, against a plain model made of lists."""

import shutil
import tempfile
import warnings
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import beatline

RR_MS = np.random.default_rng(0).integers(70, 110, 60) * 10.0
MARKS_S = [round(time_s, 6) for time_s in np.r_[0, np.cumsum(RR_MS)] / 1000]
beat_numbers = st.integers(0, 200)
# Off the grid of the beats, so that the model need not say what happens at an exact tie.
times = st.integers(1, 105).map(lambda number: number / 2 + 0.003)
lengths = st.sampled_from([0.5, 2, 9])


class Plain:
    def __init__(self):
        self.inserted, self.deleted, self.labels = set(), set(), {}
        self.exclusions, self.interpolations, self.regions = [], [], []
        self.window_s = 10

    def beats(self):
        return sorted({*MARKS_S, *self.inserted} - self.deleted)

    def intervals(self):
        """The length of each interval, and whether it is NN."""
        for before, after in pairwise(self.beats()):
            rr_ms = 1000 * (after - before)
            normal = self.labels.get(before, "N") == self.labels.get(after, "N") == "N"
            excluded = any(start < after and before < end for start, end in self.exclusions)
            replaced = any(
                a <= after <= b and not low <= rr_ms <= high for a, b, low, high in self.interpolations
            )
            yield after, rr_ms, normal and not excluded and not replaced and 200 <= round(rr_ms, 3) <= 3000


class Editing(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.path = self.folder / "0.h5"
        self.session = beatline.from_arrays(rr_ms=RR_MS, settings={"trends.window_s": 10})
        self.session.save(self.path)
        self.done, self.undone = [Plain()], []
        self.at_opening = deepcopy((self.done, self.undone))

    def teardown(self):
        self.session.close()
        shutil.rmtree(self.folder)

    def edited(self):
        self.done.append(deepcopy(self.done[-1]))
        self.undone = []
        return self.done[-1]

    def a_beat(self, number):
        beats = self.done[-1].beats()
        return beats[number % len(beats)]

    @rule(number=beat_numbers)
    def delete(self, number):
        time_s = self.a_beat(number)
        self.session.delete_beat(time_s + 0.01)
        self.edited().deleted.add(time_s)

    @rule(time_s=times)
    def insert(self, time_s):
        model = self.done[-1]
        near = [known for known in {*MARKS_S, *model.inserted} if abs(known - time_s) <= 0.05]
        self.session.insert_beat(time_s)
        if not near:
            self.edited().inserted.add(time_s)
        elif near[0] in model.deleted:
            self.edited().deleted.remove(near[0])

    @rule(number=beat_numbers, symbol=st.sampled_from("NVS"))
    def label(self, number, symbol):
        time_s = self.a_beat(number)
        self.session.label_beat(time_s, symbol)
        self.edited().labels[time_s] = symbol

    def span(self, start_s, length_s):
        return start_s + 0.001, min(start_s + length_s + 0.001, MARKS_S[-1])

    @rule(start_s=times, length_s=lengths)
    def exclude(self, start_s, length_s):
        self.session.exclude(*self.span(start_s, length_s))
        self.edited().exclusions.append(self.span(start_s, length_s))

    @rule(start_s=times, length_s=lengths)
    def interpolate(self, start_s, length_s):
        self.session.interpolate(*self.span(start_s, length_s), 805, 995)
        self.edited().interpolations.append((*self.span(start_s, length_s), 805, 995))

    @rule(start_s=times)
    def merge(self, start_s):
        first, last = self.span(start_s, 30)
        touched = [(a, b) for a, b in self.done[-1].exclusions if a <= last and b >= first]
        if len(touched) < 2:
            with pytest.raises(beatline.EditError):
                self.session.merge_exclusions(first, last)
            return
        self.session.merge_exclusions(first, last)
        model = self.edited()
        model.exclusions = [span for span in model.exclusions if span not in touched]
        model.exclusions.append((min(a for a, _ in touched), max(b for _, b in touched)))

    @rule(start_s=times, length_s=lengths)
    def region(self, start_s, length_s):
        first, last = self.span(start_s, length_s)
        if any(a < last and first < b for a, b in self.done[-1].regions):
            with pytest.raises(beatline.EditError):
                self.session.add_region(first, last)
        else:
            self.session.add_region(first, last, "é=1")
            self.edited().regions.append((first, last))

    @rule(window_s=st.sampled_from([10, 25]))
    def configure(self, window_s):
        self.session.configure({"trends.window_s": window_s})
        if window_s != self.done[-1].window_s:
            self.edited().window_s = window_s

    @rule()
    def undo(self):
        assert self.session.undo() == (len(self.done) > 1)
        if len(self.done) > 1:
            self.undone.append(self.done.pop())

    @rule()
    def redo(self):
        assert self.session.redo() == bool(self.undone)
        if self.undone:
            self.done.append(self.undone.pop())

    @rule()
    def save(self):
        self.session.save()
        self.at_opening = deepcopy((self.done, self.undone))

    def reopen(self):
        with warnings.catch_warnings(action="ignore", category=beatline.BeatlineWarning):
            self.session = beatline.open(self.path)

    @rule()
    def close_without_saving(self):
        self.session.close()
        self.reopen()
        self.done, self.undone = deepcopy(self.at_opening)

    @rule()
    def crash(self):
        """What is on the disk at this moment, with no editor running."""
        former, self.path = self.path, self.folder / f"{int(self.path.stem) + 1}.h5"
        for suffix in ("", ".journal"):
            if Path(f"{former}{suffix}").exists():
                shutil.copyfile(f"{former}{suffix}", f"{self.path}{suffix}")
        self.session.close()
        self.reopen()
        self.at_opening = deepcopy((self.done, self.undone))

    @invariant()
    def tables_match_the_model(self):
        model, beats = self.done[-1], self.session.table("beats")
        intervals = list(model.intervals())
        assert beats.time_s.tolist() == pytest.approx(model.beats())
        assert beats.label.tolist() == [model.labels.get(time_s, "N") for time_s in model.beats()]
        assert beats.is_nn[1:].tolist() == [is_nn for *_, is_nn in intervals]
        windows = [(start, start + model.window_s) for start in range(0, 51 - model.window_s, model.window_s)]
        for name, spans in (("trends", windows), ("regions", sorted(model.regions))):
            table = self.session.table(name, columns=["mean_nn_ms"])
            ends = [(start, np.inf if end == MARKS_S[-1] else end) for start, end in spans]
            nn = [
                [rr for time_s, rr, is_nn in intervals if is_nn and start <= time_s < end]
                for start, end in ends
            ]
            assert table.n_nn.tolist() == list(map(len, nn))
            assert table.mean_nn_ms.tolist() == pytest.approx(
                [np.mean(v) if v else np.nan for v in nn], nan_ok=True
            )


Editing.TestCase.settings = settings(max_examples=30, stateful_step_count=40)
TestEditing = Editing.TestCase
