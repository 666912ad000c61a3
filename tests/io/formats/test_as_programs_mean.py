"""Fields that look alike in two programs' files and mean different things. The samples are synthetic."""

import gzip
import lzma
import os
import sys
from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest

import arrayloc
from arrayloc.data.errors import InputError
from arrayloc.io.derived import derived_stations, printed_paths, with_azimuths, without_scattered
from arrayloc.io.inputs import load_origins, load_picks, load_stations
from arrayloc.io.maps.grids import read_grid
from arrayloc.io.maps.traces import read_traces
from arrayloc.io.models import load_model
from arrayloc.io.store.settings_file import load_settings
from arrayloc.io.writers import write_exports
from arrayloc.io.writers.correlation_times import too_long_for_growclust
from tests.io.formats.test_program_rules import FILES, ORIGIN, text_of
from tests.synthetic import CRUST, apart_km, picks_from
from tests.synthetic_reports import STATIONS

CSF = FILES / "csf_columns.txt"


@pytest.fixture(scope="module")
def result():
    picks = picks_from(STATIONS, 35.1, 100.05, 9).assign(weight=1.0)
    picks.loc[picks.index[:2], "weight"] = 0.0, 0.0001
    return arrayloc.locate(picks, STATIONS, model=CRUST, settings={"report": {"max_events": 0}})


def data_lines(content):
    return sorted(line.rstrip() for line in content.splitlines() if line.startswith(b"D"))


def test_the_exchange_format_is_read_by_its_columns():
    read = load_picks(CSF, "+08:00")
    assert read.origins["magnitude"].tolist() == pytest.approx([1.0, np.nan, 4.2], nan_ok=True)
    assert "other_magnitudes" not in read.origins
    assert read.amplitudes["input_magnitude"][:6].tolist() == [2.0, 2.3, 2.4, 2.7, 2.9, 2.4]
    untimed = read.amplitudes[read.amplitudes["time"].isna()]
    assert (len(untimed), *untimed.iloc[-1][["amplitude", "unit", "input_magnitude"]]) == (6, 50, "nm", 4.2)
    assert read.table["distance_km"].iloc[-1] == pytest.approx(55.6, abs=0.1)
    assert set(read.table["reason"]) == {""}


def test_the_exchange_format_is_written_back_the_same(tmp_path):
    arrayloc.convert(CSF, "dbo", tmp_path / "back", timezone="+08:00")
    assert data_lines((tmp_path / "back").read_bytes()) == data_lines(CSF.read_bytes())


def test_one_event_may_have_degrees_and_kilometres_and_velocities(saved):
    read = load_picks(
        saved(
            "DBO CB 2021-03-01 08:00:00.00  28.000  104.000   7 Ms    4.5  2.990        81 51 01 eq\n"
            "DPB CB   AAA BHZ I C    +iPn    V 2021-03-01 08:00:45.00    0.80    2.7 340.0\n"
            "DPB SC   BBB BHZ          Pg 1  V 2021-03-01 08:00:20.00    0.00  120.0  10.0\n"
            "DPB SC   BBB BHE         SME 1  V 2021-03-01 08:00:40.00    0.00  120.0  10.0     36.81   1.18\n"
        )
    )
    assert read.table["phase"].tolist() == ["Pn", "Pg"]
    assert read.table["distance_km"].tolist() == pytest.approx([300.2, 120], abs=0.1)
    assert read.amplitudes[["amplitude", "unit"]].iloc[0].tolist() == [36810, "nm/s"]


@pytest.mark.parametrize(
    ("name", "opened", "n_unsized", "largest"),
    [("csf_2012-10.txt.gz", gzip, 36, 7.0), ("csf_2019_changning.txt.xz", lzma, 0, 6.0)],
)
def test_the_national_centres_files(real_data, tmp_path, name, opened, n_unsized, largest):
    read = load_picks(path := real_data / "faults/real" / name, "+08:00")
    assert (read.origins["magnitude"].isna().sum(), read.origins["magnitude"].max()) == (n_unsized, largest)
    paths, _ = without_scattered(with_azimuths(printed_paths(read.packed, read.origins)))
    assert apart_km(derived_stations(paths).query("station == 'CB.KMI'").iloc[0], 25.12, 102.74) < 15
    arrayloc.convert(path, "dbo", tmp_path / "back", timezone="+08:00")
    given, back = (
        data_lines(content.replace(b" Ml ", b" ML "))
        for content in (opened.decompress(path.read_bytes()), (tmp_path / "back").read_bytes())
    )
    assert len(back) == len(given)
    assert len(set(given) - set(back)) < 0.01 * len(given)


