"""Reviewing a catalogue, and picking on records, in real Chromium."""

import io

import numpy as np
import obspy
import pandas as pd
import pytest

from arrayloc.io.inputs import load_picks
from tests.gui.driving import downloaded, key, press, settle, shown_origin, synthetic_files, tab_of, tick
from tests.synthetic import CRUST, network, picks_from

ROWS = "#list-rows [role=row]"


def drop(page, files):
    page.set_input_files(
        "#upload", [{"name": name, "mimeType": "x/y", "buffer": each} for name, each in files.items()]
    )
    settle(page)


def review_three_and_export(page, name):
    """Returns the exported report as read back, and the origins that the page showed."""
    press(page, "3. Save and export")
    page.get_by_label("Name of the folder").fill(name)
    press(page, "Save")
    press(page, "2. Review")
    shown, first = [], page.locator("#arrivals tbody tr").first
    for edit in (
        lambda: first.get_by_role("checkbox").click(),
        lambda: (page.fill("#fixed-depth", "17"), page.press("#fixed-depth", "Tab")),
        lambda: (
            first.get_by_role("combobox").select_option("P"),
            settle(page),
            first.get_by_role("spinbutton").fill("0.25"),
            key(page, "Tab"),
        ),
    ):
        title, before = page.inner_text("#title"), shown_origin(page)
        edit()
        settle(page)
        assert page.inner_text("#title") == title  # it stays on its event
        assert shown_origin(page) != before
        shown.append(shown_origin(page))
        page.click("#title")
        key(page, "r")
    assert shown[1][3] == 17

    page.reload()
    settle(page)
    assert page.inner_text("#saved") == f"Saved in {name}"
    assert page.locator(f"{ROWS} .state").all_inner_texts()[:4] == ["✓*", "✓*", "✓*", ""]
    for origin in shown[::-1]:
        key(page, "ArrowUp")
        assert shown_origin(page) == origin
    press(page, "3. Save and export")
    page.select_option("#export", label="China observation report")
    report = load_picks(downloaded(page, "Export"))
    for (time, *place), written in zip(shown, report.origins.itertuples(), strict=False):
        assert abs((written.time - time).total_seconds()) < 0.06
        assert [written.latitude, written.longitude] == pytest.approx(place[:2], abs=6e-4)
        assert written.depth_km == pytest.approx(place[2], abs=0.51)
    own = [report.table[report.table["event_id"] == event_id] for event_id in report.event_ids[:3]]
    assert own[0].sort_values("time")["weight"].iloc[0] == 0
    assert own[2].sort_values("time")["weight"].iloc[0] == pytest.approx(0.25, abs=0.051)
    return report


def test_three_events_of_the_gansu_report_are_reviewed_and_exported(page, real_data):
    page.set_input_files("#upload", path := real_data / "formats/china/report_gansu.txt.gz")
    press(page, "Locate")
    given = load_picks(path)
    assert given.origins["place"][0] in page.inner_text("#title")
    assert f"{given.origins['magnitude'][0]:.1f}" in page.inner_text("#magnitude")
    assert "ML" in page.inner_text("#magnitude-error")
    report = review_three_and_export(page, "gansu")
    assert (len(report.table), len(report.amplitudes)) == (len(given.table), len(given.amplitudes))
    written = pd.concat([report.origins, report.unplaced]).set_index("event_id").loc[report.event_ids]
    for name in ("magnitude", "place"):
        assert written[name].tolist() == given.origins[name].tolist()
    assert (
        report.table["polarity"].value_counts().to_dict() == given.table["polarity"].value_counts().to_dict()
    )


def test_three_synthetic_events_are_reviewed_and_exported(page):
    drop(page, synthetic_files()[0])
    press(page, "Locate")
    review_three_and_export(page, "synthetic")
    page.evaluate("sessionStorage.setItem('key', 'of-a-server-that-was-killed')")
    page.reload()
    settle(page)
    assert "3 reviewed" in page.inner_text("#list-count")
    key(page, "Control+z")
    assert "2 reviewed" in page.inner_text("#list-count")


