"""Starting the window."""

import ctypes
import gc
import os
import platform
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QOffscreenSurface, QOpenGLContext, QPixmap
from PyQt5.QtWidgets import QApplication

import beatline
from beatline import BeatlineError
from beatline.session.recipe import Recipe
from beatline.store.file import is_session_file
from beatline_app.flows import drafts
from beatline_app.flows.early_draft import EarlyDraft
from beatline_app.flows.head_start import HeadStart
from beatline_app.samples import FIRST_LESSON
from beatline_app.widgets.prompts import tell
from beatline_app.window.messages import Messages

if TYPE_CHECKING:
    from beatline_app.window.main_window import MainWindow

STARTED_MS, COLLECT_EVERY = 5000, 5000
"""The command starts with the collector all but off, and a window that stays open for hours needs it."""
COMPILING_MS = 1000
"""An early draft that takes longer is compiling the detector, so this process compiles what comes after."""
M_ARENA_MAX = -8
"""The number of that option in glibc's malloc.h."""
NO_OPENGL = (
    "Beatline draws its charts with OpenGL 2.1, which this display does not offer. Update the graphics "
    "driver, or use software drawing: on Debian or Ubuntu, install libgl1-mesa-dri and libglx-mesa0 and set "
    "LIBGL_ALWAYS_SOFTWARE=1. Over a remote connection, use VNC. The commands analyze, report and batch need "
    "no display."
)


def _share_one_heap() -> None:
    """glibc gives each worker thread a heap that keeps what it once held: 100 MB more, editing a week."""
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def start_application() -> QApplication:
    if isinstance(running := QApplication.instance(), QApplication):
        return running
    _share_one_heap()
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DisableWindowContextHelpButton)
    # The charts have a native window, and Qt would make forty more for the widgets around them.
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontCreateNativeWidgetSiblings)
    if sys.platform == "linux" and "DBUS_SESSION_BUS_ADDRESS" not in os.environ:
        # Without a desktop's bus there is no global menu, and Qt would try to launch a bus to ask for one.
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeMenuBar)
    if sys.platform == "win32":
        # 125% and 150% are real choices there. X11 reports factors such as 1.04, which only blur.
        QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
    application = QApplication(["Beatline"])
    # A frame gives up the interpreter at every array operation, and by default a busy worker thread would
    # then keep it for 5 ms each time.
    sys.setswitchinterval(0.0002)
    return application


def has_opengl() -> bool:
    context, surface = QOpenGLContext(), QOffscreenSurface()
    surface.create()
    if QApplication.platformName() in ("offscreen", "minimal") or not context.create():
        return False
    return context.makeCurrent(surface) and context.format().version() >= (2, 1)


def wait_until_drawn(window: "MainWindow") -> QPixmap:
    """The window's picture, once everything in sight has been computed and painted."""
    background = window.document.background
    while True:
        quiet_turns = 0
        while quiet_turns < 3:
            QApplication.processEvents()
            quiet_turns = quiet_turns + 1 if background.idle else 0
            if quiet_turns:
                window.status.catch_up()
            time.sleep(0.001 if quiet_turns else 0.005)
        # Painting is what asks for values, so it is done again after each that arrives.
        picture = window.grab()
        if background.idle:
            return picture


def compile_ahead(*, detector: bool) -> None:
    """The first run after installing compiles for many seconds. This does it in the background."""

    def work() -> None:
        from beatline_app.docks.indices import MAIN_COLUMNS

        # Whatever goes wrong here will go wrong again where it matters, and be reported then.
        with suppress(Exception), beatline.open(FIRST_LESSON, read_only=True) as lesson:
            if detector:
                ecg = lesson.state.recording.signals[0]
                beatline.detect_beats(ecg.between(0, 30)[1], ecg.rate_hz)
            lesson._analysis().trust.verdicts([(0.0, 300.0)])
            lesson._analysis().row((0.0, 300.0), MAIN_COLUMNS)

    threading.Thread(target=work, daemon=True).start()


def launch(
    file: Path | None, recipe: Recipe, layout: str | None, screenshot: Path | None, early: EarlyDraft | None
) -> int:
    if layout:
        from beatline_app.layouts.library import load_layout

        load_layout(layout)  # A mistyped name should fail before a long import.
    application = start_application()
    if not has_opengl():
        if not screenshot and application.platformName() not in ("offscreen", "minimal"):
            tell(None, NO_OPENGL)
        raise BeatlineError(NO_OPENGL)
    messages = Messages()
    if not screenshot:
        messages.install()
    if not screenshot or (file and file.is_file() and not is_session_file(file)):
        # The journal holds every edit, so Ctrl+C may simply end the process. Python's own way out can hang
        # while the head start runs. Only a screenshot of a session has a journal to take away first.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    head_start = HeadStart(file, recipe, unattended=screenshot is not None, early=early) if file else None
    # These take a while, in which the recording is read.
    from beatline_app.document.resuming import show_layout
    from beatline_app.window.icons import application_icon
    from beatline_app.window.main_window import MainWindow

    application.setWindowIcon(application_icon())
    window = MainWindow(messages)
    window.files.unattended = screenshot is not None
    window.show()

    def share_the_compiling() -> None:
        if early and early.is_awaited:
            compile_ahead(detector=False)

    def begin() -> None:
        if not (file and drafts.is_draft(file)):
            drafts.clear_abandoned()
        if file is not None:
            QTimer.singleShot(COMPILING_MS, share_the_compiling)
            window.files.open(file, recipe, head_start=head_start)
        elif not screenshot:
            window.files.offer_recovery()
            compile_ahead(detector=True)
        if layout and window.document.is_open:
            show_layout(window.document, layout)

    if screenshot:
        _take_screenshot(window, begin, screenshot)
        _exit_at_once()
    QTimer.singleShot(0, begin)
    QTimer.singleShot(STARTED_MS, lambda: gc.set_threshold(COLLECT_EVERY))
    return application.exec()


def _take_screenshot(window: "MainWindow", begin: Callable[[], None], path: Path) -> None:
    from beatline_app.document.outputs import checked_output, write_picture

    faults: list[BaseException] = []
    sys.excepthook = lambda kind, error, trace: faults.append(error)
    try:
        begin()
        picture = wait_until_drawn(window)
        if faults:
            raise faults[0]
        write_picture(checked_output(window.document, path), picture.toImage())
    finally:
        sys.excepthook = sys.__excepthook__
        window.hide()
        window.close()


def _exit_at_once() -> NoReturn:
    """The picture is written and the session closed. Taking Qt and Python apart only costs time."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    os._exit(0)
