"""The mark that says who has reviewed a source."""

from beatline.model.annotations import Annotation
from beatline.model.state import Edit, Source, State


def reviewed_by(state: State, source: Source) -> str:
    return next((stamp.text for stamp in state.annotations.layer(source.name, "reviewed")), "")


def mark_reviewed(state: State, source: Source, editor: str) -> Edit:
    """With no editor, the mark is taken away."""
    if editor == reviewed_by(state, source):
        return Edit("Change nothing")
    earlier = tuple(state.annotations.layer(source.name, "reviewed"))
    if not editor:
        return Edit(f"Mark {source.name} as not reviewed", removed=earlier)
    stamp = Annotation("reviewed", 0.0, state.duration_s, source.name, text=editor)
    return Edit(f"Mark {source.name} as reviewed", (stamp,), earlier)
