"""`beatline batch --auto` on the MIT-BIH records: two jobs against one, memory, and a NeuroKit2 script.

BEATLINE_DATA=... python benchmarks/batch.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import psutil

from beatline.batch.pool import THREAD_LIMITS

BEATLINE = shutil.which("beatline", path=Path(sys.executable).parent)
COPIES, NIGHTS, NIGHT_H, WINDOW_S = 10, 5000, 8, 300


def measure(command, environment=None):
    """Seconds from start to exit, and the peak MB of the command's own process and of all together."""
    own_mb = total_mb = 0.0
    began = time.perf_counter()
    with psutil.Popen(list(map(str, command)), stderr=subprocess.PIPE, env=environment) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes_mb = [p.memory_info().rss / 1e6 for p in (process, *process.children())]
                own_mb, total_mb = max(own_mb, sizes_mb[0]), max(total_mb, sum(sizes_mb))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
        seconds = time.perf_counter() - began
        if process.returncode:
            sys.exit(process.stderr.read().decode())
    return seconds, own_mb, total_mb


def batch(inputs, jobs):
    with tempfile.TemporaryDirectory() as output:
        return measure([BEATLINE, "batch", inputs, "-o", output, "--auto", "--jobs", jobs])


def neurokit_script(folder, output):
    """The nearest job in NeuroKit2: one lead, and neither recurrence nor a review queue, so a little less."""
    import neurokit2 as nk
    import numpy as np
    import pandas as pd
    import wfdb

    def indices(peaks, rate_hz):
        rr_ms = np.diff(peaks) * 1000 / rate_hz
        return {
            **nk.hrv_time(peaks, rate_hz).iloc[0],
            **nk.hrv_frequency(peaks, rate_hz).iloc[0],
            "sampen": nk.entropy_sample(rr_ms)[0],
            "apen": nk.entropy_approximate(rr_ms)[0],
            "mse": nk.entropy_multiscale(rr_ms, scale=20, dimension=2)[0],
            "alpha1": nk.fractal_dfa(rr_ms, scale=range(4, 17))[0],
            "alpha2": nk.fractal_dfa(rr_ms, scale=range(16, 65))[0],
            "corr_dim": nk.fractal_correlation(rr_ms, dimension=10)[0],
        }

    warnings.simplefilter("ignore")
    rows = []
    for header in sorted(folder.glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")), channels=[0])
        cleaned = nk.ecg_clean(record.p_signal[:, 0], record.fs)
        peaks = np.asarray(nk.ecg_peaks(cleaned, record.fs, correct_artifacts=True)[1]["ECG_R_Peaks"])
        window = peaks // (WINDOW_S * record.fs)
        parts = [peaks[window == n] for n in range(int(record.sig_len / record.fs // WINDOW_S))]
        rows += [indices(part, record.fs) for part in (peaks, *parts) if len(part) > 100]
    pd.DataFrame(rows).to_csv(output)


def main():
    folder = Path(os.environ["BEATLINE_DATA"]) / "mitdb"
    headers = sorted(folder.glob("*.hea"))
    firsts = [header.read_text().split()[:4] for header in headers]
    hours = sum(int(samples) / float(rate_hz) for _, _, rate_hz, samples in firsts) / 3600
    batch(headers[0], 1)  # The first run after installing compiles the kernels.
    one, two = (min(batch(folder, jobs) for _ in range(2)) for jobs in (1, 2))
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(COPIES):
            shutil.copytree(folder, Path(scratch, str(number)), copy_function=shutil.copyfile)
        many = batch(scratch, 2)
        one_thread = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
        peer = measure([sys.executable, __file__, folder, Path(scratch, "peer.csv")], one_thread)
    core_s_per_hour = 2 * (many[0] - two[0]) / ((COPIES - 1) * hours)
    count = len(headers)
    print("| Run | Seconds | Peak MB, main process | Peak MB, all |\n|---|---|---|---|")
    for name, (seconds, own_mb, total_mb) in {
        f"{count} records ({hours:.0f} h), one job": one,
        f"{count} records, two jobs": two,
        f"{count * COPIES} records, two jobs": many,
        f"{count} records, NeuroKit2 script on one core": peer,
    }.items():
        print(f"| {name} | {seconds:.1f} | {own_mb:.0f} | {total_mb:.0f} |")
    print(f"\nTwo jobs are {one[0] / two[0]:.2f}× as fast as one.")
    print(f"{COPIES} times the files take {many[2] / two[2]:.2f}× the memory.")
    print(f"One job is {peer[0] / one[0]:.1f}× as fast as the NeuroKit2 script.")
    print(
        f"An hour of two-lead ECG costs {core_s_per_hour:.2f} core-seconds, so {NIGHTS:,} nights of "
        f"{NIGHT_H} h cost about {core_s_per_hour * NIGHT_H * NIGHTS / 3600:.1f} core-hours."
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        neurokit_script(*map(Path, sys.argv[1:]))
    else:
        main()
