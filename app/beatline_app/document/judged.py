"""The quality of the rows that an analyst would export: the trend windows and the regions."""

from dataclasses import dataclass

import numpy as np

from beatline.analysis.engine import Analysis
from beatline.analysis.windows import region_spans, trend_windows
from beatline.util.arrays import Floats, Labels, as_spans


@dataclass(frozen=True, eq=False)
class Judged:
    """A recording that is shorter than one trend window counts as one."""

    windows_s: Floats
    of_windows: Labels
    of_regions: Labels
    needs_marking: bool

    @classmethod
    def of(cls, analysis: Analysis) -> "Judged":
        state = analysis.state
        windows = trend_windows(state) or [(0.0, state.duration_s)]
        verdicts = analysis.trust.verdicts([*windows, *region_spans(state)])
        of_windows, of_regions = np.split(np.array([verdict.quality for verdict in verdicts]), [len(windows)])
        return cls(
            as_spans(windows), of_windows, of_regions, any(verdict.needs_marking for verdict in verdicts)
        )

    def counted(self, quality: str, *, regions_only: bool = False) -> str:
        """Such as "1 region and 3 windows"; nothing if there are none."""
        rows = {"region": self.of_regions}
        if not (regions_only and len(self.of_regions)):
            rows["window"] = self.of_windows
        counts = {name: np.count_nonzero(qualities == quality) for name, qualities in rows.items()}
        return " and ".join(f"{n:,} {name}{'s' if n > 1 else ''}" for name, n in counts.items() if n)

    def summary(self) -> str:
        doubtful, unusable = self.counted("doubtful"), self.counted("unusable")
        if doubtful:
            return f"{doubtful} still doubtful" + (" (Ctrl+M marks)" if self.needs_marking else "")
        return f"none doubtful, {unusable} unusable" if unusable else "all good"
