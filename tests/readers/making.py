"""Small files in each format, made from known values."""

import struct
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from fitdecode.utils import compute_crc

from beatline.plugins import ReadOptions
from beatline.reading import read_recording

START = datetime(2024, 3, 5, 10, 0, 0)


def read(path, beats=None, events=None, **options):
    return read_recording(Path(path), ReadOptions(**options), beats=beats, events=events)


def write(folder, name, content, encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def lines(*columns, separator=",", header=""):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in (*[header] * bool(header), *rows))


def intervals_ms(count=120, mean_ms=960, seed=0):
    wave = 60 * np.sin(np.arange(count) * 1.3)
    return np.round(mean_ms + wave + np.random.default_rng(seed).normal(0, 20, count)).astype(int)


def known_ms(recording):
    return recording.marks.rr_ms[np.isfinite(recording.marks.rr_ms)]


def values_of(signal):
    return signal.read(0, len(signal))


def spans(recording):
    return [(round(e.start_s, 3), round(e.end_s, 3), e.name) for e in recording.events]


def gaps_after(recording):
    """How many intervals come before each gap."""
    unknown = np.isnan(recording.marks.rr_ms)
    return np.cumsum(~unknown)[unknown][1:].tolist()


def ecg_mv(length_s=10, rate_hz=250):
    """An R-wave at 0.4 s and every 0.8 s after."""
    phase_s = np.arange(round(length_s * rate_hz)) / rate_hz % 0.8
    waves = np.exp(-(((phase_s - 0.4) / 0.012) ** 2)) + 0.2 * np.exp(-(((phase_s - 0.65) / 0.05) ** 2))
    return np.round(waves + np.random.default_rng(1).normal(0, 0.004, len(waves)), 3)


def pulse_wave(length_s=20, rate_hz=64):
    phase_s = np.arange(round(length_s * rate_hz)) / rate_hz % 0.8
    return np.round(100 * (phase_s / 0.15) ** 2 * np.exp(-phase_s / 0.1), 2)


def stamps(times_s):
    return [(START + timedelta(seconds=float(t))).isoformat(timespec="milliseconds") for t in times_s]


def edf(stored, onsets_s, *, label="ECG", claimed=None, notes=None):
    """EDF+D, with one row of `stored` for each record of 1 s, and 1 µV a step."""

    def fields(width, *values):
        return b"".join(str(value).encode().ljust(width) for value in values)

    parts = [
        fields(8, 0) + fields(80, "P-17 F 02-AUG-1951 Haagse_Harry", "Startdate 05-MAR-2024 X X X"),
        fields(8, "05.03.24", "10.00.00", 768) + fields(44, "EDF+D"),
        fields(8, len(stored) if claimed is None else claimed, 1) + fields(4, 2),
        fields(16, label, "EDF Annotations") + fields(80, "", ""),
        fields(8, "uV", "", -32768, -1, 32767, 1, -32768, -32768, 32767, 32767),
        fields(80, "", "") + fields(8, len(stored[0]), 30) + fields(32, "", ""),
    ]
    for number, (row, onset_s) in enumerate(zip(stored, onsets_s, strict=True)):
        text = f"+{onset_s}\x14\x14\0" + (notes or {}).get(number, "")
        parts.append(np.asarray(row, "<i2").tobytes() + text.encode().ljust(60, b"\0"))
    return b"".join(parts)


def ishne(stored, *, rate_hz=200, claimed=None, codes=(6, 1)):
    """`stored` has a column for each lead, and 2.5 µV a step."""
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 6, len(stored) if claimed is None else claimed, 522, 528)
    header[28:33], header[68:74] = b"Harry", b"Haagse"
    struct.pack_into("<13h", header, 132, 2, 8, 1951, 5, 3, 2024, 6, 3, 2024, 10, 0, 0, len(codes))
    struct.pack_into(f"<{len(codes)}h", header, 158, *codes)
    struct.pack_into(f"<{len(codes)}h", header, 206, *[2500] * len(codes))
    struct.pack_into("<h", header, 272, rate_hz)
    return bytes(header) + b"remark" + np.asarray(stored, "<i2").tobytes()


def xdf(*streams):
    """Each stream is a name, a type, a nominal rate, time stamps, and numbers or strings."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def sample(time_s, value):
        text = value.encode() if isinstance(value, str) else None
        return struct.pack("<Bd", 8, time_s) + (
            bytes([1, len(text)]) + text if text else struct.pack("<f", value)
        )

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate_hz, times_s, values) in enumerate(streams, 1):
        form, key = "string" if isinstance(values[0], str) else "float32", struct.pack("<I", number)
        info = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}</channel_format></info>"
        )
        parts += [chunk(2, key + info.encode()), chunk(4, key + struct.pack("<dd", times_s[0], 0))]
        for first in range(0, len(values), 100):
            rows = list(map(sample, times_s[first : first + 100], values[first : first + 100]))
            parts.append(chunk(3, key + bytes([1, len(rows)]) + b"".join(rows)))
    return b"".join(parts)


def fit(rr_ms, closing_s):
    """A record at the whole second after each beat, and then its interval."""
    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 20, 1, 253, 4, 0x86)
    body += struct.pack("<BBBHB3B", 0x41, 0, 0, 78, 1, 0, 4, 0x84)
    for interval_ms, time_s in zip(rr_ms, closing_s, strict=True):
        body += struct.pack("<BIBHH", 0, 1_000_000_000 + int(time_s) + 1, 1, interval_ms, 0xFFFF)
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def hrm(rr_ms, interval=238):
    return (
        f"[Params]\nVersion=106\nDate=20240305\nStartTime=10:00:00.0\nInterval={interval}\n\n[Note]\nHarry\n"
        f"[IntTimes]\n00:00:30.5\t84\t52\n0\t0\t0\n\n[HRData]\n{lines(rr_ms)}"
    )


def opensignals(stored, sequence):
    device = (
        '{"00:01": {"sensor": ["ECGBIT"], "column": ["nSeq", "I1", "A2"], "label": ["A2"], "position": 0, '
        '"resolution": [4, 1, 10], "sampling rate": 100, "date": "2024-3-5", "time": "10:0:0.0"}}'
    )
    pressed = (np.arange(len(stored)) // 100 != 2).astype(int)
    rows = lines(sequence % 16, pressed, stored, [""] * len(stored), separator="\t")
    return f"# OpenSignals Text File Format\n# {device}\n# EndOfHeader\n{rows}"


def apple_watch(values_uv, *, german=False):
    keys = (
        ("Geburtstag", "Aufzeichnungsdatum", "Messrate", "Einheit")
        if german
        else ("Born", "Date", "Rate", "Unit")
    )
    rate, rows = '"512,5 Hertz"' if german else "512.5 hertz", lines(values_uv)
    return (
        f'Name,Harry Haagse\n{keys[0]},"Aug 2, 1951"\n{keys[1]},2024-03-05 10:00:00 +0100\nVersion,1.90\n'
        f'Device,"Watch6,2"\n{keys[2]},{rate}\n\n\nLead,Lead I\n{keys[3]},µV\n\n'
    ) + (rows.replace(".", ",") if german else rows)


def nsrr_xml(*events):
    scored = "".join(
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{concept}</EventConcept>"
        f"<Start>{start_s}</Start><Duration>{length_s}</Duration></ScoredEvent>"
        for kind, concept, start_s, length_s in events
    )
    return f'<?xml version="1.0"?><PSGAnnotation><ScoredEvents>{scored}</ScoredEvents></PSGAnnotation>'
