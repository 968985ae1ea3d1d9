"""Fit the detector's and the classifier's models, and print their scores on people left out of the fit.

    BEATLINE_DATA=FOLDER python scripts/fit_beats [--score-only]

Every made case and every fit is seeded, and each runs on one thread, so a second run writes the same files.
The models that lack one fold of people stay in build/folds, where --score-only finds them.
"""

import os

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "BEATLINE_THREADS"), "1"))

import hashlib
import sys

import cases
import numpy as np
import scoring
from classifier import blocks_in, fit_rhythm, fit_timing, fit_waveform, rhythm_parts
from qrs import fit_detector

from beatline.classification import beat_classifier
from beatline.detection import qrs

GENERATION = 2
"""The rules and networks of the first release are generation 1."""


def write_version() -> None:
    files = [path for module in (qrs, beat_classifier) for path in sorted(module.FITTED.glob("*.npz"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:8]
    (beat_classifier.FITTED / "version.txt").write_text(f"{GENERATION}-{digest}\n", encoding="utf-8")


def fit_all() -> None:
    """The detector goes first, as the ECG's models are fitted on its marks."""
    fit_detector()
    blocks = blocks_in(cases.interval_cases())
    fit_timing(blocks)
    rhythms = rhythm_parts(blocks)
    for kind, made in (("ecg", cases.classifier_cases()), ("ppg", cases.ppg_cases())):
        fit_waveform(kind, blocks := blocks_in(made))
        rhythms += rhythm_parts(blocks)
    fit_rhythm(rhythms)
    write_version()


if __name__ == "__main__":
    if "--score-only" not in sys.argv:
        with np.errstate(all="ignore"):
            fit_all()
    scoring.print_beats_and_noise()
    scoring.print_windows()
