import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import UTCDateTime
from obspy.core import event as events
from obspy.core import inventory

import arrayloc
from arrayloc.data.errors import InputError
from arrayloc.io.inputs import load_picks, load_stations
from arrayloc.io.models import load_model
from arrayloc.io.store.settings_file import load_settings
from arrayloc.settings.figures import FigureSettings
from tests.synthetic import CRUST, apart_km, network, picks_from

PICKS = (
    "event_id,station,phase,time,weight\n"
    "007,NA,P,2014-02-12T09:19:56.70Z,0.5\n"
    "007,于田,Sg,2014-02-12T09:20:03.25Z,\n"
)
STATIONS = "station,latitude,longitude,elevation_m\n0012,36.5,82.25,1400\nNA,-3.5,350,\n"


def saved(folder, content, name="table.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        PICKS,
        PICKS.encode("utf-8-sig"),
        PICKS.encode("utf-16"),
        PICKS.encode("gbk"),
        PICKS.replace("\n", "\r\n"),
        PICKS.replace("\n", ",,\n\n"),
        PICKS.replace(",", "\t"),
        PICKS.replace(",", ";").replace("0.5", "0,5"),
        PICKS.replace(",", " , "),
        PICKS.replace("station,phase", "Station,PHASE"),
        PICKS.replace("T09:19:56.70Z", " 17:19:56.7+08:00"),
        "Picks of February\n\n" + PICKS + "# checked\n",
    ],
)
def test_picks_as_people_save_them(tmp_path, content):
    picks = load_picks(saved(tmp_path, content)).table
    assert picks[["event_id", "station", "phase", "reason"]].to_numpy().tolist() == [
        ["007", "NA", "P", ""],
        ["007", "于田", "Sg", ""],
    ]
    assert picks["time"][0] == pd.Timestamp("2014-02-12T09:19:56.7Z")
    assert picks["weight"].tolist() == pytest.approx([0.5, np.nan], nan_ok=True)


def test_station_codes_stay_text_and_longitudes_wrap(tmp_path):
    stations = load_stations(saved(tmp_path, STATIONS)).table
    assert stations[["station", "longitude"]].to_numpy().tolist() == [["0012", 82.25], ["NA", -10]]


@pytest.mark.parametrize(
    ("load", "content", "message"),
    [
        (load_picks, "", "the file is empty"),
        (load_picks, "station,phase,time\n", "no rows"),
        (load_picks, PICKS.replace("phase", "phse"), r"no column 'phase' \(is it 'phse'\?\)"),
        (load_picks, PICKS.replace("0.5", "4"), "line 2: weight '4' is outside 0 to 1"),
        (load_picks, PICKS.replace("0.5", "0,5"), "line 2: more cells"),
        (load_picks, PICKS.replace("Sg", '"Sg'), "line 3: a quotation mark"),
        (load_picks, "station,phase,time\nA,P,09:19:56.7\n", "line 2: time '09:19:56.7' is not a time"),
        (load_picks, b"\x00\x01\x02\x03" + bytes(range(256)), "not"),
        (load_stations, STATIONS.replace("36.5,82.25", "102.25,36.5"), "line 2: latitude '102.25' .*swapped"),
        (load_stations, STATIONS.replace("82.25", ""), "line 2: longitude is blank"),
        (load_stations, STATIONS + "\nNA,4,5,6\n", "line 5: station 'NA' is listed again"),
        (load_model, "depth_km,vp\n0,6000\n", "line 2: vp '6000' .*m/s"),
        (load_model, "depth_km,vp\n0,6\n30,8\n20,6.5\n", "line 4: depth_km '20' is not below"),
        (load_model, "depth_km,vp,vs\n0,3.5,6\n", "line 2: vs '6' is not less than vp"),
        (
            load_settings,
            "[history]\nradius = 2\n",
            r"unknown setting 'history.radius' \(did you mean 'history.radius_deg'",
        ),
        (load_settings, "fixed_km = 2\n", "did you mean 'depth.fixed_km'"),
        (load_settings, "[depth]\nmax_km = 900\n", "depth.max_km is 900"),
        (load_settings, "model = “jb”\n", "line 1.*'“' is no plain"),
        (load_stations, STATIONS + "Total,154.7,500,\n", "line 4: latitude '154.7' is outside -90 to 90$"),
        (load_settings, "version = 2\n", "reads version 1"),
        (load_settings, "\nmodel = ak135\n", "not valid TOML.*line 2"),
    ],
)
def test_unusable_input_names_file_line_and_cause(tmp_path, load, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        load(saved(tmp_path, content))


def test_an_unreadable_pick_is_kept_with_its_line(tmp_path):
    picks = load_picks(saved(tmp_path, PICKS.replace("02-12T09:20", "02-31T09:20"))).table
    assert picks["reason"][0] == ""
    assert "table.csv, line 3: time '2014-02-31T09:20:03.25Z' is not a time" in picks["reason"][1]


@given(st.data())
def test_a_damaged_table_is_read_or_refused_plainly(tmp_path_factory, data):
    load, content = data.draw(
        st.sampled_from(
            [(load_picks, PICKS), (load_stations, STATIONS), (load_model, CRUST.to_csv(index=False))]
        )
    )
    start, length = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 40))
    damaged = content.encode()[:start] + data.draw(st.binary(max_size=4)) + content.encode()[start + length :]
    try:
        assert load(saved(tmp_path_factory.getbasetemp(), damaged, "damaged.csv")) is not None
    except InputError as error:
        assert "damaged.csv" in str(error)


def test_obspy_objects_give_what_tables_give():
    stations = network()
    picks = picks_from(stations, 35, 100, 10)
    sites = [inventory.Station(*row) for row in stations.itertuples(index=False)]
    event = events.Event(
        picks=[
            events.Pick(
                time=UTCDateTime(ns=row.time.value),
                phase_hint=row.phase,
                waveform_id=events.WaveformStreamID("XX", row.station),
            )
            for row in picks.itertuples()
        ]
    )
    result = arrayloc.locate(
        events.Catalog([event]), inventory.Inventory([inventory.Network("XX", sites)]), model=CRUST
    )
    assert result.events["event_id"][0] == str(event.resource_id)
    assert apart_km(result.events.iloc[0], 35, 100) < 0.02


def test_a_station_that_moved_is_taken_where_it_stood():
    stations = network()
    earlier = stations.iloc[:1].assign(latitude=36.0, end="2020-01-01T00:00:00")
    epochs = pd.concat([stations.assign(start="2020-01-01T00:00:01"), earlier])
    arrivals = arrayloc.locate(picks_from(stations, 35, 100, 10), epochs, model=CRUST).arrivals
    assert arrivals["distance_km"][0] == pytest.approx(15, abs=0.05)


def test_files_named_in_the_settings_are_found_beside_them(tmp_path):
    model, faults = saved(tmp_path, "", "crust.csv"), saved(tmp_path, "", "faults.gmt")
    text = 'model = "crust.csv"\n[figures]\nfaults = ["faults.gmt"]\n'
    settings = load_settings(saved(tmp_path, text, "settings.toml"))
    assert (settings.model, settings.figures.faults) == (str(model), (str(faults),))


def test_every_file_of_the_figures_is_found_beside_the_settings(tmp_path):
    keys, overlay = FigureSettings().with_files(str).model_fields_set, saved(tmp_path, "", "overlay")
    text = "[figures]\n" + "".join(f'{key} = "overlay"\n' for key in keys)
    assert load_settings(saved(tmp_path, text, "settings.toml")).figures.files == [str(overlay)] * len(keys)
