"""No result may depend on how a catalogue is cut into batches, or on how many threads share them."""

import pandas as pd
import pytest

import arrayloc
from arrayloc.api import report
from arrayloc.catalogue import regional
from arrayloc.io.store import pieces
from arrayloc.run import batches, job
from tests.synthetic import CRUST, delayed, history_from, network

TABLES = ("events", "arrivals", "stages")

STATIONS = network(count=14, far_km=330)
SELF = {"history": {"self_calibrate": True, "station_terms": "always"}}


@pytest.fixture(scope="module")
def picks():
    """Shuffled, with a wrong clock, an unknown station, an event of three picks and one of wild ones."""
    picks = history_from(STATIONS, CRUST.assign(vp=[5.9, 8.0]), count=12, seed=5)[0]
    picks = picks.assign(event_id=picks["event_id"].str.replace("past", "new"))
    picks = delayed(picks, picks["station"] == "S03", 9.0)
    picks = delayed(picks, picks["event_id"] == "new7", picks.index**3 % 997 * 40.0)
    picks = picks.drop(picks.index[picks["event_id"] == "new2"][3:]).replace("S05", "S05X")
    picks = picks[(picks["station"] != "S01") | picks["event_id"].isin(["new7", "new4", "new9"])]
    return picks.sample(frac=1, random_state=0, ignore_index=True)


@pytest.mark.parametrize(
    "settings",
    [
        {"depth": {"method": "ptd"}},
        {"genetic": {"screen_simplex": True, "picks": "best-subset"}},
        "history",
        SELF,
    ],
    ids=["ptd", "screened", "history", "self-calibrated"],
)
def test_small_batches_on_two_threads_give_the_result_of_one(picks, settings, monkeypatch):
    others = {"model": CRUST}
    if settings == "history":
        past = history_from(STATIONS, CRUST.assign(vp=[5.9, 8.0]), count=30)
        others["history"], others["history_origins"], settings = *past, {}
    whole = arrayloc.locate(picks, STATIONS, settings=settings | {"threads": 1}, **others)
    monkeypatch.setattr(job, "EVENTS_IN_A_BATCH", 2)
    monkeypatch.setattr(batches, "_PICKS_AT_A_TIME", 50)
    built, history_of = [], regional.History
    monkeypatch.setattr(regional, "History", lambda *given: built.append(1) or history_of(*given))
    cut = arrayloc.locate(picks, STATIONS, settings=settings | {"threads": 2}, **others)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(cut, name), getattr(whole, name), check_exact=True)
    assert list(cut.stage_notes.items()) == list(whole.stage_notes.items())
    assert cut.warnings == whole.warnings
    assert list(cut.details) == list(whole.details)
    assert len(built) == (4 if settings is SELF else "history" in others)

    assert cut.arrivals[["event_id", "station"]].to_numpy().tolist() == picks.iloc[:, :2].to_numpy().tolist()
    assert set(cut.events["event_id"][cut.events["status"] != "located"]) == {"new2", "new7"}
    assert set(list(cut.details)[:2]) == {"new4", "new9"}, "the best recorded that could be located"
    assert any("station S03 is left out of 10 of its 10 events" in warning for warning in cut.warnings)


def test_a_very_large_catalogues_report_has_a_sample_of_arrivals_and_says_so(picks, monkeypatch):
    result = arrayloc.locate(picks, STATIONS, model=CRUST)
    monkeypatch.setattr(pieces, "ROWS_IN_A_PIECE", 10)
    tables = {name: pieces.pieces_of(getattr(result, name)) for name in TABLES}
    drawn = report.for_report(result, tables)
    assert "one event in every 4" in drawn.warnings[0]
    assert set(drawn.arrivals["event_id"]) == {*result.events["event_id"][::4], *result.details}
    pd.testing.assert_frame_equal(drawn.events, result.events)

    monkeypatch.setattr(report, "MOST_EVENTS_DRAWN", 4)
    drawn = report.for_report(result, tables)
    assert drawn.provenance["title"] == "Sample: one event in 3"
    assert set(drawn.events["event_id"]) == {*result.events["event_id"][::3], *result.details}
    assert set(drawn.arrivals["event_id"]) < set(drawn.events["event_id"])
