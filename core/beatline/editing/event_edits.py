"""Events, notes and the clock, as edits."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from beatline.detection.sources import event_annotation
from beatline.editing.arguments import checked_name, checked_place
from beatline.model.annotations import LONGEST_NOTE, SHARED, Annotation
from beatline.model.recording import Event
from beatline.model.state import Edit, State
from beatline.util.errors import EditError

YEARS = range(1900, 2200)
"""Any other year is a slip of the hand, and some systems cannot show it."""


def add_event(state: State, start_s: float, end_s: float, name: str) -> Edit:
    if not (text := checked_name(name)).strip():
        raise EditError("An event needs a name, by which rules can find it.")
    event = Annotation("event", *checked_place(state, start_s, end_s), text=text)
    return Edit(f'Add the event "{text}" at {event.start_s:.3f} s', (event,))


def add_note(state: State, start_s: float, end_s: float, text: str) -> Edit:
    if not (text := checked_name(text, LONGEST_NOTE)).strip():
        raise EditError("A note needs some text.")
    note = Annotation("note", *checked_place(state, start_s, end_s), text=text)
    return Edit(f"Add a note at {note.start_s:.3f} s", (note,))


def add_new_events(state: State, events: Iterable[Event], action: str) -> Edit:
    present = {event.effect for event in state.annotations.layer(SHARED, "event")}
    return Edit(action, tuple(e for e in map(event_annotation, events) if e.effect not in present))


def checked_start_time(given: datetime | str | None) -> datetime | None:
    if given is None:
        return None
    with suppress(ValueError):
        # Going through text makes a plain datetime of a pandas Timestamp too.
        if (time := datetime.fromisoformat(str(given).strip())).year in YEARS:
            return time
    raise EditError(f'"{given}" is not a start time. Give a date and time, as in 2025-03-01 09:30:00.')
