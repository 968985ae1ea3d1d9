"""Walking the review queue from the keyboard."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from PyQt5.QtCore import QObject, pyqtSignal

from beatline import Session
from beatline.analysis.engine import Analysis
from beatline.model.annotations import SHARED
from beatline.util.arrays import Span, inside, union
from beatline_app.document import sight
from beatline_app.document.debounce import Debouncer
from beatline_app.document.document import Document
from beatline_app.document.judged import Judged
from beatline_app.document.resuming import show_beats_of
from beatline_app.jobs import Derived, wait_for
from beatline_app.preferences import recall, remember

if TYPE_CHECKING:
    from beatline.review.stops import Stop

TOSS_UP = 0.15
"""Within this of even odds, the less likely answer is right over a third of the time."""
AUTO_RANK_LIMIT_S = 3 * 3600
"""Ranking a longer recording takes a while, so it waits until the analyst starts to review."""


class Order(NamedTuple):
    by_time: bool = False
    regions_only: bool = False


def _ranked(analysis: Analysis, order: Order) -> list[Stop]:
    from beatline.review.stops import review_stops

    stops = review_stops(analysis)
    regions = analysis.state.annotations.layer(SHARED, "region")
    if order.regions_only and len(regions):
        times_s = np.array([stop.time_s for stop in stops])
        by_time = np.argsort(times_s)
        stops = [
            stops[number] for number in np.sort(by_time[inside(times_s[by_time], union(regions.spans_s))[0]])
        ]
    return sorted(stops, key=lambda stop: stop.time_s) if order.by_time else stops


def _extent_s(stop: Stop) -> Span:
    return min(stop.time_s, stop.span_s[0]), max(stop.time_s, stop.span_s[1])


def likelier_answer(stop: Stop) -> Literal["accept", "leave"] | None:
    """None if it is too close to call. An answer counts as certain, so a toss-up has no easy key."""
    if abs(stop.probability - 0.5) < TOSS_UP:
        return None
    return "accept" if stop.probability > 0.5 else "leave"


class Reviewer(QObject):
    """Each edit ranks the queue anew, so the way through it is the list of places seen and skipped."""

    changed = pyqtSignal()
    arrived = pyqtSignal()
    paused = pyqtSignal()
    begun = pyqtSignal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._job: Derived[list[Stop]] = Derived(
            document.background, "Ranking the review queue", self._refresh
        )
        self._debouncer = Debouncer(document, self._refresh)
        self.order = Order(recall("review by time", False), recall("review regions only", False))
        self._reset()
        document.opened.connect(self._reset)
        document.changed.connect(self._outdate)

    def _reset(self) -> None:
        self.stops: list[Stop] | None = None
        self.stop: Stop | None = None
        self.conclusion = ""
        """Why the review has stopped, until it goes on or anything changes."""
        self._seen: list[Stop] = []
        self._skipped_s: set[float] = set()
        self._ranked_for: Analysis | None = None
        self._begun = self._told_of_the_end = False

    @property
    def status(self) -> str:
        return self._job.status if self._wanted else ""

    @property
    def _wanted(self) -> bool:
        return self._document.is_open and (self._begun or self._document.length_s <= AUTO_RANK_LIMIT_S)

    def begin(self) -> None:
        self._begun = True
        self._debouncer.start()

    def set_order(self, order: Order) -> None:
        self.order, self.stops = order, None
        remember("review by time", order.by_time)
        remember("review regions only", order.regions_only)
        self._refresh()

    def _outdate(self) -> None:
        if (
            not self._document.is_open
            or self._document.analysis() is not self._ranked_for
            or self.stops is None
        ):
            # Whatever was done may have settled the stop on show, so its suggestion no longer holds.
            self.stops, self.stop, self.conclusion = None, None, ""
            self._debouncer.start()
            self.changed.emit()

    def _refresh(self) -> None:
        if self._wanted:
            analysis = self._ranked_for = self._document.analysis()
            order = self.order
            self.stops = self._job.get((analysis, order), lambda: _ranked(analysis, order))
        self.changed.emit()

    def _queue_now(self) -> list[Stop]:
        self._begun, analysis = True, self._document.analysis()
        self.begun.emit()
        self.stops = wait_for(
            self._document.window, "Ranking the review queue", lambda: _ranked(analysis, self.order)
        )
        self._ranked_for = analysis
        return self.stops

    def visit(self, stop: Stop) -> None:
        self._queue_now()
        self._seen = [*(seen for seen in self._seen if seen.time_s != stop.time_s), stop]
        self.stop, self.conclusion = stop, ""
        self._show(stop)
        self.arrived.emit()
        self.changed.emit()

    def _show(self, stop: Stop) -> None:
        document, source = self._document, self._document.source
        show_beats_of(document, source)
        sight.show_place(document, source, _extent_s(stop), stop.time_s)

    def forward(self) -> None:
        # An answered stop is not among these, so it comes again if its answer is undone.
        self._skipped_s |= {self.stop.time_s} if self.stop else set()
        stops = self._queue_now()
        if self._is_finished(stops):
            return
        passed_s = self._seen[-1].time_s if self._seen and self.order.by_time else -math.inf
        if stop := next(
            (stop for stop in stops if stop.time_s not in self._skipped_s and stop.time_s > passed_s), None
        ):
            self.visit(stop)
            return
        self._seen, self._skipped_s = [], set()
        self.pause()
        self._document.said.emit(
            "That was the last stop. Space starts again with those still open."
            if stops
            else "Nothing is left to review."
        )

    def _is_finished(self, stops: list[Stop]) -> bool:
        """Once no row is doubtful this says so, and stops once. The analyst may go on all the same."""
        document, analysis, only = self._document, self._document.analysis(), self.order.regions_only
        judged = wait_for(document.window, "Judging the quality", lambda: Judged.of(analysis))
        is_told, self._told_of_the_end = (
            self._told_of_the_end,
            not judged.counted("doubtful", regions_only=only),
        )
        if not self._told_of_the_end or (is_told and stops):
            return False
        unusable = judged.counted("unusable", regions_only=only)
        outcome = f"no row is doubtful, and {unusable} cannot be mended" if unusable else "every row is good"
        going_on = " Space goes on anyway." if stops else ""
        self.stop, self.conclusion = None, f"Nothing more is worth doing: {outcome}.{going_on}"
        self.changed.emit()
        return True

    def back(self) -> None:
        if len(self._seen) < (2 if self.stop else 1):
            self._document.said.emit("This is the first stop.")
            return
        if self.stop:
            self._skipped_s.discard(self._seen.pop().time_s)
        place, self.conclusion = self._seen[-1], ""
        self.stop = next((stop for stop in self._queue_now() if stop.time_s == place.time_s), None)
        self._show(place)
        self.arrived.emit()
        if self.stop is None:
            self._seen.pop()
            self._document.said.emit("This stop has been settled. Undo opens it again.")
        self.changed.emit()

    def pause(self) -> None:
        self.stop, self.conclusion = None, ""
        self.paused.emit()
        self.changed.emit()

    def take_likelier(self) -> None:
        if self.stop and (answer := likelier_answer(self.stop)):
            self._answer(Session.accept_stop if answer == "accept" else Session.dismiss_stop)
        else:
            self._document.said.emit(
                "This is too close to call. Shift+Enter accepts, and Backspace leaves it."
            )

    def accept(self) -> None:
        self._answer(Session.accept_stop)

    def dismiss(self) -> None:
        self._answer(Session.dismiss_stop)

    def _answer(self, answer: Callable[..., None]) -> None:
        if (stop := self.stop) is None:
            return
        document, source = self._document, self._document.source
        if not sight.is_place_in_sight(document, source, _extent_s(stop)):
            self._show(stop)
            document.said.emit("Nothing was changed. Look at this stop, then press the key again.")
            return
        document.edit("Reviewing", lambda session: answer(session, stop.time_s, source=source))
        self.forward()
