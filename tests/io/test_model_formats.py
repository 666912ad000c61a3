from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.taup.velocity_model import VelocityModel as TaupModel

from arrayloc.api.convert import convert
from arrayloc.data.errors import InputError
from arrayloc.io.models import load_model
from arrayloc.io.registry import read_file
from arrayloc.traveltime.model import built_in_model, layered_model

TAUP = Path(obspy.__file__).parent / "taup" / "data"
# One synthetic crust in each format, with Vp/Vs of 1.73.
CRUSTS = {
    "crh": "A crust\n 5.19 0.00\n 6.9215.00\n 8.6530.00\n",
    "velest": "A crust\n 3   vel,depth,vdamp,phase\n 5.19  0.0 1.0 P-VELOCITY\n 6.92 15.0 1.0\n 8.65"
    " 30.0 1.0\n"
    " 3\n 3.00  0.0 1.0\n 4.00 15.0 1.0\n 5.00 30.0 1.0\n",
    "nlloc": "# crust\nLAYER 0 5.19 0 3 0 2.7 0\nLAYER 15 6.92 0 4 0 2.7 0\nLAYER 30 8.65 0 5 0 2.7 0\n",
    "seisan": "RESET TEST(02)=500.0\n\n  ABC 3330.00S 7015.00E1200\n\n  5.19      0.0\n  6.92    "
    " 15.0      B\n"
    "  8.65     30.0  5.00N\n\n15.0 1100.2200. 1.73\nBER\n",
    "nd": "0 5.19 3 2.7\n15 5.19 3 2.7\n15 6.92 4 2.9\n30 6.92 4 2.9\nmantle\n30 8.65 5 3.3\n",
    "tvel": "crust P\ncrust S\n0 5.19 3 2.7\n15 5.19 3 2.7\n15 6.92 4 2.9\n30 6.92 4 2.9\n30 8.65 5 3.3\n",
}


def read(folder, text):
    (folder / "crust.txt").write_text(text)
    return load_model(folder / "crust.txt")


def velocities(model, depth_km):
    layer = next(layer for layer in model.layers if layer.bottom_km > depth_km).below(depth_km)
    return layer.vp_top, layer.vs_top


@pytest.mark.parametrize("name", CRUSTS)
def test_one_crust_in_every_format(tmp_path, name):
    expected = layered_model("", [0, 15, 30], [5.19, 6.92, 8.65], [3, 4, 5])
    np.testing.assert_allclose(read(tmp_path, CRUSTS[name]).layers, expected.layers)
    convert(tmp_path / "crust.txt", "model", tmp_path / "crust.csv")
    np.testing.assert_allclose(load_model(tmp_path / "crust.csv").layers, expected.layers)


@pytest.mark.parametrize(
    "path", sorted([*TAUP.glob("*.nd"), *TAUP.glob("*.tvel")]), ids=lambda path: path.name
)
def test_whole_earths_agree_with_taup(path):
    ours, theirs = load_model(path), TaupModel.read_velocity_file(path)
    for depth_km in np.geomspace(0.1, 2800, 60):
        expected = [theirs.evaluate_below(depth_km, wave)[0] for wave in "ps"]
        assert velocities(ours, depth_km) == pytest.approx(
            expected, abs=0.001 if path.stem == "herrin" else 1e-9
        )
    assert ours.layers[-1].bottom_km == pytest.approx(theirs.cmb_depth, abs=0.01)


def test_ak135_from_its_file_is_the_built_in_one():
    assert load_model(TAUP / "ak135.tvel").layers == built_in_model("ak135").layers


def test_an_ocean_is_replaced_and_said_to_be(tmp_path):
    (tmp_path / "sea.nd").write_text("0 1.5 0\n4 1.5 0\n4 5 2.9\n10 7 4\n10 8.1 4.6\n")
    contents = read_file(tmp_path / "sea.nd", "model")
    assert velocities(contents.model, 1) == (5, 2.9)
    assert velocities(contents.model, 7) == pytest.approx((6, 3.45))
    assert contents.model.moho_km == 10
    assert "ocean" in contents.notes[0]


def test_a_gradient_passes_into_the_mantle_and_converts_to_steps(tmp_path):
    model = read(tmp_path, "LAYER 0 5.6 0.05 3.2 0.03 2.7 0\nLAYER 50 8.2 0 4.7 0 3.3 0\n")
    assert model.moho_km == pytest.approx(40)
    assert "steps" in convert(tmp_path / "crust.txt", "model", tmp_path / "steps.csv").warnings[0]
    steps = load_model(tmp_path / "steps.csv")
    for depth_km in (1, 20, 45):
        assert velocities(model, depth_km) == pytest.approx((5.6 + 0.05 * depth_km, 3.2 + 0.03 * depth_km))
        assert velocities(steps, depth_km) == pytest.approx(velocities(model, depth_km), abs=0.011)


def test_velest_s_layers_need_not_be_those_of_p(tmp_path):
    model = read(tmp_path, "title\n 2\n 5.0 0.0 1\n 6.0 10.0 1\n 2\n 2.9 0.0 1\n 3.4 5.0 1\n")
    assert [velocities(model, depth_km) for depth_km in (2, 7, 12)] == [(5, 2.9), (5, 3.4), (6, 3.4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 5.8 3.4\n20 6.5 3.8\n35 8.0 4.5\n", "tops of uniform layers or points"),
        ("LAYER 0 5800 0 3400 0 2.7 0\n", "line 1.*m/s"),
        ("title\n 3\n 5.0 0.0 1\n 6.0 10.0 1\n", "line 2: announces 3"),
    ],
)
def test_refusals_give_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("name", CRUSTS)
@given(start=st.integers(0, 170), length=st.integers(0, 30), filler=st.text(" -.09N\n", max_size=3))
def test_damage_gives_a_model_or_a_clear_error(tmp_path_factory, name, start, length, filler):
    text = CRUSTS[name]
    start %= len(text)
    try:
        model = read(tmp_path_factory.getbasetemp(), text[:start] + filler + text[start + length :])
    except InputError as error:
        assert "crust.txt" in str(error)
    else:
        assert all(layer.top_km < layer.bottom_km and layer.vs_top < layer.vp_top for layer in model.layers)
