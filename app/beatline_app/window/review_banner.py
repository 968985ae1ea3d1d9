"""The current stop, just above the charts, where the analyst is looking."""

from PyQt5.QtWidgets import QFrame

from beatline_app.document.document import Document
from beatline_app.flows.reviewer import Reviewer, likelier_answer
from beatline_app.widgets.basic import ElidedLabel, button, row, set_button_text


class ReviewBanner(QFrame):
    def __init__(self, document: Document, reviewer: Reviewer) -> None:
        super().__init__()
        self._document, self._reviewer = document, reviewer
        self.setObjectName("banner")
        self.text = ElidedLabel()
        self.accept, self.keep = button("", reviewer.accept), button("", reviewer.dismiss)
        line = row(self.text, self.accept, self.keep, button("Next (Space)", reviewer.forward), margin=3)
        line.setStretch(0, 1)
        self.setLayout(line)
        reviewer.changed.connect(self._follow)
        reviewer.paused.connect(self.hide)
        document.opened.connect(self.hide)
        self.hide()

    def _follow(self) -> None:
        """It stays through an edit by hand, so that the charts do not jump beneath the mouse."""
        stop = self._reviewer.stop
        for answer in (self.accept, self.keep):
            answer.setVisible(stop is not None)
        if stop is None:
            conclusion = self._reviewer.conclusion
            self.text.setText(f" {conclusion or 'Space goes to the next stop, and Esc ends the review.'}")
            if conclusion:
                self.show()
            return
        likelier = likelier_answer(stop)
        accepting, leaving = likelier == "accept", likelier == "leave"
        set_button_text(
            self.accept, f"{stop.suggestion} ({'Enter' if accepting else 'Shift+Enter'})", bold=accepting
        )
        set_button_text(self.keep, f"Leave as is ({'Enter' if leaving else '⌫'})", bold=leaving)
        reason, time = stop.reason[:1].upper() + stop.reason[1:], self._document.time_text(stop.time_s, 1)
        likely = "under 1%" if stop.probability < 0.01 else f"{min(stop.probability, 0.99):.0%}"
        self.text.setText(f" {time}   {reason} ({likely})")
        self.show()
