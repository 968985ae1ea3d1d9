"""From the command to half an hour of ECG on screen, beside a bare canvas. Needs BEATLINE_DATA and a display.

The two take turns, so that a change in the machine's speed touches them alike.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 9
BARE_CANVAS = """
from PyQt5.QtWidgets import QApplication
from vispy.app import Canvas
application = QApplication([])
canvas = Canvas(app="pyqt5", size=(1400, 900), show=True)
application.processEvents()
"""


def took_s(command: list[str | Path]) -> float:
    start_s = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start_s


def main(scratch: Path) -> None:
    record = Path(os.environ["BEATLINE_DATA"], "mitdb", "101.hea")
    window = [Path(sys.executable).with_name("beatline"), "open", record, "--screenshot", scratch / "a.png"]
    os.environ |= {"BEATLINE_HOME": str(scratch / "home"), "NUMBA_CACHE_DIR": str(scratch / "kernels")}
    first_s = took_s(window)
    rounds = [(took_s(window), took_s([sys.executable, "-c", BARE_CANVAS])) for _ in range(ROUNDS)]
    ours_s, bare_s = map(statistics.median, zip(*rounds, strict=True))
    print(f"On screen in {ours_s:.2f} s, beside {bare_s:.2f} s for a bare canvas: {ours_s / bare_s:.1f}×.")
    print(f"The first run, which compiles, takes {first_s:.0f} s.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
