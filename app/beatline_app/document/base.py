"""The session, its state on display and the layout, with the signals that announce their changes."""

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from beatline import Session
from beatline.analysis.engine import Analysis
from beatline.model.history import History
from beatline.model.state import State
from beatline_app.layouts.channels import Missing, find_source
from beatline_app.layouts.model import Layout

NARROWEST_VIEW_S = 0.05


class DocumentBase(QObject):
    opened = pyqtSignal()
    """Another session, or none."""
    changed = pyqtSignal()
    """Anything but the view, the pointer or the selection: an edit, a save, the layout, the theme."""
    layout_loaded = pyqtSignal()
    view_moved = pyqtSignal()
    pointed = pyqtSignal()
    """What is drawn over the charts: the pointer, selection, target, quality or other beats."""
    scope_moved = pyqtSignal()
    """The view or the selection, which the live indices and the plots may be about."""
    jumped = pyqtSignal()
    inspected = pyqtSignal(object)
    """What the properties should show: an annotation, a chart's number, channels, or a plot's name."""
    said = pyqtSignal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.layout, self.layout_name = Layout(), ""
        self._session: Session | None = None
        self._state: State | None = None
        self._sources_shown: set[str] = set()

    @property
    def is_open(self) -> bool:
        return self._session is not None

    @property
    def session(self) -> Session:
        assert self._session is not None
        return self._session

    @property
    def state(self) -> State:
        """The state on display. While an edit is under way on another thread, it is the one before."""
        assert self._state is not None
        return self._state

    @property
    def source(self) -> str:
        """The source that the docks and plots are about: the layout's, else the primary one."""
        try:
            return find_source(self.state, self.layout.source).name
        except Missing:
            return self.state.primary

    def analysis(self, source: str = "") -> Analysis:
        name = source or self.source
        self._sources_shown.add(name)
        return self.session._analysis(name, self.state)

    @property
    def history(self) -> History:
        return self.session._history

    @property
    def length_s(self) -> float:
        return max(self.state.duration_s, NARROWEST_VIEW_S)
