"""The page in real Chromium, on synthetic sheets whose source is known."""

import io
import json
import math
import re
from pathlib import Path

import pandas as pd
import pytest
from pyproj import Geod

from tests.gui.driving import downloaded, number, press, settle, tab_of, tick

LONGITUDE, LATITUDE, DEPTH_KM, ORIGIN = 103.2, 30.4, 9.0, pd.Timestamp("2022-06-01 09:00:08")
HOSTILE = "<script>window.ran=1</script>", "<a href='/x'>A</a>"


def sheet():
    """Straight rays at the velocities of ak135's upper crust."""
    rows = []
    for at, distance_km in enumerate((6, 14, 22, 29, 35, 41, 48, 55)):
        longitude, latitude, _ = Geod(ellps="WGS84").fwd(LONGITUDE, LATITUDE, 137 * at, distance_km * 1e3)
        times = (ORIGIN + pd.Timedelta(seconds=math.hypot(distance_km, DEPTH_KM) / v) for v in (5.8, 3.46))
        rows.append([f"A{at}", latitude, longitude, *(f"{time:%Y-%m-%d %H:%M:%S.%f}" for time in times)])
    return pd.DataFrame(rows, columns=["station", "latitude", "longitude", "P", "S"])


def upload(page, table):
    content = io.BytesIO()
    table.to_excel(content, index=False)
    page.set_input_files("#upload", {"name": "到时.xlsx", "mimeType": "x/y", "buffer": content.getvalue()})
    settle(page)


def test_a_sheet_is_located_and_the_result_downloaded(page):
    upload(page, sheet())
    assert "Stations: 8 · Picks: 16" in page.inner_text("#understood")
    press(page, "Locate")
    assert number(page, "longitude") == pytest.approx(LONGITUDE, abs=0.002)
    assert number(page, "latitude") == pytest.approx(LATITUDE, abs=0.002)
    assert number(page, "depth") == pytest.approx(DEPTH_KM, abs=0.5)
    assert abs(pd.Timestamp(page.inner_text("#origin")) - ORIGIN).total_seconds() < 0.1
    (event,) = pd.read_csv(downloaded(page, "Download results (CSV)")).itertuples()
    assert event.longitude == pytest.approx(number(page, "longitude"), abs=1e-4)
    assert event.depth_error_km == pytest.approx(number(page, "depth-error"), abs=0.01)
    assert event.ellipse_minor_km - 0.01 <= number(page, "latitude-error") <= event.ellipse_major_km + 0.01
    tab_of(page, "Figures")
    assert page.wait_for_function("() => document.querySelector('#figures img').naturalWidth").json_value()

    tick(page, "Use A2 S")
    arrivals = pd.read_csv(downloaded(page, "Download residuals (CSV)"))
    assert arrivals.loc[~arrivals["used"], ["station", "input_phase", "reason"]].to_numpy().tolist() == [
        ["A2", "S", "switched off on the page"]
    ]
    assert number(page, "latitude") == pytest.approx(LATITUDE, abs=0.002)

    press(page, "1. Data")
    page.select_option("#model", "iasp91")
    press(page, "3. Save and export")
    assert page.is_visible("#stale")
    assert not page.is_visible("#downloads")


def test_a_bad_sheet_gets_a_helpful_message_in_both_languages(page):
    table = sheet()
    table.loc[3, "P"] = "soon"
    upload(page, table)
    assert page.locator("tr.problem td").all_inner_texts()[:3] == ["5", "A3", "P"]
    assert "'soon' is not a time" in page.inner_text("tr.problem")
    upload(page, table.rename(columns={"latitude": "longitude", "longitude": "latitude"}))
    message = page.get_by_role("alert").inner_text()
    assert all(part in message for part in ("到时.xlsx", "row 2", "swapped"))
    assert "arrayloc-page" not in message
    press(page, "中文")
    assert "第 2 行" in page.get_by_role("alert").inner_text()
    assert page.inner_text("#locate") == "定位"


def test_names_stay_text_and_a_second_tab_is_apart(page):
    table = sheet()
    table.loc[:1, "station"] = HOSTILE
    upload(page, table)
    other = page.context.new_page()
    other.goto(page.url)
    other.set_input_files("#upload", Path(__file__).parents[2] / "examples/inglada.csv")
    press(other, "Locate")
    tick(other, "Use A8 P")
    assert (number(other, "x"), number(other, "y")) == pytest.approx((20, 25), abs=1)
    assert number(other, "origin") == pytest.approx(5, abs=0.2)
    other.close()

    press(page, "Locate")
    assert number(page, "longitude") == pytest.approx(LONGITUDE, abs=0.002)
    for position, name in enumerate(HOSTILE):
        assert name in page.inner_text("#arrivals")
        page.evaluate("n => Plotly.Fx.hover('residuals', [{curveNumber: 0, pointNumber: n}])", position)
        page.locator("#residuals .hovertext", has_text=name).wait_for(timeout=10_000)
    tab_of(page, "3-D")
    assert not any("<" in label for label in page.evaluate("() => view3d.data[1].text"))
    assert page.evaluate("() => window.ran") is None


def test_the_bearing_moves_the_epicentre_and_an_onset_can_be_moved(page):
    press(page, "Try waveforms and an array")
    press(page, "Locate")
    assert "The back-azimuth moved the epicentre by" in page.inner_text("#bearings")
    row = page.locator("#arrivals tr", has=page.get_by_label("Use YUT S"))
    assert "read on the record" in row.inner_text()
    residual_s = float(row.locator("td").nth(7).inner_text())
    tab_of(page, "Records")
    mark = page.get_by_role("button", name="YUT S", exact=True)
    for _ in range(5):
        mark.press("Shift+ArrowRight")
    row.get_by_text("moved by +0.50 s").wait_for()
    settle(page)
    assert 0.1 < float(row.locator("td").nth(7).inner_text()) - residual_s < 0.6
    mark.press("Delete")
    settle(page)
    assert "switched off" in row.inner_text()  # and it is not read again

    tab_of(page, "Figures")
    for language in ("中文", "English"):
        press(page, language)
        titles = page.locator("#figures option").all_inner_texts()
        assert len(titles) > 6
        assert [title for title in titles if re.fullmatch(r"[a-z0-9_-]+", title)] == []


def test_a_rejected_pick_is_not_ticked_and_a_fault_file_leaves_the_result(page):
    table = sheet()
    table.loc[5, "P"] = f"{pd.Timestamp(table.loc[5, 'P']) + pd.Timedelta(seconds=4):%Y-%m-%d %H:%M:%S.%f}"
    upload(page, table)
    press(page, "Locate")
    assert page.locator("#arrivals input[type=checkbox]:not(:checked)").count() == 1
    assert not page.get_by_label("Use A5 P").is_checked()

    line = [[103 + step / 1000, 30.3 + step / 3000] for step in range(600)]
    content = json.dumps({"type": "LineString", "coordinates": line}).encode()
    page.set_input_files("#upload", {"name": "faults.geojson", "mimeType": "x/y", "buffer": content})
    settle(page)
    assert not page.is_visible("#error")
    assert "Faults" in page.inner_text("#map-key")
    page.set_input_files("#upload", {"name": "notes.txt", "mimeType": "x/y", "buffer": b"no data here"})
    settle(page)
    assert "notes.txt" in page.inner_text("#error")
    assert page.is_visible("#longitude")
    press(page, "Remove notes.txt")
    assert not page.is_visible("#error")
