"""The worst difference from other tools' numbers, by index. Needs expected.json in BEATLINE_DATA."""

import json
import os
import warnings
from collections import defaultdict
from pathlib import Path

import beatline

TOOLS = ("kubios", "physionet", "hrv-package")


def main() -> None:
    warnings.simplefilter("ignore")
    data = Path(os.environ["BEATLINE_DATA"])
    differences = defaultdict(list)
    for case in json.loads((data / "expected.json").read_text("utf-8"))["parity"]:
        if case["tool"] not in TOOLS:
            continue
        expected = {column: value for column, (value, _) in case["values"].items()} | case.get(
            "also_reported", {}
        )
        session = beatline.open(data / case["file"], profile=case["profile"], settings=case["settings"])
        row = session.table(columns=list(expected)).iloc[0]
        variant = ", AR" * (session.settings["spectrum.method"] == "ar")
        variant += ", detrended" * (session.settings["detrend.method"] != "none")
        for column, value in expected.items():
            differences[case["tool"] + variant, column].append(100 * abs(row[column] / value - 1))
    print("| Tool | Index | Values | Worst difference, % |\n|---|---|---|---|")
    for (tool, column), found in sorted(differences.items(), key=lambda entry: entry[0][0]):
        print(f"| {tool} | `{column}` | {len(found)} | {max(found):.3f} |")


if __name__ == "__main__":
    main()
