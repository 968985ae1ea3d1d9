"""The start of a recording's waveforms, shown while its beats are still being found."""

from PyQt5.QtWidgets import QWidget

from beatline.model.recording import Recording
from beatline_app.dialogs.importing import Preview
from beatline_app.document.document import Document
from beatline_app.flows.loading import OPENING_S
from beatline_app.widgets.basic import column

MOST_SIGNALS = 3


class OpeningPage(QWidget):
    """Qt paints it, so it needs neither a session nor anything compiled."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.previews = [Preview(document) for _ in range(MOST_SIGNALS)]
        self.setLayout(column(*self.previews, margin=4))

    def show_recording(self, recording: Recording) -> bool:
        """False if it has no waveform with beats in it."""
        signals = [*recording.with_role("ecg"), *recording.with_role("ppg")]
        for number, preview in enumerate(self.previews):
            preview.setVisible(number < len(signals))
        for preview, signal in zip(self.previews, signals, strict=False):
            preview.show_line(signal.name, *signal.between(signal.start_s, signal.start_s + OPENING_S))
        return bool(signals)
