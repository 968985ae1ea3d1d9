"""The span that the live indices and the plots are about."""

from PyQt5.QtWidgets import QWidget

from beatline.analysis.windows import trend_windows
from beatline.model.annotations import SHARED, Annotation
from beatline.util.arrays import Span
from beatline_app.document.viewing import Viewing
from beatline_app.layouts.model import Scope


class Scoping(Viewing):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.view_moved.connect(self.scope_moved)
        self._region_s: float | None = None
        self._track = ""

    @property
    def regions(self) -> list[Annotation]:
        return list(self.state.annotations.layer(SHARED, "region"))

    @property
    def tracks(self) -> list[str]:
        """Those that hold regions. The main one, which has no name, comes first."""
        return sorted({region.track for region in self.state.annotations.layer(SHARED, "region")})

    @property
    def track(self) -> str:
        """The track of the region last chosen. Charts and plots of regions show one track at a time."""
        tracks = self.tracks
        return self._track if self._track in tracks or not tracks else tracks[0]

    @property
    def track_regions(self) -> list[Annotation]:
        track = self.track
        return [region for region in self.regions if region.track == track]

    @property
    def region(self) -> Annotation | None:
        """The current region. It is remembered by place, because moving or renaming one replaces it."""
        if self.layout.scope != "region":
            return None
        place_s = self._region_s or 0.0
        return min(
            self.track_regions, key=lambda r: max(r.start_s - place_s, place_s - r.end_s), default=None
        )

    def choose_region(self, region: Annotation) -> None:
        self._region_s, self._track = region.middle_s, region.track
        self.choose_scope("region")

    def hold_scope(self) -> None:
        """Keep the plots on the view's span through a jump into it, until the view leaves it."""
        if self.selection or (not self._held and self.scope[1] == "View"):
            self._held = self.scope[0], "Held view"

    def choose_scope(self, scope: Scope) -> None:
        self._held = None
        self.set_layout(self.layout.but(scope=scope))

    @property
    def scope(self) -> tuple[Span, str]:
        """The span that the live indices and the plots are about, and its name."""
        if self.selection:
            return self.selection.span, "Selection"
        if self._held:
            return self._held
        if region := self.region:
            return (region.start_s, region.end_s), region.text
        if self.layout.scope == "session":
            return (0.0, self.state.duration_s), "Whole session"
        middle_s = sum(self.view) / 2
        if self.layout.scope == "window" and (
            windows := trend_windows(self.state, middle_s, middle_s + 1e-6)
        ):
            return min(windows, key=lambda window: abs(sum(window) - sum(self.view))), "Trend window"
        if self.layout.scope == "window":
            # What is left after the last whole window, or a recording shorter than one.
            return (
                max(0.0, self.length_s - self.state.settings.trends.window_s),
                self.length_s,
            ), "Last window"
        return self.view, "View"
