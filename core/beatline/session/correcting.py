"""What a session offers for correcting beats and breaths."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from beatline.analysis.engine import Analysis
from beatline.detection.sources import detect_again
from beatline.editing import beat_edits, breath_edits, reviewed_mark, span_edits
from beatline.model.annotations import Annotation
from beatline.session.base import SessionBase
from beatline.settings import Settings
from beatline.util.arrays import Span
from beatline.util.errors import BeatlineWarning


class Correcting(SessionBase):
    def delete_beat(self, time_s: float, *, source: str | None = None) -> None:
        """Delete a beat, which joins the intervals on either side of it.

        Parameters
        ----------
        time_s
            The nearest beat is meant, within half of `editing.search_duration_s`.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> beats = session.table("beats")
        >>> session.delete_beat(beats.time_s[100])
        >>> len(beats) - len(session.table("beats"))
        1
        """
        self._commit(beat_edits.delete_beat(self._analysis(source), time_s))

    def insert_beat(self, time_s: float, *, source: str | None = None) -> None:
        """Add a beat, or restore the one deleted there. Where a beat already is, nothing happens.

        Parameters
        ----------
        time_s
            The beat goes on the R-wave or pulse near this time or, with no waveform, at the time itself.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.insert_beat(12.02)
        >>> int((session.table("beats").origin == "inserted").sum())
        1
        """
        self._commit(beat_edits.insert_beat(self._analysis(source), time_s))

    def label_beat(self, time_s: float | Iterable[float], label: str, *, source: str | None = None) -> None:
        """Say what kind a beat is. Only an interval between two normal beats is NN.

        Parameters
        ----------
        time_s
            One time or several. The nearest beat to each is meant.
        label
            A WFDB symbol, such as N (normal), V (ventricular), S (supraventricular) or Q (unknown).
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.label_beat(session.table("beats").time_s[100], "V")
        >>> session.table("beats").is_nn[99:103].tolist()
        [True, False, False, True]
        """
        times_s = np.ravel(list(time_s) if np.iterable(time_s) else np.array(time_s)).tolist()
        self._commit(beat_edits.label_beats(self._analysis(source), times_s, label))

    def interpolate(
        self,
        start_s: float,
        end_s: float,
        low_ms: float = 0,
        high_ms: float = 0,
        *,
        source: str | None = None,
    ) -> None:
        """Replace intervals with values from their neighbours.

        Parameters
        ----------
        start_s, end_s
            The intervals that close in this span are meant.
        low_ms, high_ms
            Intervals between these limits are left alone. With no limits, all are replaced.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.interpolate(10, 15, 600, 1400)
        """
        self._commit(
            span_edits.interpolate(self.state, self.state.source(source), start_s, end_s, low_ms, high_ms)
        )

    def exclude(self, start_s: float, end_s: float, *, source: str | None = None) -> None:
        """Leave a span out of every index.

        Parameters
        ----------
        start_s, end_s
            Seconds from the start of the recording. An interval that overlaps the span at all is left out.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.exclude(205, 220)
        """
        self._commit(span_edits.exclude(self.state, self.state.source(source), start_s, end_s))

    def merge_exclusions(self, start_s: float, end_s: float, *, source: str | None = None) -> None:
        """Replace several exclusions with one that also covers the time between them.

        Parameters
        ----------
        start_s, end_s
            A span that touches two exclusions or more.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.exclude(205, 210)
        >>> session.exclude(215, 220)
        >>> session.merge_exclusions(200, 230)
        >>> session.table("annotations").query("kind == 'exclude'")[["start_s", "end_s"]].values.tolist()
        [[205.0, 220.0]]
        """
        self._commit(span_edits.merge_exclusions(self.state, self.state.source(source), start_s, end_s))

    def delete_breath(self, time_s: float, *, source: str | None = None) -> None:
        """Delete a breath that was found where there is none.

        Parameters
        ----------
        time_s
            The breath with the nearest peak is meant.
        source
            Without a respiration channel, the ECG from which breathing is estimated.

        Examples
        --------
        >>> session.delete_breath(100)
        """
        self._commit(breath_edits.delete_breath(self._analysis(source), time_s))

    def insert_breath(self, time_s: float, *, source: str | None = None) -> None:
        """Add a breath, or restore the one deleted there. Where a breath already peaks, nothing happens.

        Parameters
        ----------
        time_s
            Its peak, which is the end of inspiration.
        source
            Without a respiration channel, the ECG from which breathing is estimated.

        Examples
        --------
        >>> session.insert_breath(102)
        """
        self._commit(breath_edits.insert_breath(self._analysis(source), time_s))

    def exclude_breaths(self, start_s: float, end_s: float, *, source: str | None = None) -> None:
        """Leave breaths out of the respiratory indices, as when the belt slipped. The beats stay.

        Parameters
        ----------
        start_s, end_s
            A breath that overlaps the span at all is left out.
        source
            Without a respiration channel, the ECG from which breathing is estimated.

        Examples
        --------
        >>> session.exclude_breaths(300, 330)
        """
        self._commit(breath_edits.exclude_breaths(self._analysis(source), start_s, end_s))

    def mark_artifacts(
        self, start_s: float | None = None, end_s: float | None = None, *, source: str | None = None
    ) -> None:
        """Label ectopic beats, repair or interpolate bad intervals, and exclude noise. Your own edits stay.

        Parameters
        ----------
        start_s, end_s
            The span to mark. By default, the whole recording.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.mark_artifacts()
        >>> bool(session.table(columns=[]).corrected_pct[0] > 0)
        True
        """
        self._mark_with(self.state.settings, self._span(start_s, end_s), source)

    def _mark_with(self, settings: Settings, span: Span, source: str | None) -> None:
        """Change the settings and mark with them, as one step of undo."""
        from beatline.review.marking import mark_artifacts

        analysis = self._analysis(source)
        if settings != analysis.settings:
            analysis = Analysis(replace(self.state, settings=settings), analysis.source.name)
        self._commit(
            replace(mark_artifacts(analysis, span, self._history.done), settings=self._changes_to(settings))
        )

    def unmark_artifacts(
        self, start_s: float | None = None, end_s: float | None = None, *, source: str | None = None
    ) -> None:
        """Remove what automatic marking added, and leave your own annotations.

        Parameters
        ----------
        start_s, end_s
            The span to clear. By default, the whole recording.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.mark_artifacts()
        >>> session.unmark_artifacts()
        >>> float(session.table(columns=[]).corrected_pct[0])
        0.0
        """
        from beatline.review.marking import unmark_artifacts

        self._commit(unmark_artifacts(self.state, self.state.source(source), self._span(start_s, end_s)))

    def accept_stop(self, time_s: float, *, source: str | None = None) -> None:
        """Apply the suggestion of a review stop.

        Parameters
        ----------
        time_s
            The stop's `time_s` in the review table.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.accept_stop(session.table("review").time_s[0])
        """
        from beatline.review.stops import accept, stop_at

        analysis = self._analysis(source)
        self._commit(accept(analysis, stop_at(analysis, time_s)))

    def dismiss_stop(self, time_s: float, *, source: str | None = None) -> None:
        """Take a review stop off the queue for good.

        Parameters
        ----------
        time_s
            The stop's `time_s` in the review table.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.dismiss_stop(session.table("review").time_s[0])
        """
        from beatline.review.stops import dismiss, stop_at

        analysis = self._analysis(source)
        self._commit(dismiss(analysis, stop_at(analysis, time_s)))

    def detect(self, *, source: str | None = None) -> None:
        """Find the beats again with the current settings. Edits move to the new beats.

        Parameters
        ----------
        source
            One of `sources` that has a waveform. By default, the primary source.

        Examples
        --------
        >>> session.detect(source="ECG2")
        """
        edit, stranded = detect_again(self.state, [self.state.source(source).name])
        self._commit(edit)
        if stranded:
            warnings.warn(describe_stranded(stranded), BeatlineWarning, stacklevel=2)

    def mark_reviewed(self, reviewed: bool = True, *, source: str | None = None) -> None:
        """Record that `editor` has finished with this recording. A study's overview shows the name.

        Parameters
        ----------
        reviewed
            False takes the mark away.
        source
            One of `sources`. By default, the primary source.

        Examples
        --------
        >>> session.editor = "AB"
        >>> session.mark_reviewed()
        >>> session.reviewed_by
        'AB'
        """
        editor = self.editor if reviewed else ""
        self._commit(reviewed_mark.mark_reviewed(self.state, self.state.source(source), editor))

    @property
    def reviewed_by(self) -> str:
        """The editor who marked the primary source as reviewed, or an empty string."""
        return reviewed_mark.reviewed_by(self.state, self.state.source())


def describe_stranded(stranded: Sequence[Annotation]) -> str:
    places = ", ".join(f"{annotation.kind} at {annotation.middle_s:.3f} s" for annotation in stranded[:10])
    more = f" and {len(stranded) - 10} more" if len(stranded) > 10 else ""
    return f"No new beat lies near these edits, so they now do nothing: {places}{more}. Check or remove them."
