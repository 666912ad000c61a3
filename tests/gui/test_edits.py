"""Editing a synthetic catalogue's events, through the page's server and from a file of edits."""

import io
import json
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arrayloc
from arrayloc.cli.app import main
from arrayloc.gui.views import event_view
from arrayloc.io.inputs import load_picks
from tests.gui.driving import answer, change, drop, event_of
from tests.gui.reviewing import CHOICES, FILES, ORIGIN, ROOT, SAMPLE, TRUTH, origin_of, working_in
from tests.synthetic import apart_km


def later(time, seconds):
    return (pd.Timestamp(time) + pd.Timedelta(seconds=seconds)).isoformat()


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, words)))
    return stop.value.code


def test_the_download_repeats_every_kind_of_edit(ask, located, tmp_path, monkeypatch):
    before = {name: event_of(ask, located, name) for name in TRUTH["event_id"]}
    picks = {name: view["arrivals"] for name, view in before.items()}
    steps = [
        ("past0", "depth", {"depth_km": 3.5}),
        ("past1", "pick", {"pick": picks["past1"][0]["key"], "use": False}),
        ("past2", "pick", {"pick": picks["past2"][1]["key"], "weight": 0.1}),
        ("past2", "pick", {"pick": picks["past2"][2]["key"], "phase": "pP"}),
        ("past3", "pick", {"pick": picks["past3"][0]["key"], "time": later(picks["past3"][0]["time"], 0.2)}),
        ("past4", "remove", {"pick": picks["past4"][0]["key"]}),
        (
            "past4",
            "add",
            {
                "station": picks["past4"][0]["station"],
                "phase": "Pg",
                "time": later(picks["past4"][0]["time"], 0.1),
            },
        ),
        ("past5", "reviewed", {}),
    ]
    shown = {name: change(ask, located, name, action, **step) for name, action, step in steps}
    assert [origin_of(shown[name]) != origin_of(before[name]) for name in before] == [True] * 5 + [False]
    assert (shown["past0"]["event"]["depth_km"], shown["past0"]["event"]["depth_method"]) == (3.5, "fixed")

    (tmp_path / "report.txt").write_bytes(answer(ask, f"{located}/download?name=events.report.txt"))
    assert len(load_picks(tmp_path / "report.txt").table) == sum(map(len, picks.values())) + 1

    fault = (ROOT / "examples/synthetic-fault.gmt").read_bytes()
    assert drop(ask, located, **{"fault.gmt": fault})["is_located"]
    zipfile.ZipFile(io.BytesIO(answer(ask, f"{located}/download?name=results.zip"))).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    for name in ("run.json", "run-settings.toml", "report.html", "repeat.txt"):
        assert "arrayloc-page" not in Path(name).read_text("utf-8"), name
    assert "inputs/fault.gmt" in Path("run-settings.toml").read_text("utf-8")
    assert run(*shlex.split(Path("repeat.txt").read_text("utf-8"))[1:], "--no-report") == 0
    for name in ("events.csv", "arrivals.csv"):
        assert Path("repeated", name).read_bytes() == Path(name).read_bytes()
    again = arrayloc.read_result("repeated")
    np.testing.assert_allclose(again.events[ORIGIN], list(map(origin_of, shown.values())), atol=1e-8)
    assert again.events["reviewed"].tolist() == [False] * 5 + [True]
    assert again.arrivals.iloc[-1][["event_id", "source", "used"]].tolist() == ["past4", "review", True]
    with working_in(tmp_path) as space:  # the download is a finished run too
        assert origin_of(event_view(space, "past0")) == origin_of(shown["past0"])
        assert event_view(space, "past0")["fixed_depth_km"] == 3.5


def test_an_edit_is_what_the_same_change_to_the_files_would_be(inputs, tmp_path):
    """With nothing learnt from the catalogue, so that the two runs can differ in the edit alone."""
    alone = {"location": {"learn_from_catalogue": False}}
    picks = pd.read_csv(inputs["picks"]).query("event_id == 'past1'").reset_index(drop=True)
    picks.to_csv(inputs["picks"], index=False)
    named = [picks.loc[row, ["station", "phase", "time"]].to_dict() for row in range(4)]
    steps = {"use": False}, {"weight": 0.3}, {"new_time": later(named[2]["time"], 0.15)}, {"new_phase": "Pn"}
    edit = {
        "event_id": "past1",
        "depth_km": 9,
        "picks": [one | step for one, step in zip(named, steps, strict=True)],
    }
    pd.Series({"format_version": 1, "events": [edit]}).to_json(edits := tmp_path / "edits.json")
    edited = arrayloc.locate(**inputs, edits=edits, settings=alone)

    picks["weight"] = [0, 0.3, *[1] * (len(picks) - 2)]
    picks.loc[2, "time"], picks.loc[3, "phase"] = steps[2]["new_time"], "Pn"
    by_hand = arrayloc.locate(**inputs | {"picks": picks}, settings=alone | {"depth": {"fixed_km": 9}})
    np.testing.assert_allclose(edited.events[ORIGIN], by_hand.events[ORIGIN], atol=1e-6)
    assert apart_km(edited.events.iloc[0], TRUTH["latitude"][1], TRUTH["longitude"][1]) < 1


