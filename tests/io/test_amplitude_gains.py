"""Ground motion and Wood-Anderson traces are told apart, or give no ML. The events are synthetic."""

import numpy as np
import pandas as pd
import pytest

import arrayloc
from arrayloc.io.inputs import load_picks
from arrayloc.io.writers import FILE_NAMES, write_exports
from tests.passes.test_magnitudes import located, with_amplitudes
from tests.synthetic import CRUST
from tests.synthetic_reports import STATIONS

SIZES = [1.2, 2.0, 3.1]
IN_M, IN_MM = 1e-9, 1e-6


def ground_nm():
    return np.concatenate([with_amplitudes(ml)["amplitude (nm)"].dropna() for ml in SIZES])


def quakeml(folder, factors, kind="AML", unit="m", magnitudes=SIZES, agency="XX"):
    """Each event's amplitudes are the ground's in nm, times its factor."""
    lines = ['<quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"><eventParameters>']
    for n, (ml, factor, printed) in enumerate(zip(SIZES, factors, magnitudes, strict=True)):
        rows = with_amplitudes(ml).assign(time=lambda table, n=n: table["time"] + pd.Timedelta(hours=n))
        start = rows["time"].min() - pd.Timedelta(seconds=3)
        lines.append(
            f'<event publicID="{n}"><creationInfo><agencyID>{agency}</agencyID></creationInfo><origin>'
            f"<time><value>{start.isoformat()}</value></time><latitude><value>35.1</value></latitude>"
            "<longitude><value>100.05</value></longitude><depth><value>9000</value></depth></origin>"
            + (
                f"<magnitude><mag><value>{printed}</value></mag><type>ML</type></magnitude>"
                if printed
                else ""
            )
        )
        for row in rows.to_dict("records"):
            network, _, code = row["station"].rpartition(".")
            stream = f'<waveformID networkCode="{network}" stationCode="{code}" channelCode="HHE"/>'
            lines.append(
                f'<amplitude publicID="a"><genericAmplitude><value>{row["amplitude (nm)"] * factor}</value>'
                f"</genericAmplitude><type>{kind}</type><unit>{unit}</unit>{stream}</amplitude>"
                if row["phase"] == "IAML"
                else f"<pick><time><value>{row['time'].isoformat()}</value></time>{stream}"
                f"<phaseHint>{row['phase']}</phaseHint></pick>"
            )
        lines.append("</event>")
    (folder / "in.xml").write_text("\n".join([*lines, "</eventParameters></quakeml>"]))
    return folder / "in.xml"


@pytest.mark.parametrize(
    ("factors", "given"),
    [
        ([2080 * IN_M] * 3, {}),
        ([IN_M] * 3, {}),
        ([IN_M, 2080 * IN_M, IN_M], {}),
        ([2080 * IN_M] * 3, {"magnitudes": [1.2, None, 3.1]}),
        ([2080 * IN_M] * 3, {"magnitudes": [None] * 3, "agency": "INGV"}),
        ([2080 * IN_M] * 3, {"magnitudes": [None] * 3, "kind": "AL"}),
        ([2080 * IN_MM] * 3, {"magnitudes": [None] * 3, "kind": "MLv", "unit": ""}),
        ([2080 * IN_MM] * 3, {"kind": "ML", "unit": "mm"}),
        ([IN_M] * 3, {"kind": "AL"}),
        ([IN_M] * 3, {"magnitudes": [None] * 3, "kind": "IAML"}),
    ],
)
def test_the_gain_is_known_or_worked_out(tmp_path, factors, given):
    path = quakeml(tmp_path, factors, **given)
    assert located(path).events["ml"].tolist() == pytest.approx(SIZES, abs=0.02)
    for name in ("nordic", "isf", "quakeml"):
        arrayloc.convert(path, name, tmp_path / "out")
        back = load_picks(tmp_path / "out").amplitudes
        assert set(back["unit"]) == {"nm"}
        assert sorted(back["amplitude"]) == pytest.approx(sorted(ground_nm()), rel=1e-3)


@pytest.mark.parametrize(
    ("factor", "given"),
    [
        (2080 * IN_M, {"magnitudes": [None] * 3}),
        (2080 * IN_M, {"magnitudes": [None] * 3, "kind": "ML"}),
        (1.0, {"magnitudes": [None] * 3, "kind": "IAML"}),
        (1.0, {}),
        (1000 * IN_M, {}),
    ],
)
def test_an_unknown_gain_or_a_wrong_unit_gives_no_ml_and_no_false_amplitude(tmp_path, factor, given):
    result = located(quakeml(tmp_path, [factor] * 3, **given))
    assert result.events["ml"].isna().all()
    assert result.amplitudes["reason"].str.contains("Wood-Anderson").all()
    assert [each for each in result.warnings if "give no ML" in each]
    said = write_exports(result, ("nordic", "isf", "dbo", "quakeml"), tmp_path)
    assert sum("24 amplitudes left out" in each for each in said) == 3
    back = load_picks(tmp_path / FILE_NAMES["quakeml"]).amplitudes
    assert set(back["unit"]) == {"nm?"}
    assert back["amplitude"].tolist() == pytest.approx(ground_nm() * factor / IN_M, rel=1e-4)


def test_an_event_with_no_magnitude_does_not_take_a_gain_that_makes_it_unlike_the_others(tmp_path):
    path = quakeml(tmp_path, [IN_M, IN_M, 2080 * IN_M], magnitudes=[1.2, 2.0, None])
    assert located(path).events["ml"].tolist() == pytest.approx([1.2, 2, np.nan], abs=0.02, nan_ok=True)


def test_a_table_may_state_that_its_amplitudes_are_a_traces():
    picks = with_amplitudes().rename(columns={"amplitude (nm)": "amplitude"})
    result = located(picks.assign(amplitude=picks["amplitude"] * 2080 * IN_MM, unit="mm WA"))
    assert result.events["ml"][0] == pytest.approx(3, abs=0.01)
    assert set(result.amplitudes["input_gain"]) == {2080}


def test_a_users_table_may_allow_for_a_wrong_unit(tmp_path):
    (tmp_path / "scale.csv").write_text("hypocentral_km,correction\n5,-1.3\n30,-0.4\n100,0.3\n300,1.2\n")
    result = located(quakeml(tmp_path, [1000 * IN_M] * 3, "IAML"), ml_scale=str(tmp_path / "scale.csv"))
    assert result.events["ml"].tolist() == pytest.approx(SIZES, abs=0.15)


def test_magnitudes_from_another_file_settle_the_gain(tmp_path):
    origins = load_picks(quakeml(tmp_path, [IN_M] * 3)).origins
    path = quakeml(tmp_path, [2080 * IN_M] * 3, magnitudes=[None] * 3)
    result = arrayloc.check(path, STATIONS, origins, model=CRUST, settings={"report": {"max_events": 0}})
    assert result.events["ml"].tolist() == pytest.approx(SIZES, abs=0.02)


@pytest.mark.parametrize("name", ["ci15481673", "nc72182046"])
def test_anss_amplitudes_are_a_traces(real_data, name):
    amplitudes = load_picks(real_data / f"faults/real/{name}_phase-data.xml.gz").amplitudes
    assert (amplitudes.query("phase == 'AL'")["input_gain"] == 2080).mean() > 0.99
