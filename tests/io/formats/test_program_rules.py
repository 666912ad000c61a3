"""Readers follow the rules of each file's own program. The files are synthetic: 30 N 103 E, 10 km deep."""

import io
import re
from pathlib import Path

import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core.inventory import Channel, Inventory, Network, Station

import arrayloc
from arrayloc.data.bulletin import StationCodes, match_picks
from arrayloc.data.errors import InputError
from arrayloc.io.inputs import load_origins, load_picks, load_stations
from arrayloc.io.models import load_model
from arrayloc.io.records.inventory import station_table
from arrayloc.io.registry import read_file
from tests.synthetic import apart_km

FILES = Path(__file__).parents[2] / "samples/synthetic-files"
ORIGIN, P_TIME = pd.Timestamp("2022-03-04T05:06:10Z"), pd.Timestamp("2022-03-04T05:06:12.6Z")
OBS = "QA1 ? Z ? P ? 20220304 0506 12.6 GAU 0.05 -1 -1 -1"
SAMPLES = {
    "real picks": "    1 2022 03 04 05:06:10.000 18370.000 0.24 30.0 103.0 10.0 -inf nan 1 0 1 0 360.0\n"
    "   ZZ  QA1  P  18372.6000  2.6000 1.4e-01  0.0270  21.5649  9.9\n",
    "seisbench picks": ",index,station,time,start_time,end_time,probability,phase\n"
    "0,0,ZZ.QA1,2022-03-04 05:06:12.6,2022-03-04 05:06:12.4,2022-03-04 05:06:12.9,0.4,P\n",
    "seisbench picks by attribute": "Trace ID,start_time,PEAK_TIME,peak_value,phase\n"
    "ZZ.QA1,2022-03-04T05:06:12.4Z,2022-03-04T05:06:12.6Z,0.4,P\n",
    "old-phasenet picks": "fname\tt0\tp_idx\tp_prob\ts_idx\ts_prob\n"
    "2022_03_04_18000.00_ZZ_QA1_mseed\t2022-03-04T05:00:00.000\t[37260]\t[0.9]\t[]\t[]\n",
    "old-phasenet picks by code": "fname,t0,p_idx,s_idx\n"
    "day/ZZ.QA1..HH.mseed,2022-03-04T05:06:00,[1260],[1446]\n",
    "eqtransformer picks": (FILES / "eqt_results.csv").read_text("utf-8"),
    "hypoinverse picks": (FILES / "eqt_Y2000.phs").read_text("utf-8"),
    "velest picks": "22 3 4  5 6 10.00 30.0000N 103.0000E   10.00   2.50\n  ZZ.QA1  P   0     2.60\n",
    "pal picks": "2022-03-04T05:06:10.0Z,30.0,103.0,10,2.5,0.3\nZZ.QA1,2022-03-04T05:06:12.6Z,-1,1e-07,9.1\n",
    "pal-stations stations": "ZZ.QA1,30.11,103.02,512,100.0\n",
    "growclust-events origins": "2022 3 4 5 6 10.000 30.00000 103.00000 10.000 2.50 0.000 0.000 0.000 1\n",
    "growclust-events origins relocated": "2022 3 4 5 6 10.000 1 30.00000 103.00000 10.000 2.50 1 1 7 3 15 10"
    " 0.00 0.01 -1.000 -1.000 -1.000 30.10000 103.10000 7.500\n",
    "real origins": "  1 2022 03 04 05:06:10.000 18370.000 0.24 30.0 103.0 10.0 2.5 0.1 1 0 1 0 360.0\n",
    "real-events origins": "2022 03 04 05 06 10.000 30.0000 103.0000 10.000 2.50 16 58.000 0.100 1\n",
    "hypodd-events origins": "20220304   5061000   30.0000  103.0000  10.000  2.5  0.1  0.2  0.04  1\n",
    "hypodd-events origins relocated": "  1  30.000000  103.000000  10.000  325.5  -286.8  899.1********  1.5"
    "  4.5 2022  3  4  5  6 10.000  2.5  182  137  612  11  0.007  0.043  1\n",
    "hypoinverse-summary origins": "   DATE     TIME  SEC     LAT      LON     DEPTH PREF-MAG\n"
    f"2022/03/04 05:06 10.00  30.0000  103.0000  10.00  2.50 D{'1':>52}\n",
    "hypoinverse-summary origins 2000": f"20220304 0506 10.00 30  0.00 103E 0.00  10.00 D 2.50{'1':>41}\n",
    "pyocto-events origins": "idx,time,picks,latitude,longitude,depth,mag\n1,1646370370.0,16,30,103,10,2.5\n",
    "nlloc origins": (FILES / "nll_summary.hyp")
    .read_text("utf-8")
    .replace("END_", "PUBLIC_ID 1\nQUALITY Mamp -9.90 0 Mdur 2.5 3\nEND_"),
    "real-stations stations": "103.02 30.11 ZZ QA1 HHZ 0.512\n",
    "json-stations stations": '{"QA1": {"network": "ZZ", "channels": [], "coords": [30.11, 103.02, 512]}}',
    "json-stations stations 2": '{"ZZ.QA1": {"longitude": 103.02, "latitude": 30.11, "elevation(m)": 512}}',
    "hypoinverse-stations stations": "QA1   ZZ  HHZ  30  6.6000n103  1.2000e 512\n",
}


