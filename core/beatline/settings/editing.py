"""Settings of hand editing and of the trend windows."""

from typing import Self

from pydantic import model_validator

from beatline.settings.base import Group, group, setting


class Editing(Group):
    search_duration_s: float = setting(
        0.1, "Search duration", "Width of the search for a beat, centred on the cursor.", "s",
        gt=0, le=5, kept=True,
    )  # fmt: skip
    annotation_duration_s: float = setting(
        0.01, "Annotation duration", "Width of a new insert, delete or label.", "s", gt=0, le=5, kept=True
    )


class Trends(Group):
    window_s: float = setting(300.0, "Window", "Length of a trend window.", "s", ge=1, kept=True)
    overlap_s: float = setting(
        0.0, "Overlap", "Time that a window shares with the next.", "s", ge=0, kept=True
    )

    @model_validator(mode="after")
    def _windows_advance(self) -> Self:
        if self.window_s - self.overlap_s < 1:
            raise ValueError("trends.overlap_s must be at least 1 s shorter than trends.window_s")
        return self


class EditingSettings(Group):
    editing: Editing = group(Editing, "Editing")
    trends: Trends = group(Trends, "Trend windows")
