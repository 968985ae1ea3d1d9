"""Whether a beat on an ECG is ectopic, from its shape together with its timing."""

import numpy as np

from beatline.arrays import Bools, Floats
from beatline.beats import rolling
from beatline.beats.morphology import Match, Shapes, norm
from beatline.beats.rhythm import Rhythm


def timing_features(rhythm: Rhythm) -> Floats:
    """Prematurity and the pause after it, both as such and in units of the rhythm's own variation."""
    usual = np.log(rhythm.usual)
    own = np.where(np.isnan(rhythm.rr), usual, np.log(rhythm.rr))
    before, after = (np.where(np.isnan(x), usual, x) for x in (rolling.shifted(own, by) for by in (-1, 1)))
    lasting = rolling.quantile(own, 151, 0.6, among=rhythm.sinus)
    # After a premature beat's pause, the interval before says nothing about this one.
    ratios = np.array([own - usual, own - np.minimum(before, usual + 2 * rhythm.spread), after - own])
    others = np.array([after - usual, before - usual, own - lasting])
    return np.vstack(
        [ratios.clip(-0.7, 0.7), others.clip(-0.7, 0.7), np.arcsinh(ratios / (3 * rhythm.spread)).clip(-3, 3)]
    )


def shape_features(shapes: Shapes) -> Floats:
    """How the QRS complex and the waves around it differ from the template, and how much is usual."""
    qrs = shapes.main

    def unusual(match: Match) -> Floats:
        error = match.error * norm(match.template) / norm(qrs.template) + 0.01
        return np.log(error / rolling.quantile(error, 31, among=shapes.normal)).clip(-1, 3)

    return np.array(
        [
            np.log(1.01 - qrs.likeness),
            np.log(qrs.size + 0.01).clip(-1.5, 1.5),
            unusual(qrs),
            unusual(shapes.before),
            unusual(shapes.after),
            rolling.quantile(shapes.before.likeness, 31, among=shapes.normal) - shapes.before.likeness,
            np.log(disturbance(shapes)),
        ]
    )


def disturbance(shapes: Shapes) -> Floats:
    """How far each beat's neighbours are from their templates, which is what noise does."""
    return rolling.quantile(shapes.main.error, 7, 0.34).clip(0.03, 1)


def is_ventricular(shapes: Shapes) -> Bools:
    """For an ectopic beat: its complex differs from the template by far more than its neighbours' do."""
    return shapes.main.error > np.maximum(0.35, 2.5 * disturbance(shapes).clip(max=0.25))