def test_the_list_the_map_the_plots_and_the_table_are_linked(page):
    files, truth = synthetic_files(200)
    drop(page, files)
    press(page, "Locate")
    assert page.locator(ROWS).count() < 60
    page.locator("#list").get_by_role("columnheader", name="Time (UTC)").click()
    page.locator(ROWS).first.click()
    settle(page)
    assert page.inner_text("#title") == "Event past199"  # the earliest
    key(page, "ArrowDown")
    assert page.inner_text("#title") == "Event past198"
    page.select_option("#local-time", "+08:00")
    settle(page)
    in_beijing = shown_origin(page)[0] + pd.Timedelta(hours=8)
    assert f"{in_beijing:%Y-%m-%d %H:%M}" in page.inner_text("#origin-error")

    page.fill("#search", "depth > 12")
    assert int(page.inner_text("#list-count").split()[0]) == pytest.approx(
        (truth["depth_km"] > 12).sum(), abs=12
    )
    page.fill("#search", "past77")
    assert page.locator(ROWS).count() == 1
    # The map shows what the list does, so its one grey dot is that event.
    dot = page.evaluate("""() => {
        const { data, width } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
        const isGrey = (i) => [123, 143, 161, 178].every((c, j) => Math.abs(data[i + j] - c) < 3);
        const at = data.findIndex((_, i) => i % 4 == 0 && isGrey(i)) / 4;
        return { x: at % width, y: Math.floor(at / width) + 2 };
    }""")
    page.click("#map", position=dot)
    settle(page)
    assert page.inner_text("#title") == "Event past77"

    point = page.locator("#azimuths .point").nth(3).bounding_box()
    page.mouse.click(point["x"] + point["width"] / 2, point["y"] + point["height"] / 2, delay=120)
    cells = page.locator("#arrivals tr.chosen td")
    cells.first.wait_for(timeout=10_000)
    assert float(cells.nth(6).inner_text()) == pytest.approx(page.evaluate("azimuths.data[0].x[3]"), abs=0.51)
    page.locator("#arrivals tbody tr").last.locator("td").nth(1).click()
    assert page.evaluate("residuals.data[3].x") == pytest.approx(
        [float(cells.nth(5).inner_text())], abs=0.051
    )


def seconds_per_pixel(page):
    ticks = page.locator("#section-axis i")
    (first_s, first_px), (last_s, last_px) = (
        (float(each.inner_text()), each.bounding_box()["x"]) for each in (ticks.first, ticks.last)
    )
    return (last_s - first_s) / (last_px - first_px)


def drag(page, x, y, right_px):
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right_px, y, steps=3)
    page.mouse.up()
    settle(page)


def drag_pick(page, label, seconds):
    (mark := page.get_by_role("button", name=label, exact=True)).scroll_into_view_if_needed()
    box = mark.bounding_box()
    drag(page, box["x"] + box["width"] / 2, box["y"] + 30, seconds / seconds_per_pixel(page))


def times_of(page, station):
    arrivals = pd.read_csv(downloaded(page, "Download residuals (CSV)"), parse_dates=["time"])
    own = arrivals[arrivals["station"].str.endswith(station) & (arrivals["input_weight"] != 0)]
    return dict(zip(own["input_phase"], own["time"], strict=True))


def test_a_p_is_moved_on_real_records(page, real_data):
    folder = real_data / "waveforms/geonet_2014p611252"
    listed = pd.read_csv(folder / "derived/records.csv")
    sheet = listed[["station", "st_lat", "st_lon", "p_time", "s_time"]].set_axis(
        ["station", "latitude", "longitude", "P", "S"], axis=1
    )
    drop(
        page,
        {path.name: path.read_bytes() for path in folder.glob("*.sac")}
        | {"picks.csv": sheet.to_csv(index=False).encode()},
    )
    press(page, "Locate")
    before = shown_origin(page)
    tab_of(page, "Records")
    assert page.locator(".station svg").count() >= len(listed)
    drag_pick(page, "FOZ P", 0.8)
    assert shown_origin(page) != before
    given = pd.Timestamp(listed.set_index("station")["p_time"]["FOZ"])
    assert (times_of(page, "FOZ")["P"] - given).total_seconds() == pytest.approx(0.8, abs=0.1)