def text_of(name):
    return (FILES / name).read_text("utf-8")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_programs_output_is_recognised_and_read(name, saved):
    (format_name, kind), path = name.split()[:2], saved(SAMPLES[name])
    assert read_file(path, kind).format_name == format_name
    if kind == "picks":
        pick = load_picks(path).table.iloc[0]
        assert list(pick[["station", "phase", "time", "reason"]]) == ["ZZ.QA1", "P", P_TIME, ""]
        assert pick[["uncertainty_s", "backazimuth_deg"]].isna().all()
        assert not pick["weight"] < 1
    elif kind == "origins":
        assert list(load_origins(path).iloc[0, :6]) == ["1", ORIGIN, 30, 103, 10, 2.5]
    else:
        code, *place = load_stations(path).table.iloc[0, :4]
        assert (code, place) == ("ZZ.QA1", pytest.approx([30.11, 103.02, 512]))


@pytest.fixture(params=["file", "catalog"])
def from_xml(request, saved):
    """ObsPy's objects follow the rules of the file that they came from."""
    if request.param == "file":
        return lambda text: load_picks(saved(text))
    return lambda text: load_picks(obspy.read_events(io.BytesIO(text.encode())))


def test_picks_that_the_origin_does_not_use_stay_out(from_xml):
    picks, control = (from_xml(text_of(f"unassociated_picks{end}.xml")).table for end in ("", "_control"))
    assert list(picks["weight"]) == list(control["weight"])
    assert list(picks["reason"].str.contains("origin does not use")) == list(control["weight"] == 0)
    without_arrivals = re.sub("<arrival.*", "", text_of("unassociated_picks.xml"))
    assert set(from_xml(without_arrivals).table["reason"]) == {""}


def test_weights_in_xml_have_no_scale(from_xml):
    assert set(from_xml(text_of("weights_0.16.xml")).table["weight"]) == {1}


def test_a_deleted_event_is_not_used_nor_is_a_rejected_origin(from_xml):
    deleted = from_xml(text_of("deleted_event.xml"))
    assert deleted.origins is None
    assert deleted.table["reason"].str.contains("not existing").all()
    rejected = from_xml(text_of("deleted_event.xml").replace("not existing", "earthquake"))
    assert (rejected.origins, set(rejected.table["reason"])) == (None, {""})


def test_a_bearing_of_no_weight_is_dropped_and_an_error_becomes_one_sigma(from_xml):
    picks = from_xml(text_of("bearing_weight_confidence.xml")).table
    assert picks[["backazimuth_deg", "slowness_s_deg"]].isna().all(axis=None)
    assert picks["uncertainty_s"][1] == pytest.approx(0.2, abs=1e-4)


def test_seiscomp_says_the_same_in_its_own_words(saved):
    text = text_of("bearing_weight_confidence.xml").replace("q:quakeml", "seiscomp")
    text = re.sub(r"<(backazimuth|horizontalSlowness)Weight>0</\w+>", r"<\1Used>false</\1Used>", text)
    event = re.search("<event .*", text)[0]
    text = text.replace(event, "").replace("</event>", event + "</event>").replace("eventP", "EventP")
    picks = load_picks(saved(text.replace("10000", "10"))).table
    assert picks[["backazimuth_deg", "slowness_s_deg"]].isna().all(axis=None)
    deleted = load_picks(saved(text.replace("earthquake", "not existing"))).table
    assert deleted["reason"].str.contains("not existing").all()


def test_a_pick_gets_its_own_sensors_position():
    model = pd.DataFrame({"depth_km": [0, 35], "vp": [6.0, 8.0], "vs": [3.5, 4.6]})
    files = FILES / "location_codes_picks.xml", FILES / "location_codes_inventory.xml"
    result = arrayloc.locate(*files, model=model)
    sensor = result.stations.set_index("station").loc[result.arrivals["station"][0]]
    assert (sensor.name, sensor["latitude"], sensor["elevation_m"]) == ("ZZ.QA1.10", 30.1066, -1500)
    assert apart_km(result.events.iloc[0], 30, 103) < 0.5


