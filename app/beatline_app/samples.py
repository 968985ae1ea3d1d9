"""The simulated sessions that ship with Beatline."""

from importlib.resources import files
from pathlib import Path

FOLDER = Path(str(files("beatline_samples")))
FIRST_LESSON = FOLDER / "first-lesson.h5"
SAMPLES = {
    FIRST_LESSON: ("First lesson", "Two ECG leads, PPG and breathing, with faults to repair"),
    FOLDER / "night.h5": ("A night", "Eight hours of intervals with sleep stages"),
    FOLDER / "paced-breathing.h5": ("Paced breathing", "ECG and breathing at 15, 10 and 6 breaths a minute"),
}


def is_sample(path: Path) -> bool:
    return path.resolve() in {sample.resolve() for sample in SAMPLES}
