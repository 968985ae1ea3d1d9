"""Colours and type. The hues are Okabe and Ito's, which colour-blind readers can tell apart."""

from contextlib import AbstractContextManager

import matplotlib.style
from matplotlib.font_manager import fontManager

INK, FAINT, RULE, WASH = "#1c2128", "#626b77", "#cfd4db", "#f3f5f8"
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#d99000", "#009e73", "#d55e00", "#b5578f"
ALERT_WASH = "#fdeee3"
SMALL_PT = 6.8
RASTER_DPI = 170
DENSE_POINTS = 3000
"""A plot with more points than this is stored as a picture, which opens faster than its drawing."""

_OTHER_SCRIPTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Arial Unicode MS",
)


def applied() -> AbstractContextManager[None]:
    installed = set(fontManager.get_font_names())
    own = {
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "font.size": SMALL_PT,
        "text.color": INK,
        "text.parse_math": False,  # A region may be named "$5 or $10".
        "axes.edgecolor": RULE,
        "axes.labelcolor": FAINT,
        "axes.labelpad": 2.5,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 7.5,
        "axes.titlelocation": "left",
        "axes.titlepad": 4,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 8),
        "grid.color": "#e9ebef",
        "grid.linewidth": 0.5,
        "legend.frameon": False,
        "legend.handletextpad": 0.4,
        "legend.handlelength": 1.2,
        "legend.columnspacing": 1.3,
        "legend.borderaxespad": 0.1,
        "lines.linewidth": 0.8,
        "pdf.fonttype": 42,
        "svg.hashsalt": "beatline",
    }
    for tick in ("xtick", "ytick"):
        own |= {f"{tick}.color": RULE, f"{tick}.labelcolor": FAINT, f"{tick}.labelsize": 6.3}
        own |= {f"{tick}.major.size": 2.5, f"{tick}.major.pad": 2, f"{tick}.minor.size": 0}
    return matplotlib.style.context(["default", own])
