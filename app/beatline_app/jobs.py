"""Work off the interface thread: in the background, or with the analyst waiting."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar, cast

from PyQt5.QtCore import QObject, Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QDialog, QProgressBar, QWidget

from beatline import BeatlineError
from beatline.util.errors import Cancelled, Undefined
from beatline.util.progress import watching
from beatline_app.widgets.basic import button, column, plain_label, row

Result = TypeVar("Result")
PROGRESS_DELAY_S = 0.25
"""Work that ends sooner shows no progress dialog."""


class Job(Generic[Result]):
    def __init__(
        self, title: str, work: Callable[[], Result], ended: Callable[[], None] = lambda: None
    ) -> None:
        self.title = title
        self.share_done: float | None = None
        self.cancelled = False
        self.outlives_session = False
        self.finished = threading.Event()
        # A daemon, so that quitting never waits for a result that nobody will see. The thread alone holds
        # `work`, so the week of intervals that it may refer to is freed as soon as it ends.
        self._thread = threading.Thread(target=self._run, args=(work, ended), daemon=True)
        self._result: Result | None = None
        self._error: BaseException | None = None

    def start(self) -> None:
        self._thread.start()

    def _run(self, work: Callable[[], Result], ended: Callable[[], None]) -> None:
        try:
            with watching(self._watch):
                self._result = work()
        except BaseException as error:
            self._error = error
        self.finished.set()
        ended()

    def _watch(self, task: str, share_done: float) -> None:
        if self.cancelled:
            raise Cancelled("Cancelled.")
        self.title, self.share_done = task, share_done

    def result(self) -> Result:
        if self._error:
            raise self._error
        return cast(Result, self._result)


def show_progress(bar: QProgressBar, share_done: float | None) -> None:
    bar.setRange(0, 1000 if share_done else 0)
    bar.setValue(round(1000 * (share_done or 0)))


class ProgressDialog(QDialog):
    def __init__(self, parent: QWidget | None, job: Job[Any]) -> None:
        super().__init__(parent)
        self._job = job
        self.setWindowTitle("Beatline")
        self.setMinimumWidth(380)
        self._label, self._bar = plain_label(job.title), QProgressBar()
        self._bar.setTextVisible(False)
        cancel = button("Cancel", self.reject)
        # Space and Enter come in a rhythm while reviewing, and one too many must not stop the work.
        cancel.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(column(self._label, self._bar, row(None, cancel), margin=12))
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        self._timer.start(10)

    def _follow(self) -> None:
        self._label.setText("Stopping…" if self._job.cancelled else self._job.title)
        show_progress(self._bar, self._job.share_done)
        if self._job.finished.is_set():
            self._timer.stop()
            self.accept()

    def reject(self) -> None:
        """The dialog stays until the work has really stopped, so nothing else can touch the session."""
        self._job.cancelled = True


def wait_for(parent: QWidget | None, title: str, work: Callable[[], Result]) -> Result:
    """Run `work` on another thread and return or raise what it does; `Cancelled` if it is stopped."""
    job = Job(title, work)
    job.start()
    return wait_until_done(parent, job)


def wait_until_done(parent: QWidget | None, job: Job[Result]) -> Result:
    if not job.finished.wait(PROGRESS_DELAY_S):
        dialog = ProgressDialog(parent, job)
        dialog.exec()
        dialog.deleteLater()
        job.finished.wait()
    return job.result()


class Background(QObject):
    """Knows every running `Derived`, for the status bar and for waiting until all is drawn."""

    activity = pyqtSignal()
    retry = pyqtSignal()
    _ended = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: dict[Job[Any], Callable[[], None]] = {}
        self.waiting: set[object] = set()
        """Those that are about to ask for something."""
        self.attempt = 0
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]

    @property
    def idle(self) -> bool:
        return not self.running and not self.waiting

    def start(self, title: str, work: Callable[[], Result], done: Callable[[], None]) -> Job[Result]:
        job: Job[Result] = Job(title, work, lambda: self._announce(job))
        self.running[job] = done
        job.start()
        self.activity.emit()
        return job

    def _announce(self, job: Job[Any]) -> None:
        with suppress(RuntimeError):  # The window may have gone.
            self._ended.emit(job)

    def _deliver(self, job: Job[Any]) -> None:
        done = self.running.pop(job)
        self.activity.emit()
        done()

    def cancel_all(self) -> None:
        for job in self.running:
            job.cancelled = True

    def leave_session(self) -> None:
        for job in self.running:
            job.cancelled |= not job.outlives_session

    def try_again(self) -> None:
        """Compute anew whatever was cancelled or failed."""
        self.attempt += 1
        self.retry.emit()


class Derived(Generic[Result]):
    """A value computed in the background. It is only ever handed out for the inputs it was made from."""

    def __init__(self, background: Background, title: str, ready: Callable[[], None]) -> None:
        self._background, self._title, self._ready = background, title, ready
        self._job: Job[Result] | None = None
        self._wanted: object = None
        self._attempt = 0
        self._settled: tuple[object, Result | None, str] | None = None
        self.status = ""
        """Why the last `get` had no value."""

    @property
    def running(self) -> bool:
        return self._job is not None

    def get(self, inputs: object, work: Callable[[], Result]) -> Result | None:
        """The value for these inputs, or None while `work` runs; `ready` is called when to ask again."""
        if self._settled and self._settled[0] == inputs:
            _, value, self.status = self._settled
            if value is not None or self._attempt == self._background.attempt:
                return value
        self.status = "computing…"
        if self._job is None:
            self._wanted, self._attempt, self._settled = inputs, self._background.attempt, None
            self._job = self._background.start(self._title, work, self._finish)
        elif self._wanted != inputs:
            self._job.cancelled, self._wanted = True, None
        return None

    def _finish(self) -> None:
        job, self._job = self._job, None
        try:
            if job and self._wanted is not None:
                self._settled = self._wanted, job.result(), ""
        except Cancelled:
            self._settled = self._wanted, None, "cancelled; F5 computes it"
        except (Undefined, BeatlineError) as reason:
            self._settled = self._wanted, None, str(reason)
        except Exception:
            self._settled = self._wanted, None, "failed"
            raise
        finally:
            self._ready()