def test_a_code_without_a_location_means_the_station_and_not_its_other_sensor():
    codes = StationCodes(["ZZ.A", "ZZ.A.10", "ZZ.B", "YY.B.10"])
    assert [codes.matches(code) for code in ("A", "ZZ.A.00", "ZZ.A.10.HHZ")] == [
        ["ZZ.A"],
        ["ZZ.A"],
        ["ZZ.A.10"],
    ]
    assert len(codes.matches("B")) == 2


def test_a_station_that_moved_and_came_back_has_every_epoch():
    table = load_stations(FILES / "moved_and_back.xml").table.query("station == 'ZZ.QA1'")
    assert len(table) == 4
    assert list(table["start"][1:]) == list(table["end"][:-1])


@given(st.lists(st.integers(0, 2), min_size=1, max_size=6))
def test_each_year_has_the_position_of_the_best_sensor_then_running(latitudes):
    def channel(code, latitude, start, end):
        dates = {"start_date": obspy.UTCDateTime(start, 1, 1), "end_date": obspy.UTCDateTime(end, 1, 1)}
        return Channel(code, "", latitude, 0, 0, 0, **dates)

    channels = [channel("HHZ", place, 2001 + n, 2002 + n) for n, place in enumerate(latitudes)]
    channels += [channel("HNZ", 5, 2000, 2010), channel("LOG", 9, 1990, 2020)]
    inventory = Inventory([Network("ZZ", [Station("A", 0, 0, 0, channels)])])
    stations = station_table(inventory)
    times = pd.to_datetime([f"{2000 + n}-06-01" for n in range(len(latitudes) + 1)], utc=True)
    picks = pd.DataFrame({"event_id": "1", "station": "A", "phase": "P", "time": times})
    assert list(stations["latitude"][match_picks(picks, stations).picks["site"]]) == [5, *latitudes]


def test_fdsn_text_gives_the_sensors_elevation_unless_it_repeats_the_grounds(saved):
    stations = load_stations(FILES / "borehole_fdsn.txt")
    assert list(stations.table["elevation_m"]) == [200]
    assert "ZZ.QB1" in stations.notes[0]
    surface = text_of("borehole_fdsn.txt").splitlines()[1].replace("||HHZ", "|10|HNZ").replace("300.0", "0.0")
    assert list(load_stations(saved(text_of("borehole_fdsn.txt") + surface)).table["elevation_m"]) == [-100]


def test_nonlinloc_instructions_are_followed():
    assert list(load_picks(FILES / "nll_end_event.obs").table.groupby("event_id").size()) == [8, 8]
    skipped = load_picks(FILES / "nll_skip_line.obs")
    assert list(skipped.table["station"] + skipped.table["phase"]) == ["QA1P", "QA2P"]
    assert any("2 lines are skipped" in said for said in skipped.notes)


@pytest.mark.parametrize(
    ("between", "n_events"), [("# the next", 2), ("-----", 2), (f"#{OBS}", 1), (f"# {OBS}", 1), ("!note", 1)]
)
def test_what_ends_a_nonlinloc_event(between, n_events, saved):
    assert len(load_picks(saved(f"{OBS}\n{between}\n{OBS}\n")).event_ids) == n_events


@pytest.mark.parametrize(
    ("old", "new", "weight", "error_s"),
    [
        ("QA1 ?", "QA1 *", 0, None),
        (" P ", " *P ", 0, 0.05),
        ("GAU 0.05", "QUAL 2", 0.25, None),
        ("GAU 0.05", "QUAL 4", 0, None),
        ("0.05", "-1", 0.5, None),
        ("0.05", "9999", 0, None),
        ("-1 0.5", "-1 -1", 0, 0.05),
        ("-1 0.5", "-1 4", 1, 0.05),
    ],
)
def test_a_nonlinloc_picks_weight_and_error(old, new, weight, error_s, saved):
    pick = load_picks(saved(f"{OBS} 0.5\n".replace(old, new))).table.fillna(-1).iloc[0]
    assert list(pick[["phase", "weight", "uncertainty_s"]]) == ["P", weight, error_s or -1]


@pytest.mark.parametrize(("name", "why"), [("rejected", "rejected"), ("transform_none", "in km")])
def test_a_nonlinloc_solution_that_is_no_origin(name, why):
    assert len(load_picks(FILES / f"nll_{name}.hyp").table) == 4
    with pytest.raises(InputError, match=why):
        load_origins(FILES / f"nll_{name}.hyp")


