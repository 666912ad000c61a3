"""Two synthetic events in one record: the one that was asked for is read, or its onset is declined."""

import pandas as pd
import pytest

import arrayloc
from tests.waveform.test_pick import ORIGIN, STATIONS, errors_s, origins, stream, travel_s


def with_another(size, later_s, seed=0):
    """The usual event, and one of this size at the same place."""
    records = stream(seed=seed)
    for trace, other in zip(records, stream(size, seed=seed + 1), strict=True):
        trace.data += pd.Series(other.data).shift(round(100 * later_s), fill_value=0).to_numpy()
    return records


@pytest.mark.parametrize(
    ("size", "later_s"), [(600, 2.5), (600, 4), (600, 5.5), (600, 9), (100, -5.5), (10, -4)]
)
def test_no_onset_of_another_event_is_read(size, later_s):
    found = arrayloc.pick(with_another(size, later_s), STATIONS, origins())
    assert errors_s(found.picks).max() < 0.15
    assert len(found.picks) >= 6
    assert len(found.picks) + len(found.declined) == 12
    (warning,) = found.warnings
    assert warning.startswith("e: the records hold another event")
    assert warning.args["what"].args["later_s"] == pytest.approx(later_s, abs=0.5)


def test_the_stronger_event_is_read_when_it_is_the_one_asked_for():
    picks = arrayloc.pick(with_another(600, 4), STATIONS, origins(late_s=4)).picks
    assert len(picks) >= 8
    assert errors_s(picks.assign(time=picks["time"] - pd.Timedelta(seconds=4))).max() < 0.15


def test_an_analysts_pick_decides_between_events():
    time = ORIGIN + pd.Timedelta(seconds=travel_s("ST0", "P"))
    given = pd.DataFrame([{"station": "ST0", "phase": "P", "time": time}])
    picks = arrayloc.pick(with_another(600, 4), STATIONS, origins(late_s=3), picks=given).picks
    assert len(picks) >= 5
    assert errors_s(picks).max() < 0.15


def test_locate_adds_no_s_of_a_stronger_event():
    times = [ORIGIN + pd.Timedelta(seconds=travel_s(code, "P")) for code in STATIONS["station"]]
    given = pd.DataFrame({"station": STATIONS["station"], "phase": "P", "time": times})
    result = arrayloc.locate(given, STATIONS, model="ak135", waveforms=with_another(600, 4))
    assert errors_s(result.arrivals.assign(phase=result.arrivals["input_phase"].str[0])).max() < 0.15
    assert any("another event" in warning for warning in result.warnings)


def test_onsets_far_from_the_given_origin_say_so():
    near, far = (arrayloc.pick(stream(), STATIONS, origins(late_s=late_s)).picks for late_s in (0, -4))
    assert not near["note"].any()
    assert far["note"].str.contains(r"\+[34]\.\d s from the given origin").all()


def test_the_reported_fault(real_data):
    folder = real_data / "faults/locate/pick-takes-stronger-event"
    files = [folder / name for name in ("records.mseed", "stations.csv", "reference.csv")]
    picks = arrayloc.pick(*files, model=folder / "model.csv").picks
    event = arrayloc.locate(picks, files[1], model=folder / "model.csv").events.iloc[0]
    assert abs(event["time"] - pd.Timestamp("2021-03-04T05:06:07Z")) < pd.Timedelta(seconds=0.1)
    assert (event["latitude"], event["longitude"]) == pytest.approx((35.039, 100.027), abs=0.005)