def test_a_station_whose_paths_do_not_meet_is_not_derived():
    paths = pd.DataFrame(
        {"event_id": list("1212"), "station": list("AABB"), "azimuth_deg": [10, 10, 10, 190]}
    )
    kept, (said,) = without_scattered(
        paths.assign(latitude=30.0, longitude=100.0, distance_km=80.0, printed_by="")
    )
    assert (set(kept["station"]), "derived for B," in said) == ({"A"}, True)


@pytest.mark.parametrize("opened", [str, obspy.read_events])
def test_seiscomps_unused_picks_have_no_weight_in_its_quakeml(opened):
    weights = load_picks(opened(FILES / "seiscomp_unused.xml")).table["weight"].tolist()
    assert weights == load_picks(FILES / "seiscomp_unused.scml").table["weight"].tolist()
    assert weights.count(0) == 3


def test_hypoellipses_components_and_weights(saved):
    cards = "".join(f"A0{code} IN {code} 2203040506 9.60       11.46ES 1\n" for code in (0, 1, 2, 3, 5, 9))
    picks = load_picks(saved(f"{cards}B00  E 4 2203040506             1146es 0\n")).table
    assert "".join(picks["phase"]) == "PS" * 6 + "S"
    assert picks["weight"][:12:2].tolist() == pytest.approx([1, 1 / 25, 1 / 100, 1 / 400, 0, 0])
    assert picks.query("phase == 'S'")["weight"].tolist() == pytest.approx([1 / 25] * 5 + [0, 1])


def test_hypoellipses_blank_hemispheres_are_north_and_west(saved):
    stations = load_stations(saved(" b0130 05.15 103 04200  100\n b01*     0     1.00\n"))
    assert stations.table.iloc[0, 1:4].tolist() == pytest.approx([30 + 5.15 / 60, -103.07, 100])
    assert "means west" in stations.notes[0]


def test_an_amplitude_of_weight_4_stays_out(tmp_path):
    weights = load_picks(path := FILES / "amplitude_weight_4.nordic").amplitudes["weight"]
    assert (weights == 0).sum() == text_of(path.name).count("IAML4") > 0
    arrayloc.convert(path, "isf", tmp_path / "out")
    assert len(load_picks(tmp_path / "out").amplitudes) == (weights != 0).sum()


def test_isf_2_1_places_its_stations():
    stations = arrayloc.locate(FILES / "isf21_positions.isf", model=CRUST).stations
    assert stations.iloc[0, :4].tolist() == ["A00", 30.1078, 103.0109, 2500]


def test_fdsn_text_is_utc_whatever_the_users_zone(saved):
    path = saved("#EventID|Time|Latitude|Longitude|Depth/km|Author\ne1|2022-03-04T05:06:10|30|103|10|XX\n")
    assert load_origins(path, "+08:00")["time"][0] == ORIGIN


@pytest.mark.parametrize("mark", [-9.9, -9, 9.99, 999])
def test_a_mark_for_no_magnitude_is_blank(saved, mark):
    origins = load_origins(saved(f"# 2022 3 4 5 6 10.0 30.0 103.0 10.0 {mark} 0 0 0 1\nA 2.0 1 P\n"))
    assert origins["magnitude"].isna().all()


def test_a_whole_time_beside_its_parts_is_used(saved):
    header = "id,date,latitude,longitude,depth,year,month,day,hour,minute,second"
    origins = load_origins(saved(f"{header}\n1,2022-03-04 05:06:10.5,30,103,10,2022,3,4,5,6,10\n"))
    assert origins["time"][0] == ORIGIN + pd.Timedelta(seconds=0.5)


@pytest.mark.parametrize(
    "text", ["0 4.0 0\n2 4.0 0\n2 6.0 0\n30 6.0 0\n", "title\n3\n 4.0 0.0 1\n 4.0 2.0 1\n 6.0 2.0 1\n"]
)
def test_growclusts_and_velests_steps(saved, text):
    said = []
    layer = next(each for each in load_model(saved(text), notes=said).layers if each.top_km == 2)
    assert (layer.vp_top, layer.vs_top) == pytest.approx((6, 6 / 1.73))
    assert "no S velocities" in said[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("AAA     1646370372.60000        1  2022063       -1       -1 EHZ      P\n", "CSS 3.0 arrival"),
        ("  30.0000  103.0000   10.0000  1646370370.00000        1        1  2022063\n", "CSS 3.0 origin"),
        ("AAA     1997115       -1   30.1100  103.0200    0.5120 Nowhere\n", "CSS 3.0 site"),
        ("J2022030405061000 008 350000 024 1370000 020 100014325v   511   4142NOWHERE\n", "JMA"),
        ("* RELOC.INP:\ndt.ct\n* IDAT   IPHA   DIST\n 2 3 400\n", "hypoDD.inp"),
        ("# 1 2 0.0\nAAA 0.01 0.9 P\n", "dt.cc"),
    ],
)
@pytest.mark.parametrize("load", [load_picks, load_origins, load_stations, load_model])
def test_a_known_format_is_named_in_its_refusal(saved, text, name, load):
    with pytest.raises(InputError, match=f"this is a {name}"):
        load(saved(text))


