"""Settings that decide how intervals become indices."""

from beatline.settings.base import Group, group, setting


class IntervalRules(Group):
    min_ms: float = setting(200.0, "Shortest NN", "A shorter interval is not NN.", "ms", ge=0)
    max_ms: float = setting(3000.0, "Longest NN", "A longer interval is not NN; 0 sets no limit.", "ms", ge=0)
    normal_labels: str = setting("NLR", "Normal labels", "The WFDB symbols that count as normal beats.")
    count_interpolated: bool = setting(
        False, "Interpolated values count", "Use interpolated values in every index, as if they were NN."
    )


class MethodSettings(Group):
    intervals: IntervalRules = group(IntervalRules, "NN intervals")
