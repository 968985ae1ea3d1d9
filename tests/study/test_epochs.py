import pytest

import beatline
from beatline.session.recipe import Recipe
from study.nights import session_with

EVENTS = [
    (10, 130, "Rest"),
    (200, 200, "trial [A]"),
    (260, 260, "stop"),
    (300, 300, "trial [B]"),
    (390, 390, "stop"),
]


def ruled(*rules, events=EVENTS):
    session = session_with(events, 600, settings={"epochs.rules": rules})
    session.apply_epoch_rules()
    return session


def regions(session):
    return session.table("regions", columns=[])[["start_s", "end_s", "name"]].values.tolist()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"start": "rest"}, [[10, 130, "Rest"]]),
        ({"start": "rest", "offset_s": 30, "end_offset_s": -10, "name": "calm"}, [[40, 120, "calm"]]),
        ({"start": "trial*", "end": "stop", "name": "t{n}"}, [[200, 260, "t1"], [300, 390, "t2"]]),
        ({"start": "trial [B]", "offset_s": -20, "duration_s": 20}, [[280, 300, "trial [B]"]]),
        ({"start": "stop", "duration_s": 5, "occurrence": -1, "name": "{event} {n}"}, [[390, 395, "stop 2"]]),
        ({"start": "stop", "end": "stop", "occurrence": 1}, [[260, 390, "stop"]]),
    ],
)
def test_a_rule_makes_its_regions(rule, expected):
    assert regions(ruled(rule)) == expected


def test_applying_twice_adds_nothing_and_one_undo_takes_all_back():
    session = ruled({"start": "rest"}, {"start": "trial*", "end": "stop"})
    session.apply_epoch_rules()
    assert len(regions(session)) == 3
    assert len(session.table("history")) == 1
    session.undo()
    assert regions(session) == []


def test_changed_rules_replace_their_regions_and_leave_the_analysts():
    session = ruled({"start": "trial*", "duration_s": 50})
    session.add_region(500, 550, "mine")
    first = session.table("annotations").query("kind == 'region'").id.iloc[0]
    session.change_annotation(first, start_s=205)
    session.configure({"epochs.rules": [{"start": "trial*", "duration_s": 30}]})
    session.apply_epoch_rules()
    assert regions(session) == [[205, 250, "trial [A]"], [300, 330, "trial [B]"], [500, 550, "mine"]]


def test_overlapping_rules_are_named_and_make_nothing():
    rules = [{"start": "rest"}, {"start": "trial [A]", "offset_s": -100, "duration_s": 60, "name": "before"}]
    session = session_with(EVENTS, 600, settings={"epochs.rules": rules})
    with pytest.raises(beatline.EditError, match=r'rule 2 \("before"\).*would overlap.*rule 1 \("rest"\)'):
        session.apply_epoch_rules()
    assert regions(session) == []


def test_a_region_drawn_by_hand_is_named_when_it_is_in_the_way():
    session = session_with(EVENTS, 600, settings={"epochs.rules": [{"start": "rest"}]})
    session.add_region(100, 150, "mine")
    with pytest.raises(beatline.EditError, match='the region "mine"'):
        session.apply_epoch_rules()


def test_rounding_is_not_an_overlap():
    session = ruled({"start": "go", "duration_s": 0.2}, events=[(0.1, 0.1, "go"), (0.3, 0.3, "go")])
    session.apply_epoch_rules()
    assert regions(session) == [[0.1, 0.3, "go"], [0.3, 0.5, "go"]]


@pytest.mark.parametrize(
    ("rule", "warning", "count"),
    [
        ({"start": "nap"}, 'no event is named "nap". The events are: Rest', 0),
        ({"start": "rest", "occurrence": 2}, "occurrence 2 of 1", 0),
        ({"start": "trial*", "end": "trial*"}, 'no event "trial\\*" follows', 1),
        ({"start": "rest", "offset_s": 200}, "leave no time", 0),
        ({"start": "rest", "offset_s": 700, "duration_s": 10}, "outside the recording", 0),
        ({"start": "rest", "offset_s": -30}, "cut to 0–130 s", 1),
    ],
)
def test_nothing_is_dropped_or_cut_in_silence(rule, warning, count):
    with pytest.warns(beatline.BeatlineWarning, match=warning):
        assert len(regions(ruled(rule))) == count


def test_rules_that_cannot_work_are_refused():
    with pytest.raises(beatline.EditError, match="duration_s or an end"):
        ruled({"start": "stop"})
    with pytest.raises(beatline.InputError, match=r"epochs\.rules"):
        ruled({"start": "rest", "end": "stop", "duration_s": 5})


def test_a_profile_brings_its_rules_once(tmp_path):
    profile, path = tmp_path / "study.toml", tmp_path / "one.h5"
    profile.write_text('[[epochs.rules]]\nstart = "trial*"\nend = "stop"\n')
    with session_with(EVENTS, 600) as session:
        session.save(path)
    with Recipe(profile=str(profile)).open(path, read_only=False) as session:
        assert len(regions(session)) == 2
        session.remove_annotations(session.table("annotations").query("kind == 'region'").id[:1])
        session.save()
    with Recipe(profile=str(profile)).open(path, read_only=True) as session:
        assert regions(session) == [[300, 390, "trial [B]"]]
