"""A corrected session under the study's present recipe. The hand edits stay, and the file is not changed."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatline.batch.job import Job
from beatline.detection.sources import CARDIAC, event_annotation, first_state, replace_sources
from beatline.editing import span_edits
from beatline.editing.epochs import ACTION, BY_RULE, is_by_rule, rules_are_due
from beatline.model.annotations import CORRECTION_KINDS, SHARED, Annotation, Annotations
from beatline.model.hand_work import removed_by_hand
from beatline.model.recording import Recording
from beatline.model.state import Edit
from beatline.session.belonging import Content
from beatline.session.correcting import describe_stranded
from beatline.session.opening import open_session
from beatline.session.session import Session
from beatline.session.watching import watched
from beatline.store.file import Origin
from beatline.util.errors import EditError, InputError, listed, warn

THE_ANALYSTS = ("editing.", "detector.", "marking.", "breathing.")
"""Settings that an analyst may fit to one recording. In a corrected session the study sets all others."""
READING = {"ecg", "ppg", "resp", "rate_hz", "unit", "beats", "events"}


def open_corrected(job: Job) -> Session:
    with opened_session(job) as session:
        _Reapplying(job, session).apply()
    return session


@contextmanager
def opened_session(job: Job) -> Iterator[Session]:
    """For the recipe to be applied to. It stays open unless that fails."""
    session = open_session(job.session, read_only=True)
    try:
        for notice in session._store.recovery.notices:
            warn(notice)
        with session._by_recipe():
            yield session
    except BaseException:
        session.close()
        raise


def refuse_anothers(job: Job, session: Session, fresh: Recording | None = None) -> None:
    held = session.state.recording
    if not held.sha256:
        return
    if fresh:
        is_own = held.sha256 == fresh.sha256
    else:
        # The batch has compared the whole content. This guards against a change since then.
        is_own = job.is_as_planned() or Content(job.input, job.recipe.read_options).is_recording_of(
            Origin(held.file_name, held.sha256, frozenset())
        )
    if not is_own and not job.input.exists():
        raise InputError(f"{job.input} does not exist. Put it back, or run the batch on its new place.")
    if not is_own:
        raise InputError(f"{job.session} is not of {job.input.name} as that now is. Run the batch again.")


def _may_be_by_recipe(edit: Edit) -> bool:
    """Format version 1 recorded neither the editor nor where an edit came from."""
    return edit.by_recipe or not edit.editor


def _place(region: Annotation) -> str:
    return f'"{region.text}" ({region.start_s:g}–{region.end_s:g} s)'


class _Reapplying:
    def __init__(self, job: Job, session: Session) -> None:
        self._job, self._recipe, self._session = job, job.recipe, session
        self._given = set(job.method.ever_given) - ({"beats", "events"} if job.lacks_companions else set())
        self._done = list(session._history.done)
        self._ever = [step for step in session._history.steps if isinstance(step, Edit)]
        self._overruled = list(removed_by_hand(self._done))
        self._has_new_beats = False

    def apply(self) -> None:
        session, method, state = self._session, self._job.method, self._session.state
        session.configure({k: v for k, v in method.settings.items() if not k.startswith(THE_ANALYSTS)})
        names, digests = (state.profile, method.profile), (state.profile_digest, method.profile_digest)
        session._commit(Edit("Use the study's profile", profile=names, digest=digests))
        fresh = self._read_again()
        if fresh and self._keeps_time(fresh):
            self._apply_channels_and_beats(fresh)
        if "events" in self._given:
            self._apply_events(fresh)
        self._apply_regions()
        self._apply_rules()
        self._apply_marking()

    def _read_again(self) -> Recording | None:
        """None if no flag for reading was ever given, or if the file cannot be read with these."""
        from beatline.reading import read_recording

        job, recipe, held = self._job, self._recipe, self._session.state.recording
        fresh = None
        if self._given & READING:
            try:
                fresh = read_recording(
                    job.input, recipe.read_options, beats=recipe.beats, events=recipe.events
                )
            except InputError as error:
                warn(f"The study's flags for reading cannot be applied, so its session's stay. {error}")
        refuse_anothers(job, self._session, fresh)
        return fresh if held.sha256 else None

    def _keeps_time(self, fresh: Recording) -> bool:
        held = self._session.state.recording
        rates_hz = {signal.name: signal.rate_hz for signal in held.signals}
        pairs = [(s.rate_hz, rates_hz.get(s.name, s.rate_hz)) for s in fresh.signals]
        if not pairs and "beats" not in self._given:
            pairs = [(fresh.duration_s, held.duration_s)]
        if all(math.isclose(*pair, rel_tol=1e-6) for pair in pairs):
            return True
        warn(
            f"With the study's --rate or --unit it lasts {fresh.duration_s:g} s, and in its session "
            f"{held.duration_s:g} s. The edits would not fit, so the session's own reading was kept. Delete "
            f"{self._job.session} to start again."
        )
        return False

    def _apply_channels_and_beats(self, fresh: Recording) -> None:
        state = self._session.state
        cardiac = [signal.name for kind in CARDIAC for signal in fresh.with_role(kind)]
        held = [source.signal_name for source in state.sources.values() if source.signal_name]
        roles = [[(s.name, s.role) for s in r.signals if s.role != "other"] for r in (fresh, state.recording)]
        if self._given & {"ecg", "ppg", "resp"} and (cardiac != held or roles[0] != roles[1]):
            self._use_channels(fresh)
        first = next(iter(self._session.state.sources.values()))
        if "beats" not in self._given or first.signal_name != next(iter(cardiac), ""):
            return
        if fresh.marks is None:
            is_same = bool(first.detector)
        else:
            is_same = all(
                np.array_equal(getattr(fresh.marks, n), getattr(first.marks, n))
                for n in ("times_s", "labels")
            )
        if not is_same:
            self._use_beats(fresh, first.name)

    def _use_channels(self, fresh: Recording) -> None:
        """Which channels are sources is no edit, so this makes a new state. It is never saved."""
        old = self._session.state
        new = first_state(watched(fresh), old.settings, old.profile)
        # Beats from a file serve only the first source, so one that is no longer first is detected.
        kept = {n: s for n, s in old.sources.items() if n in new.sources and (s.detector or n == new.primary)}
        is_chosen = old.primary in new.sources and any(edit.primary for edit in self._done)
        self._session.state = replace(
            old,
            recording=replace(old.recording, signals=new.recording.signals),
            sources={**new.sources, **kept},
            primary=old.primary if is_chosen else new.primary,
        )
        self._session._analyses.clear()
        edits = old.annotations.overlapping(old.primary, CORRECTION_KINDS, -math.inf, math.inf)
        if is_chosen and old.primary != new.primary:
            warn(
                f"{old.primary} was made its primary source by hand, and stays so in place of {new.primary}."
            )
        elif old.primary != new.primary and (count := sum(edit.author == "user" for edit in edits)):
            warn(
                f"The study now analyses {new.primary}, so the corrections made by hand on {old.primary} "
                f"({count}) could not be applied. They stay in its session."
            )

    def _use_beats(self, fresh: Recording, name: str) -> None:
        state = self._session.state
        if any(after.name == name for edit in self._done for _, after in edit.sources):
            warn(f"The beats of {name} were detected again by hand, so the study's --beats was not applied.")
            return
        source = first_state(watched(fresh), state.settings, state.profile).sources[name]
        edit, stranded = replace_sources(state, [source], "Use the study's beats")
        self._session._commit(edit)
        self._has_new_beats = True
        if by_hand := [annotation for annotation in stranded if annotation.author == "user"]:
            warn(f"The study's --beats has changed. {describe_stranded(by_hand)}")

    def _apply_events(self, fresh: Recording | None) -> None:
        from beatline.reading import read_events

        state, file = self._session.state, self._recipe.events
        if file and not fresh and not Path(file).exists():
            return  # Reading the recording again has failed on it, and said so.
        events = fresh.events if fresh else read_events(Path(file), state.recording) if file else ()
        wanted = {event.effect: event for event in map(event_annotation, events)}
        present = {event.effect: event for event in state.annotations.layer(SHARED, "event")}
        overruled = {event.effect: event for event in self._overruled if event.kind == "event"}
        by_hand = {annotation.id for edit in self._done if not edit.by_recipe for annotation in edit.added}
        added = [
            event for effect, event in wanted.items() if effect not in present and effect not in overruled
        ]
        stale = [
            event for effect, event in present.items() if effect not in wanted and event.id not in by_hand
        ]
        if stale and added and not fresh:
            warn(
                "The study's events were added to its session's own, which could not be told from earlier "
                "ones."
            )
        self._session._commit(Edit("Use the study's events", tuple(added), tuple(stale) if fresh else ()))
        if added and (gone := [event for effect, event in overruled.items() if effect not in wanted]):
            warn(
                f"These events were changed or removed by hand, and the study's events no longer have them: "
                f"{listed(map(_place, gone))}. Check that the new ones need no such change."
            )

    def _as_regions(self, specifications: Iterable[tuple[float, float, str]]) -> tuple[Annotation, ...]:
        bare = replace(self._session.state, annotations=Annotations())
        return span_edits.add_regions(bare, specifications).added

    def _is_the_studys(self, region: Annotation, edit: Edit) -> bool:
        """`beatline import` may have given this person regions of their own, and those stay."""
        if region.kind != "region" or region.author != "user" or not _may_be_by_recipe(edit):
            return False
        if edit.by_recipe and any(region.text == name for *_, name in self._recipe.regions):
            return True
        return any(
            (max(start_s, 0), min(end_s, self._session.duration_s)) == (region.start_s, region.end_s)
            and name in ("", region.text)
            for start_s, end_s, name in self._job.method.ever_regions
        )

    def _apply_regions(self) -> None:
        session, wanted = self._session, self._as_regions(self._recipe.regions)
        given = [region for edit in self._ever for region in edit.added if self._is_the_studys(region, edit)]
        untouched = session.state.annotations.with_ids([region.id for region in given])
        changed = [region for region in given if region not in untouched]
        needed = {region.effect for region in wanted}
        session._commit(
            Edit("Use the study's regions", removed=tuple(r for r in untouched if r.effect not in needed))
        )
        present = list(session.state.annotations.layer(SHARED, "region"))
        theirs = {r.text for r in (*changed, *present) if r not in untouched and not is_by_rule(r)}
        for region in (r for r in wanted if r.effect not in {known.effect for known in (*present, *changed)}):
            try:
                if region.text in theirs:
                    raise EditError("A region of that name was drawn, changed or removed by hand.")
                session.add_region(region.start_s, region.end_s, region.text)
            except EditError as error:
                warn(f"The study's region {_place(region)} was not applied. {error}")

    def _apply_rules(self) -> None:
        session = self._session
        is_the_studys = "rules" in self._given and all(
            _may_be_by_recipe(e) for e in self._done if e.action == ACTION
        )
        if not (session.state.settings.epochs.rules or is_the_studys) or not rules_are_due(
            session._history.done
        ):
            return
        session.apply_epoch_rules()
        if overruled := [region for region in self._overruled if region.reason.startswith(BY_RULE)]:
            origins = {region.reason for region in overruled}
            again = [
                r
                for r in session.state.annotations.layer(SHARED, "region")
                if is_by_rule(r) and r.reason in origins
            ]
            session._commit(Edit("Leave out the regions removed by hand", removed=tuple(again)))
            warn(
                "The study's events or rules have changed, but these regions stay as they were changed or "
                f"removed by hand: {listed(map(_place, overruled))}. Check its regions."
            )

    def _apply_marking(self) -> None:
        session, name = self._session, self._session.state.source(self._job.method.source).name

        def is_marking(edit: Edit) -> bool:
            return edit.author == "auto" and any(annotation.source == name for annotation in edit.added)

        markings = list(filter(is_marking, self._done))
        is_marked = any(a.author == "auto" and a.source == name for a in session.state.annotations)
        is_the_studys = is_marked and any(map(_may_be_by_recipe, markings))
        if not self._recipe.auto:
            if is_the_studys and "auto" in self._given and all(map(_may_be_by_recipe, markings)):
                session.unmark_artifacts(source=name)
        elif not any(map(is_marking, self._ever)) or (is_marked and self._has_new_beats):
            session.mark_artifacts(source=name)
        elif is_marked and not is_the_studys and not any(a.source == name for a in self._overruled):
            session.mark_artifacts(source=name)  # The analyst may have marked only a part.
        elif not is_the_studys:
            warn("Its automatic marking was changed or removed by hand, so --auto was not applied again.")
