"""ML from a bulletin's amplitudes, against the scales' own definitions and two agencies' values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arrayloc
from arrayloc.data.ml_scales import built_in_scales
from arrayloc.report.figures.magnitudes import b_value
from arrayloc.run import job
from tests.synthetic import CRUST, WGS84, picks_from
from tests.synthetic_reports import SOURCES, STATIONS, report_in

SIZES = [source[3] for source in SOURCES]
QUICK = {"report": {"max_events": 0}}


def located(picks, **chosen):
    return arrayloc.locate(picks, STATIONS, model=CRUST, settings=QUICK | chosen)


def with_amplitudes(ml=3.0, channel="HHE"):
    """By Hutton and Boore's form, in millimetres on a Wood-Anderson seismograph of gain 2,080."""
    picks = picks_from(STATIONS, 35.1, 100.05, 9)
    km = WGS84.inv([100.05] * 8, [35.1] * 8, STATIONS["longitude"], STATIONS["latitude"])[2] / 1000
    km = np.hypot(km, 9 + STATIONS["elevation_m"] / 1000)
    nm = 10 ** (ml - 1.11 * np.log10(km / 100) - 0.00189 * (km - 100) - 3) * 1e6 / 2080
    read = picks.drop_duplicates("station").set_index("station").loc[STATIONS["station"]].reset_index()
    return pd.concat(
        [picks, read.assign(phase="IAML", channel=channel, **{"amplitude (nm)": nm})], ignore_index=True
    )


def test_iaspeis_scale_is_hutton_and_boores():
    result = located(with_amplitudes())
    assert result.amplitudes["ml"].tolist() == pytest.approx([3.0] * 8, abs=0.01)
    assert result.events[["ml", "ml_stations"]].iloc[0].tolist() == pytest.approx([3, 8], abs=0.01)
    assert "IAML" not in set(result.arrivals["input_phase"])


def test_a_vertical_amplitude_counts_only_where_there_is_no_horizontal():
    upright = with_amplitudes(ml=2.5, channel="HHZ").query("phase == 'IAML'")
    assert located(pd.concat([with_amplitudes(), upright])).events["ml"][0] == pytest.approx(3, abs=0.01)
    assert located(with_amplitudes(ml=2.5, channel="HHZ")).events["ml"][0] == pytest.approx(2.5, abs=0.01)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(station=st.integers(0, 7), power=st.sampled_from([-6, -3, -2, 2, 3]))
def test_a_station_with_a_wrong_gain_is_named_and_moves_nothing(station, power):
    picks = with_amplitudes()
    picks.loc[picks.index[-8 + station], "amplitude (nm)"] *= 10.0**power
    result = located(picks)
    assert result.events[["ml", "ml_stations"]].iloc[0].tolist() == pytest.approx([3, 7], abs=0.01)
    assert result.amplitudes["reason"][station].startswith("outlier")


def test_an_amplitude_of_no_stated_unit_is_kept_but_gives_no_magnitude():
    result = located(with_amplitudes().rename(columns={"amplitude (nm)": "amplitude"}))
    assert result.events["ml"].isna().all()
    assert set(result.amplitudes["reason"]) == {"its unit is not known to be ground displacement"}


@pytest.mark.parametrize("with_magnitudes", [True, False])
def test_a_provinces_report_gets_its_function_of_gb_17740(tmp_path, with_magnitudes):
    result = located(report_in(tmp_path, with_magnitudes=with_magnitudes))
    assert "gb17740-r14" in result.stage_notes["magnitude"]
    assert result.events["ml"].tolist() == pytest.approx(SIZES, abs=0.02)
    assert result.events["ml_error"].max() < 0.03
    assert result.events["magnitude"].tolist() == pytest.approx(
        SIZES if with_magnitudes else [np.nan] * 3, nan_ok=True
    )


def test_amplitudes_in_another_unit_give_a_warning_and_no_magnitude(tmp_path):
    result = located(report_in(tmp_path, gain=1000))
    assert result.events["ml"].isna().all()
    assert result.events["magnitude"].tolist() == SIZES
    assert [warning for warning in result.warnings if "by +3.0" in warning]