@pytest.mark.parametrize(
    ("name", "load", "n_rows"),
    [
        ("velest.pha", lambda path: load_picks(path).table.query("reason == ''"), 72),
        ("pal_eg_first2000.pha.gz", lambda path: load_picks(path).table.query("reason == ''"), 2 * 1785),
        ("pal_station_eg.csv", lambda path: load_stations(path).table, 40),
        ("isc_sample.csv", load_origins, 5),
        ("growclust_evlist.txt", load_origins, 1616),
        ("out.growclust_cat.gz", load_origins, 1616),
    ],
)
def test_real_files_are_read_whole(real_data, name, load, n_rows):
    assert len(load(real_data / "faults/real" / name)) == n_rows


def test_ph2dt_gets_no_pick_of_weight_zero_and_no_error_that_overflows(result, tmp_path):
    said = write_exports(
        replace(result, events=result.events.assign(depth_error_km=5000.0)), "hypodd", tmp_path
    )
    header, *picks = (line.split() for line in (tmp_path / "events.pha").read_text().splitlines())
    assert (len(picks), min(float(pick[2]) for pick in picks)) == (len(result.arrivals) - 1, 0.001)
    assert float(header[12]) == 999
    assert [each for each in said if "1 pick left out (weight 0" in each]


def test_nonlinloc_gets_a_near_first_arrival_under_its_given_name(result, tmp_path):
    near = result.arrivals.query("distance_km < 100")
    write_exports(replace(result, arrivals=near.assign(phase=near["input_phase"] + "b")), "nlloc", tmp_path)
    lines = (tmp_path / "events.obs").read_text().splitlines()
    assert [line.split()[4] for line in lines if "GAU" in line] == near["input_phase"].tolist()


@pytest.mark.parametrize(("station", "n_warnings"), [("ABCDE", 0), ("XX.ABC", 1)])
def test_a_code_too_long_for_growclust_is_said(result, station, n_warnings):
    measured = replace(result, _correlations=pd.DataFrame({"station": [station]}))
    assert len(too_long_for_growclust(measured)) == n_warnings


def test_gmt_faults_take_their_names_from_attributes(saved):
    line = "104 28\n105 29\n"
    text = (
        f'# @VGMT1.0\n# @Nid|断层名称\n>\n# @D0|甲\n{line}>\n{line}>\n# @D1|"B | b"\n{line}>\n# @D2|\n{line}'
    )
    assert [trace.name for trace in read_traces(saved(text))] == ["甲", "甲", "B | b", ""]


@pytest.mark.parametrize("n_latitudes", [3, 4])
@pytest.mark.parametrize("version", [3, 4])
def test_a_grid_is_read_by_its_dimensions_names(tmp_path, n_latitudes, version):
    import h5py
    from scipy.io import netcdf_file

    axes = {"lon": 100.0 + np.arange(3), "lat": 30.0 + np.arange(n_latitudes)}
    height_m = axes["lon"][:, None] * 10 + axes["lat"]
    stored = np.where(height_m == 1030, -9999, height_m)
    with (netcdf_file if version == 3 else h5py.File)(tmp_path / "z.nc", "w") as file:
        for name, values in axes.items():
            if version == 3:
                file.createDimension(name, len(values))
                file.createVariable(name, "d", (name,))[:] = values
            else:
                file.create_dataset(name, data=values).make_scale(name)
        if version == 3:
            file.createVariable("z", "d", tuple(axes))[:] = stored
        else:
            for dimension, name in zip(file.create_dataset("z", data=stored).dims, axes, strict=True):
                dimension.attach_scale(file[name])
    height_m[0, 0] = np.nan
    np.testing.assert_array_equal(read_grid(tmp_path / "z.nc").height_m, height_m.T)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has file names that are not Unicode")
def test_files_whose_names_are_gbk(tmp_path):
    (folder := tmp_path / os.fsdecode("甘肃".encode("gbk"))).mkdir()
    picks, model = [folder / f"{n}.csv" for n in (1, 2)], folder / f"{folder.name}.csv"
    for path in picks:
        picks_from(STATIONS, 35.1, 100.05, 9).drop(columns="event_id").to_csv(path, index=False)
    model.write_text("depth_km,vp\n0,6\n")
    arrayloc.write_result(arrayloc.locate(picks, STATIONS, model=model), folder / "run", report=False)
    assert arrayloc.read_result(folder / "run").events["event_id"][0].endswith("甘肃/1.csv")
    assert load_settings(folder / "run/run-settings.toml").model == str(model)