def test_any_steps_are_undone_one_by_one(ask, located):
    first = event_of(ask, located, "past2")
    keys = st.sampled_from([pick["key"] for pick in first["arrivals"][:3]])
    time = first["arrivals"][0]["time"]
    steps = st.one_of(
        st.fixed_dictionaries(
            {"action": st.just("pick"), "pick": keys},
            optional={
                "use": st.booleans(),
                "weight": st.sampled_from([0.2, 1]),
                "phase": st.sampled_from(["P", "Sn"]),
            },
        ),
        st.fixed_dictionaries({"action": st.just("depth"), "depth_km": st.sampled_from([0, 12, None])}),
        st.just({"action": "add", "station": first["arrivals"][0]["station"], "phase": "P", "time": time}),
        st.sampled_from([{"action": "revert"}, {"action": "reviewed"}]),
    )

    def state_of(view):
        return (
            origin_of(view),
            view["event"]["reviewed"],
            view["fixed_depth_km"],
            [(pick["edit"], pick["residual_s"]) for pick in view["arrivals"]],
        )

    @settings(max_examples=8)
    @given(st.lists(steps, min_size=2, max_size=4))
    def check(taken):
        states = [state_of(first)]
        for step in taken:
            if (state := state_of(change(ask, located, "past2", **step))) != states[-1]:
                states.append(state)
        for state in states[-2::-1]:
            assert state_of(change(ask, located, "past2", "undo")) == state
        assert not event_of(ask, located, "past2")["can_undo"]

    check()


def test_a_pick_that_is_switched_off_keeps_a_residual(ask, located):
    view = change(
        ask, located, "past1", "pick", pick=event_of(ask, located, "past1")["arrivals"][0]["key"], use=False
    )
    assert view["arrivals"][0]["residual_s"] == pytest.approx(0.6, abs=0.2)


def test_a_step_that_is_refused_changes_nothing(ask, located):
    before = event_of(ask, located, "past0")
    key = before["arrivals"][0]["key"]
    for status, cause, step in (
        (400, "depth_km is 900", {"action": "depth", "depth_km": 900}),
        (400, "weight is 2", {"action": "pick", "pick": key, "weight": 2}),
        (400, "'PKP' is not one of", {"action": "pick", "pick": key, "phase": "PKP"}),
        (400, "not a time with a zone", {"action": "pick", "pick": key, "time": "2021-05-21 13:48:37"}),
        (422, "another tab", {"action": "pick", "pick": ["X", *key[1:]], "use": False}),
        (422, "no station 'X'", {"action": "add", "station": "X", "phase": "P", "time": key[2]}),
        (422, "no event 'X'", {"action": "reviewed", "event_id": "X"}),
    ):
        refusal = ask(f"{located}/change", {"event_id": "past0"} | step)
        assert (refusal[0], cause in refusal[1]["error"]) == (status, True), refusal
    assert event_of(ask, located, "past0") == before


def test_a_pick_of_weight_zero_or_of_an_unused_phase_can_be_taken_in(ask, tab):
    picks = pd.read_csv(io.BytesIO(FILES["picks.csv"])).assign(weight=1.0)
    picks.loc[0, "weight"], picks.loc[1, "phase"], picks.loc[2, "station"] = 0, "PKP", "NOWHERE"
    drop(ask, tab, **FILES | {"picks.csv": picks.to_csv(index=False).encode()})
    answer(ask, f"{tab}/catalogue", CHOICES)
    given = event_of(ask, tab, "past0")["arrivals"][:3]
    assert [(pick["used"], pick["is_unusable"]) for pick in given] == [
        (False, False),
        (False, True),
        (False, True),
    ]
    change(ask, tab, "past0", "pick", pick=given[0]["key"], use=True)
    now = change(ask, tab, "past0", "pick", pick=given[1]["key"], phase="P")["arrivals"][:3]
    assert [(pick["used"], pick["is_unusable"]) for pick in now] == [
        (True, False),
        (True, False),
        (False, True),
    ]


def test_a_faulty_file_of_faults_is_told_what_is_wrong_with_it(ask, located):
    swapped = json.dumps({"type": "LineString", "coordinates": [[35, 100 + step] for step in range(600)]})
    seen = drop(ask, located, **{"faults.geojson": swapped.encode()})
    assert seen["is_located"]
    assert seen["error"].startswith("faults.geojson: (35, 100) is not a longitude and a latitude")