def test_the_users_table_is_used_as_it_stands(tmp_path):
    (tmp_path / "scale.csv").write_text("震中距,量规函数\n0,1\n100,3\n", encoding="utf-8")
    found = located(report_in(tmp_path), ml_scale=str(tmp_path / "scale.csv")).amplitudes
    near = found[found["distance_km"] <= 100]
    mean_um = near.groupby(["event_id", "station"])["amplitude"].transform("mean") / 1000
    assert near["ml"].tolist() == pytest.approx((np.log10(mean_um) + 1 + near["distance_km"] / 50).tolist())
    assert set(found.drop(near.index)["reason"]) == {"beyond the distances of the ML scale"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("distance_km,correction\n10,2\n5,3\n", "line 3: distance_km '5' is not greater"),
        ("distance_km,correction\n10,2\n50,x\n", "line 3: correction 'x' is not a number"),
        ("distance_km,correction\n10,2\n", "at least two distances"),
        ("distance_km,size\n10,2\n", "no column 'correction'"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "scale.csv").write_text(text)
    with pytest.raises(arrayloc.InputError, match=cause):
        located(with_amplitudes(), ml_scale=str(tmp_path / "scale.csv"))


def test_batches_change_nothing_and_the_result_is_stored_whole(tmp_path, monkeypatch):
    whole = located(report_in(tmp_path), local_time="Asia/Shanghai")
    monkeypatch.setattr(job, "PICKS_IN_A_BATCH", 17)
    arrayloc.write_result(
        located(report_in(tmp_path), local_time="Asia/Shanghai"), tmp_path / "run", report=False
    )
    stored = arrayloc.read_result(tmp_path / "run")
    for name in ("events", "amplitudes"):
        pd.testing.assert_frame_equal(getattr(stored, name), getattr(whole, name), check_dtype=False)
    assert (pd.to_datetime(stored.events["local_time"]) == stored.events["time"].dt.round("ms")).all()
    assert stored.events["local_time"].str.endswith("+08:00").all()


@pytest.mark.parametrize("method", ["inglada", "genetic"])
def test_the_other_methods_carry_it_too(tmp_path, method):
    events = located(report_in(tmp_path), method=method).events
    assert events["place"].tolist() == ["合成地点0", "合成地点1", "合成地点2"]
    assert events["ml"].tolist() == pytest.approx(SIZES, abs=0.1)


@pytest.mark.parametrize("name", ["report_gansu.txt.gz", "report_yunnan_1.dat"])
def test_at_the_agencys_origins_its_magnitudes_come_back(real_data, name):
    report = real_data / "formats/china" / name
    result = arrayloc.check(report, None, report, model="ak135", settings=QUICK)
    by_station = (result.amplitudes["ml"] - result.amplitudes["input_magnitude"]).dropna()
    assert len(by_station) > 0.99 * (result.amplitudes["input_magnitude_type"] == "ML").sum()
    assert by_station.abs().max() < 0.1
    assert (result.events["ml"] - result.events["magnitude"]).abs().max(skipna=False) < 0.1


def test_every_scale_gives_richters_anchor_to_a_few_tenths():
    """1 mm on the Wood-Anderson record, at 100 km, is magnitude 3."""
    for scale in built_in_scales().values():
        assert np.log10(1000 / 2080) + scale.at(np.array([100.0]), 0)[0] == pytest.approx(3, abs=0.2)


def test_the_b_value_and_its_error_hold_for_synthetic_catalogues():
    random = np.random.default_rng(0)
    fits = [b_value((0.95 + random.exponential(1 / (0.9 * np.log(10)), 600)).round(1)) for _ in range(300)]
    assert np.mean([fit.b for fit in fits]) == pytest.approx(0.9, abs=0.015)
    assert 0.85 < np.mean([abs(fit.b - 0.9) < fit.error for fit in fits]) < 0.95
    assert b_value(np.full(500, 2.0)) is None


def test_stored_tables_keep_the_scale_that_was_found(tmp_path):
    arrayloc.write_result(arrayloc.locate(report_in(tmp_path), STATIONS), tmp_path / "run", report=False)
    later = arrayloc.locate(with_amplitudes(), STATIONS, tables=tmp_path / "run/tables.h5")
    assert "iaspei" in located(with_amplitudes()).stage_notes["magnitude"]
    assert "gb17740-r14" in later.stage_notes["magnitude"]
