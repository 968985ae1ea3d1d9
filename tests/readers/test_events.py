"""Events and beats from companion files."""

import numpy as np
import pytest

from beatline import AmbiguousInput, InputError
from beatline.reading import holds_only_events, read_events
from readers.making import ecg_mv, edf, lines, nsrr_xml, read, write

EXPECTED = [(0, 60, "rest 1"), (90, 150.5, "task")]
FORMS = {
    "durations": "onset,duration,name\n0,60,rest 1\n90,60.5,task\n",
    "ends, reordered": "Name;Ende;Beginn\nrest 1;60;0\ntask;150,5;90\n",
    "minutes": "start (min),duration (s),label\n0,60,rest 1\n1.5,60.5,task\n",
    "milliseconds": "onset_ms\tend_ms\tcondition\n0\t60000\trest 1\n90000\t150500\ttask\n",
    "clock": "start,end,event\n0:00:00,0:01:00,rest 1\n0:01:30,0:02:30.5,task\n",
    "time of day": "start,end,event\n10:00:00,10:01:00,rest 1\n10:01:30,10:02:30.5,task\n",
    "dates": "start,duration,event\n2024-03-05 10:00:00,60,rest 1\n05.03.2024 10:01:30,60.5,task\n",
    "no header": "0\t60\trest 1\n90\t60.5\ttask\n",
    "index and title": "Protocol 7\n\n,onset,duration,name\n0,0,60,rest 1\n1,90,60.5,task\n",
}


@pytest.fixture
def night(tmp_path):
    return write(tmp_path, "night.edf", edf((ecg_mv(200) * 1000).reshape(200, 250), range(200)))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_table_gives_the_same_events(tmp_path, night, form):
    events = read(night, events=write(tmp_path, "events.csv", FORMS[form])).events
    assert [(event.start_s, event.end_s, event.name) for event in events] == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("onset,end,name\n50,20,rest\n", "ends before it starts"),
        ("onset,duration,name\n0,60,rest\n60,long,task\n120,60,rest\n", '"long" in data row 2'),
        ("10,20,rest\n100,200,task\n", "durations or ends"),
        (FORMS["dates"], "start time is unknown"),
        ("800\n810\n", "no column of onsets"),
    ],
)
def test_doubtful_events_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"events.csv.*{cause}"):
        read_events(write(tmp_path, "events.csv", text))


def test_events_past_the_end_are_reported(tmp_path, night):
    recording = read(night, events=write(tmp_path, "events.csv", "onset,name\n5,go\n5000,late\n"))
    assert recording.warnings == ("events.csv: 1 of its 2 events lie outside the recording.",)


def test_a_file_of_events_is_not_a_recording(tmp_path, night):
    path = write(tmp_path, "protocol.csv", FORMS["durations"])
    with pytest.raises(InputError, match="--events"):
        read(path)
    assert (holds_only_events(path), holds_only_events(night)) == (True, False)


def test_nsrr_stages_and_respiratory_events(tmp_path):
    text = nsrr_xml(
        ("", "Recording Start Time", 0, 900),
        ("Stages|Stages", "Wake|0", 0, 60),
        ("Stages|Stages", "Stage 4 sleep|4", 60, 30),
        ("Stages|Stages", "REM sleep|5", 90, 30),
        ("Stages|Stages", "Unscored|9", 120, 30),
        ("Respiratory|Respiratory", "Central apnea|Central Apnea", 130, 12),
        ("Respiratory|Respiratory", "SpO2 desaturation|SpO2 desaturation", 140, 9),
    )
    assert [(event.name, event.category) for event in read_events(write(tmp_path, "a.xml", text))] == [
        *((stage, "stage") for stage in ("W", "N3", "REM", "Unscored")),
        ("Central apnea", "respiratory"),
        ("SpO2 desaturation", ""),
    ]


def test_profusion_lists_a_stage_for_each_epoch(tmp_path):
    stages = "".join(f"<SleepStage>{code}</SleepStage>" for code in (0, 0, 2, 5))
    text = (
        f"<CMPStudyConfig><EpochLength>20</EpochLength><SleepStages>{stages}</SleepStages></CMPStudyConfig>"
    )
    events = read_events(write(tmp_path, "a.xml", text))
    assert [(e.start_s, e.end_s, e.name) for e in events] == [(0, 40, "W"), (40, 60, "N2"), (60, 80, "REM")]


def test_xml_entities_are_refused(tmp_path):
    text = '<!DOCTYPE a [<!ENTITY word "x">]><PSGAnnotation>&word;</PSGAnnotation>'
    with pytest.raises(InputError, match=r"a\.xml.*Entities"):
        read_events(write(tmp_path, "a.xml", text))


@pytest.mark.parametrize(
    ("names", "category"), [(["Wake", "Stage 2"], "stage"), (["Stage 1", "Stage 2"], "")]
)
def test_the_stages_of_an_exercise_test_are_not_sleep(tmp_path, names, category):
    path = write(tmp_path, "events.csv", lines([0, 30], [30, 30], names, header="onset,duration,name"))
    assert {event.category for event in read_events(path)} == {category}


def test_companion_beats_in_seconds_or_in_samples_of_the_primary_channel(tmp_path, night):
    samples = np.arange(100, 50_000, 200) + np.arange(250) % 3
    for text in (lines(samples), lines(samples / 250), lines(samples * 4, header="R peak [ms]")):
        np.testing.assert_allclose(
            read(night, beats=write(tmp_path, "beats.txt", text)).marks.times_s, samples / 250
        )
    with pytest.raises(AmbiguousInput, match=r"beats\.txt.*--unit"):
        read(night, beats=write(tmp_path, "beats.txt", lines(samples * 4)))
