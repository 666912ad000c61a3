"""Every export of a synthetic relocation holds the relocated origins, as other programs read them."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest
from lxml import etree

import arrayloc
from arrayloc.io.inputs import load_origins
from arrayloc.io.writers import FILE_NAMES
from tests.synthetic import CRUST
from tests.synthetic_faults import fault

PLACE = ["latitude", "longitude", "depth_km"]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    picks, stations, truth = fault(30, 1, length_km=2.0)
    given = truth.assign(depth_km=truth["depth_km"] + np.resize([0.6, -0.6], 30), magnitude=1.5)
    result = arrayloc.relocate(picks, stations, model=CRUST, origins=given)
    assert (result.events["depth_km"] - given["depth_km"]).abs().median() > 0.3
    folder = tmp_path_factory.mktemp("relocation")
    arrayloc.write_result(result, folder, report=False, exports=list(FILE_NAMES))
    return result.events, folder


def by_obspy(path):
    origins = [event.preferred_origin() or event.origins[0] for event in obspy.read_events(path)]
    return [(origin.latitude, origin.longitude, origin.depth / 1000) for origin in origins]


def of_geojson(path):
    features = json.loads(path.read_text("utf-8"))["features"]
    return [(*each["geometry"]["coordinates"][::-1], each["properties"]["depth_km"]) for each in features]


def of_kml(path):
    marks = etree.parse(path).find(".//{*}Folder").findall("{*}Placemark")
    texts = [(each.findtext(".//{*}coordinates"), each.findtext(".//*[@name='depth_km']/")) for each in marks]
    return np.array([(*place.split(",")[::-1], depth_km) for place, depth_km in texts], dtype=float)


READERS = dict.fromkeys(("quakeml", "isf", "nordic", "hypodd"), by_obspy) | {
    **dict.fromkeys(("china-report", "dbo"), lambda path: load_origins(path)[PLACE].to_numpy()),
    "geojson": of_geojson,
    "kml": of_kml,
    "excel": lambda path: pd.read_excel(path, engine="openpyxl")[PLACE].to_numpy(),
}


@pytest.mark.parametrize("name", sorted(set(FILE_NAMES) - {"nlloc"}))  # which holds no origins
def test_the_relocated_origins_are_written(exported, name):
    events, folder = exported
    off = np.abs(READERS[name](folder / FILE_NAMES[name]) - events[PLACE].to_numpy()).max(axis=0)
    coarser = {"isf": [5.1e-5, 5.1e-5, 0.051]} | dict.fromkeys(
        ("china-report", "dbo"), (5.1e-4, 5.1e-4, 0.51)
    )
    assert (off <= coarser.get(name, [5.1e-6, 5.1e-6, 0.00051])).all()


def test_the_relative_errors_are_in_a_comment_and_the_absolute_ones_in_their_fields(exported):
    events, folder = exported
    event, row = obspy.read_events(folder / "events.xml")[0], events.iloc[0]
    assert f"cluster 1, with relative errors of {row.relative_major_km:.3f} km" in event.comments[0].text
    ellipse = event.preferred_origin().origin_uncertainty
    assert ellipse.max_horizontal_uncertainty == pytest.approx(1000 * row.ellipse_major_km)


def test_isf_says_which_events_it_blurs(exported, tmp_path):
    result = arrayloc.read_result(exported[1])
    result.events["relative_minor_km"] = 0.2
    result.events["relative_depth_error_km"] = [0.02] + [0.3] * 29
    arrayloc.write_result(result, tmp_path, report=False, exports="isf")
    changes = pd.read_csv(tmp_path / "events.isf.changes.csv")
    assert changes.loc[changes["change"].str.contains("coarser"), "event_id"].tolist() == [1]