def test_locate_takes_lists_of_changes_and_forgets_those_left_out(ask, located):
    def arrivals(**lists):
        return answer(ask, f"{located}/locate", {"choices": CHOICES | lists, "event_id": "past0"})["arrivals"]

    given = arrivals()
    shear = next(pick for pick in given if pick["input_phase"] == "S")
    own = {
        "event_id": "past0",
        "station": shear["station"],
        "phase": "Sg",
        "time": later(shear["time"], 0.05),
    }
    now = arrivals(off=[1], own=[own])
    assert [pick["position"] for pick in now if not pick["used"]] == [1, shear["position"]]
    assert (now[-1]["input_phase"], pd.Timestamp(now[-1]["time"])) == ("Sg", pd.Timestamp(own["time"]))
    assert [pick["residual_s"] for pick in arrivals()] == [pick["residual_s"] for pick in given]


@pytest.mark.usefixtures("unrendered")
def test_edits_follow_an_event_whose_id_is_its_files_path(ask, tab, tmp_path, monkeypatch):
    picks = pd.read_csv(io.BytesIO(FILES["picks.csv"])).set_index("event_id")
    sheets = {f"{name}.csv": picks.loc[name].to_csv(index=False).encode() for name in ("past0", "past2")}
    drop(ask, tab, **sheets, **{"stations.csv": FILES["stations.csv"], "model.csv": FILES["model.csv"]})
    events = answer(ask, f"{tab}/catalogue", CHOICES)["events"]
    assert events["label"] == list(sheets)
    change(ask, tab, events["event_id"][1], "depth", depth_km=4)
    (tmp_path / "edits.json").write_bytes(
        zipfile.ZipFile(io.BytesIO(answer(ask, f"{tab}/download?name=results.zip"))).read("edits.json")
    )
    monkeypatch.chdir(tmp_path)
    for name, content in (FILES | sheets).items():
        Path(name).write_bytes(content)
    again = arrayloc.locate(list(sheets), "stations.csv", model="model.csv", edits="edits.json")
    assert again.events["depth_method"].eq("fixed").tolist() == [False, True]


def test_one_warning_stays_one_line_after_an_edit(ask, tab):
    lines = [f"past0,S{number},P,soon\n".encode() for number in range(25)]
    drop(ask, tab, **FILES | {"picks.csv": FILES["picks.csv"] + b"".join(lines)})
    before = answer(ask, f"{tab}/locate", {"choices": CHOICES})["warnings"]
    assert len([line for line in before if "'soon'" in line]) == 1
    assert answer(ask, f"{tab}/locate", {"choices": CHOICES | {"off": [0]}})["warnings"] == before
    answer(ask, f"{tab}/download?name=events.csv")
    assert answer(ask, f"{tab}/catalogue", CHOICES)["warnings"] == [
        *before,
        "1 pick not used: switched off on the page",
    ]


def test_edits_that_do_not_fit_new_picks_are_kept_until_they_do(ask, located):
    change(ask, located, "past0", "depth", depth_km=5)
    drop(ask, located, **{"picks.csv": re.sub(rb",(20\d\d)-", b",1999-", FILES["picks.csv"])})
    assert answer(ask, f"{located}/catalogue", CHOICES)["n_aside"] == 1
    other = event_of(ask, located, "past0")
    assert (other["fixed_depth_km"], other["can_undo"]) == (None, False)
    drop(ask, located, **{"picks.csv": FILES["picks.csv"]})
    assert answer(ask, f"{located}/catalogue", CHOICES)["n_aside"] == 0
    assert event_of(ask, located, "past0")["event"]["depth_km"] == 5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "upgrade arrayloc"),
        ('"format_version": 1,', '"format_version": 1', "line 3: not valid JSON"),
        ('"depth_km": 7.0', '"depth_km": 7000', "events, number 1, depth_km is 7000"),
        ('"reviewed"', '"reveiwed"', "reveiwed"),
        (
            '"station": "S00"',
            '"station": "S99"',
            "event 'synthetic-2': the P of S99 at .* is not among the picks",
        ),
        ('"first_pick": "2021', '"first_pick": "2020', "are the picks and the time zone the same"),
    ],
)
def test_a_faulty_file_of_edits_is_named_with_its_cause(old, new, cause, tmp_path):
    text = (SAMPLE / "arrayloc-review/edits.json").read_text("utf-8")
    (edits := tmp_path / "edits.json").write_text(text.replace(old, new), "utf-8")
    files = (SAMPLE / f"arrayloc-review/inputs/{name}.csv" for name in ("picks", "stations"))
    with pytest.raises(arrayloc.InputError, match=f"edits.json.*{cause}"):
        arrayloc.locate(*files, edits=edits)


def test_a_depth_that_cannot_be_held_is_refused():
    files = [SAMPLE / f"arrayloc-review/inputs/{name}.csv" for name in ("picks", "stations")]
    for chosen, cause in (
        ({"depth": {"max_km": 5}}, "7 km is outside"),
        ({"method": "inglada"}, "cannot hold"),
    ):
        with pytest.raises(arrayloc.InputError, match=f"event 'synthetic-1': .*{cause}"):
            arrayloc.locate(*files, edits=SAMPLE / "arrayloc-review/edits.json", settings=chosen)
