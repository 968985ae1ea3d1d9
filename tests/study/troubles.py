"""A reader plugin whose files misbehave on purpose. `install` makes worker processes find it."""

import os
import time
from pathlib import Path

import numpy as np

from beatline.plugins import Marks, Reader, Recording

MAGIC = b"trouble: "


def _read(path, options):
    trouble = path.read_bytes().removeprefix(MAGIC).decode()
    if trouble == "die":
        print("the decoder gave up", flush=True)
        os._exit(7)
    if trouble == "raise":
        raise RuntimeError("a fault in a plugin")
    if trouble == "hang" or not reached(path).exists():
        reached(path).write_text(f"{os.getpid()} {os.getppid()}\n")
        time.sleep(120)
    return Recording(marks=Marks.from_intervals(np.tile([800.0, 820.0, 850.0], 150)))


READER = Reader(
    title="Trouble",
    suffixes=(".txt",),
    recognise=lambda path, head: float(head.startswith(MAGIC)),
    read=_read,
)


def write(path, trouble):
    """`trouble` is die, raise, hang, or "hang once"."""
    path.write_bytes(MAGIC + trouble.encode())
    return path


def reached(path):
    return path.with_name(f".{path.name}.reached")


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)


def wait_for_hang(path):
    """The ids of the process that hangs on this file and of its parent."""
    wait_until(lambda: reached(path).exists() and reached(path).read_text().endswith("\n"))
    return tuple(map(int, reached(path).read_text().split()))


def install(folder, monkeypatch):
    info = folder / "troubles-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: troubles\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[beatline.readers]\ntrouble = study.troubles:READER\n")
    paths = [str(folder), str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