def test_picks_are_moved_added_and_removed_on_synthetic_records(page):
    stations = network(count=7, far_km=60)
    picks, stream = picks_from(stations, 35, 100, 10), obspy.Stream()
    code, start = stations["station"][3], picks["time"].min() - pd.Timedelta(seconds=20)
    true = picks[picks["station"] == code].set_index("phase")["time"]
    # A record that is blank but for one swing at P, away from the source, on which no S can be read.
    away = np.arctan2((stations["longitude"][3] - 100) * np.cos(np.radians(35)), stations["latitude"][3] - 35)
    after_s = np.arange(6000) / 100 - (true["P"] - start).total_seconds()
    swing = np.sin(10 * np.pi * after_s) * ((after_s > 0) & (after_s < 0.4))
    for channel, share in zip("ZNE", (1, np.cos(away), np.sin(away)), strict=True):
        header = {
            "station": code,
            "channel": f"HH{channel}",
            "sampling_rate": 100,
            "starttime": obspy.UTCDateTime(start),
        }
        stream += obspy.Trace(
            share * swing + np.random.default_rng(ord(channel)).normal(0, 0.002, 6000), header
        )
    stream.write(record := io.BytesIO(), "MSEED")
    is_own = picks["station"] == code
    picks.loc[is_own, "time"] += pd.Timedelta(seconds=0.5)
    tables = {
        "picks.csv": picks[~is_own | (picks["phase"] == "P")],
        "stations.csv": stations,
        "model.csv": CRUST,
    }
    drop(
        page,
        {name: table.to_csv(index=False).encode() for name, table in tables.items()}
        | {"a.mseed": record.getvalue()},
    )
    press(page, "Locate")
    tab_of(page, "Records")

    def heights():
        return page.evaluate(
            "[...document.querySelectorAll('.lane path')].map((path) => path.getBBox().height)"
        )

    page.select_option("#components", label="all three")
    settle(page)
    vertical, radial, transverse = heights()
    assert radial == pytest.approx(vertical, rel=0.05)
    assert transverse < 0.05 * radial
    tick(page, "Rotate")
    assert np.divide(heights()[1:], vertical) == pytest.approx(np.abs([np.cos(away), np.sin(away)]), abs=0.05)

    # The swing is drawn where its time is on the axis: the P, set on it, is then at the true time.
    lane = page.locator(".lane").bounding_box()
    shape = page.locator(".lane path").first.get_attribute("d")
    points = np.array(shape.strip("Mz").split(), float).reshape(-1, 2)
    onset_px = points[np.abs(points[:, 1]) > 8, 0].min() / 900 * lane["width"]
    key(page, "p")
    page.mouse.click(lane["x"] + onset_px, lane["y"] + 80)
    settle(page)
    assert abs((times_of(page, code)["P"] - true["P"]).total_seconds()) < 0.04
    drag_pick(page, f"{code} P", -0.3)
    assert (times_of(page, code)["P"] - true["P"]).total_seconds() == pytest.approx(-0.3, abs=0.05)

    key(page, "s")
    lane = page.locator(".lane").bounding_box()
    page.mouse.click(page.locator(".predicted", has_text="S").bounding_box()["x"], lane["y"] + 80)
    settle(page)
    assert abs((times_of(page, code)["S"] - true["S"]).total_seconds()) < 0.2
    page.get_by_role("button", name=f"{code} S", exact=True).press("Delete")
    settle(page)
    assert list(times_of(page, code)) == ["P"]

    whole, lane = seconds_per_pixel(page), page.locator(".lane").bounding_box()
    drag(page, lane["x"] + 5, lane["y"] + 80, lane["width"] / 4)
    assert seconds_per_pixel(page) == pytest.approx(whole / 4, rel=0.03)