def test_hypoinverse_cards_have_long_codes_and_a_weight_for_each_phase(saved):
    picks = load_picks(FILES / "hypoinverse_cards.phs").table
    assert list(picks["station"].unique()) == ["ZZ.QAAA1", "ZZ.QAAA2", "ZZ.QA3"]
    assert list(picks["weight"]) == [1, 1, 1, 0.75, 0, 1]
    assert set(picks["event_id"]) == {"123"}
    late = load_picks(saved(text_of("hypoinverse_cards.phs").replace("050615.70", "052615.70"))).table
    assert list(late["reason"].str.contains("6 minutes")) == [False] * 4 + [True] * 2


def test_hypoinverse_stations_of_no_weight_or_with_two_sensors(saved):
    line = SAMPLES["hypoinverse-stations stations"].rstrip()
    unused = line.replace("QA1", "QA2").replace("HHZ  ", "HHZ *")
    stations = load_stations(saved(f"{line}\n{line[:-4] + '-100':80}10\n{unused}\n"))
    assert stations.table[["station", "elevation_m"]].to_numpy().tolist() == [
        ["ZZ.QA1", 512],
        ["ZZ.QA1.10", -100],
    ]
    assert re.search("weight 0.*QA2", stations.notes[0])


def test_eqtransformers_trial_hypocentre_is_no_origin():
    assert load_picks(FILES / "eqt_Y2000.phs").origins is None


def test_isf_readings_that_do_not_define_are_left_out_unless_none_does(saved):
    assert list(load_picks(FILES / "isf_not_defining.isf").table["weight"] == 0) == [False, True]
    unjudged = text_of("isf_not_defining.isf").replace("T__", "___")
    assert load_picks(saved(unjudged)).table["weight"].isna().all()
    timed = text_of("isf_not_defining.isf").replace("T__", "TA_").replace("        ___ ", "        T__ ", 2)
    bearing, slowness = load_picks(saved(timed)).table.loc[1, ["backazimuth_deg", "slowness_s_deg"]]
    assert (pd.isna(bearing), slowness) == (True, 3)


def test_detections_hours_apart_are_two_events():
    picks = load_picks(FILES / "eqt_results.csv")
    assert list(picks.table.groupby("event_id").size()) == [2, 2]
    assert any("parted into 2" in said for said in picks.notes)


def test_a_pickers_stream_of_many_events_is_not_located_as_one(saved):
    picks = load_picks(saved(SAMPLES["old-phasenet picks"].replace("[37260]", "[100,3100,6100]"))).table
    assert picks["reason"].str.contains("associate them first").all()


def test_any_event_with_picks_hours_apart_gets_a_warning(saved):
    def warned(minute):
        notes = load_picks(saved(f"{OBS}\n{OBS.replace('0506', minute)}\n")).notes
        return any("over an hour apart" in said for said in notes)

    assert (warned("0526"), warned("0906")) == (False, True)


def test_marks_for_an_unknown_value():
    assert load_origins(FILES / "gamma_events_999.csv")["magnitude"].isna().all()
    heights = load_stations(FILES / "hypodd_unknown_elevation.sta").table["elevation_m"]
    assert list(heights.isna()) == [False, True, False]


def test_seisans_marks_may_be_in_lower_case(saved):
    lower = load_model(saved(text_of("station0_lower_case.HYP")))
    assert lower == load_model(saved(text_of("station0_lower_case.HYP").upper()))


@pytest.mark.parametrize(
    ("name", "kind", "pattern"),
    [
        ("hypoDD.reloc", "origins", r"^ +\d"),
        ("hypodd_event.dat", "origins", r"^\d"),
        ("catOut.sum", "origins", "^2016"),
        ("alaska.sum.grid0.loc.hyp", "origins", "^GEOGRAPHIC"),
        ("real_station.dat", "stations", r"^\d"),
        ("EQT_station_list.json", "stations", "coords"),
    ],
)
def test_real_lists_are_read_whole(real_data, name, kind, pattern):
    path = real_data / "faults/real" / name
    table = load_origins(path) if kind == "origins" else load_stations(path).table
    assert len(table) == len(re.findall(pattern, path.read_text("utf-8"), re.MULTILINE))


def test_a_real_event_uses_the_picks_that_obspy_finds_in_its_origin(real_data):
    path = real_data / "faults/real/cdsa20100421051050GL.xml.gz"
    arrivals = obspy.read_events(path)[0].preferred_origin().arrivals
    assert (load_picks(path).table["reason"] == "").sum() == len(arrivals)
