"""Default tables beside those of the first release, which had no `quality`. Needs BEATLINE_DATA and git.

The two take turns in processes of their own, so that a change in the machine's speed touches them alike.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import beatline

RELEASE = "06badd6"
FOLDERS = ("core", "plugins")
ROUNDS = 3
CASES = {
    "trends": "A day's trends of an ECG",
    "summary": "A week's summary of intervals",
    "summary-of-indices": "The same without `quality`",
}


def session_for(table: str, hours: int) -> beatline.Session:
    data = Path(os.environ["BEATLINE_DATA"])
    if table == "trends":
        import wfdb

        hour = np.concatenate([wfdb.rdrecord(str(data / "mitdb" / n)).p_signal[:, 0] for n in ("119", "209")])
        return beatline.from_arrays(ecg=np.tile(hour, hours), rate_hz=360)
    day_ms = np.loadtxt(data / "day/rr_s.txt") * 1000
    day_ms = day_ms[(day_ms > 300) & (day_ms < 2000)]
    rr_ms = np.resize(day_ms, len(day_ms) * hours // 24)
    return beatline.from_arrays(rr_ms=rr_ms + np.random.default_rng(0).uniform(-3.9, 3.9, len(rr_ms)))


def measure(case: str) -> tuple[float, float]:
    """Seconds by the clock and on the cores. A shorter session has loaded all the code."""
    warnings.simplefilter("ignore")
    table, _, without_quality = case.partition("-")
    short_h, long_h = (1, 24) if table == "trends" else (8, 7 * 24)
    default = session_for(table, short_h).table(table).columns
    can_leave_out = without_quality and "quality" in default
    columns = list(default[default.get_loc("notes") + 1 :]) if can_leave_out else None
    session = session_for(table, long_h)
    clock_s, cores_s = time.perf_counter(), time.process_time()
    session.table(table, columns=columns)
    return time.perf_counter() - clock_s, time.process_time() - cores_s


def in_own_process(case: str, root: Path) -> list[float]:
    path = os.pathsep.join(str(root / folder) for folder in FOLDERS)
    command, environment = [sys.executable, __file__, case], os.environ | {"PYTHONPATH": path}
    return list(
        json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)
    )


def main(scratch: Path) -> None:
    checkout = Path(__file__).resolve().parents[1]
    archive = subprocess.check_output(["git", "archive", RELEASE, *FOLDERS], cwd=checkout)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
    print("| Every default column | Now | First release | Ratio |\n|---|---|---|---|")
    for case, title in CASES.items():
        rounds = [[in_own_process(case, root) for root in (checkout, scratch)] for _ in range(ROUNDS)]
        now, then = np.min(rounds, axis=0)
        cells = [f"{clock_s:.2f} s ({cores_s:.1f} core-seconds)" for clock_s, cores_s in (now, then)]
        print(f"| {title} | {' | '.join(cells)} | {now[0] / then[0]:.2f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(sys.argv[1])))
    else:
        with tempfile.TemporaryDirectory() as folder:
            main(Path(folder))
