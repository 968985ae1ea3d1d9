"""Checks of the times, spans and names that a gesture is given."""

from beatline.model.annotations import LONGEST_NAME
from beatline.model.state import State
from beatline.util.arrays import Span
from beatline.util.errors import EditError


def checked_span(state: State, start_s: float, end_s: float) -> Span:
    """The part of a span that lies in the recording."""
    if not start_s < end_s:
        raise EditError(f"The start, {start_s:g} s, must come before the end, {end_s:g} s.")
    if end_s <= 0 or start_s >= state.duration_s:
        raise EditError(
            f"{start_s:g}–{end_s:g} s is outside the recording, which lasts {state.duration_s:g} s."
        )
    return max(float(start_s), 0.0), min(float(end_s), state.duration_s)


def checked_time(state: State, time_s: float) -> float:
    if not 0 <= time_s <= state.duration_s:
        raise EditError(f"{time_s:g} s is outside the recording, which lasts {state.duration_s:g} s.")
    return float(time_s)


def checked_place(state: State, start_s: float, end_s: float) -> Span:
    """A span, or a moment."""
    if start_s == end_s:
        return checked_time(state, start_s), float(end_s)
    return checked_span(state, start_s, end_s)


def checked_name(given: object, longest: int = LONGEST_NAME) -> str:
    """A table of conditions often names them by number."""
    name = "" if given is None else str(given)
    if len(name) > longest or "\0" in name:
        raise EditError(f"This text may have up to {longest} characters, none of them NUL. Shorten it.")
    return name.encode(errors="replace").decode()
