"""The page is complete, needs nothing else, and treats users' text as text."""

import base64
import socket
import warnings
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from lxml import html

from arrayloc.report import answer, gallery, tables
from arrayloc.report.html import write_report
from arrayloc.report.style import plain
from tests.report.synthetic import synthetic_result

MARKUP = "<script>$\\x$新"
EVENT_ID = f"../{MARKUP}"
EVENT_FIGURES = ("stations", "stages", "refit", "records", "ptd", "array", "rms", "residuals")


def page_of(result, folder):
    write_report(result, folder)
    return html.parse(folder / "report.html").getroot()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A report with every part, awkward text everywhere, and neither sockets nor warnings allowed."""
    result = synthetic_result(n_events=30, event_id=EVENT_ID, prefix=MARKUP)
    result.events.loc[29, ["status", "latitude", "longitude", "note"]] = "failed", np.nan, np.nan, "two picks"
    result = replace(result, warnings=[MARKUP], provenance={"title": f"Synthetic {MARKUP}"})
    folder = tmp_path_factory.mktemp("report") / "out"
    style_before = matplotlib.rcParams.copy()
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        for name in ("socket", "getaddrinfo"):
            patch.setattr(socket, name, lambda *_, **__: pytest.fail("the report reached for the network"))
        page = page_of(result, folder)
    assert dict.items(matplotlib.rcParams) == dict.items(style_before)
    return result, folder, page


def test_no_file_is_named_by_a_users_text(report):
    result, folder, _ = report
    names = [plate.name for plate in gallery.catalogue_figures(result)]
    names += [f"event-1-{plate.name}" for plate in gallery.event_figures(result, EVENT_ID)]
    assert {"catalogue-map", *(f"event-1-{name}" for name in EVENT_FIGURES)} <= set(names)
    assert all(name.replace("-", "").isalnum() for name in names)
    expected = {folder / "report.html", *(folder / "figures" / f"{name}.png" for name in names)}
    assert {path for path in folder.parent.rglob("*") if path.is_file()} == expected


def test_the_page_holds_every_figure_and_refers_to_nothing_else(report):
    _, folder, page = report
    links = [link for _, _, link, _ in page.iterlinks()]
    images = {base64.b64decode(link.split(",")[1]) for link in links if link.startswith("data:image/png")}
    assert images == {path.read_bytes() for path in (folder / "figures").iterdir()}
    assert all(link.startswith("data:") or page.get_element_by_id(link[1:]) is not None for link in links)


def test_markup_is_shown_as_text(report):
    _, _, page = report
    assert [script.text[:17] for script in page.xpath("//script")] == ["for (const table "]  # the sorter
    assert page.findtext(".//title") == f"Synthetic {MARKUP}"
    assert f"Event {EVENT_ID}" in page.xpath("//h2/text()")
    assert f"{MARKUP}00" in page.xpath("//td/text()")
    assert MARKUP in page.xpath("//li/text()")


def test_the_page_gives_the_solution_and_the_reasons(report):
    text = " ".join(report[2].text_content().split())
    for expected in ("29 of 30 events", "2020-01-02 03:04:05.68", "36.2000° N", "12.3 km ± 1.5 km"):
        assert expected in text
    for reason in ("two picks", "no history was given", "residual too large"):
        assert reason in text


def test_every_figure_carries_the_runs_title(report):
    result = report[0]
    for plate in (*gallery.catalogue_figures(result), *gallery.event_figures(result, EVENT_ID)):
        assert any(text.get_text().startswith("Synthetic <script>$\\x$") for text in plate.draw().texts)


def test_a_letter_that_the_font_lacks_is_given_by_its_code():
    assert plain("Ürümqi\n\u0f40") == "Ürümqi [U+0F40]"


def test_parts_without_data_are_left_out(tmp_path):
    result = synthetic_result(reach_km=50, full=False)
    result = replace(result, events=result.events.assign(quality="B", quality_reason="wide gap", gt5=False))
    page = page_of(result, tmp_path)
    assert page.xpath("//h3/text()") == ["Stages", "Arrivals"]
    assert len(page.xpath("//img")) == 4
    assert {"B: wide gap", "not met"} <= set(page.xpath("//dd/text()"))


def test_a_run_that_located_nothing_lists_its_reasons(tmp_path):
    result = synthetic_result(n_events=2, full=False)
    events = result.events.assign(status="out-of-range", latitude=np.nan, longitude=np.nan, note="too far")
    page = page_of(replace(result, events=events, stages=result.stages.head(0)), tmp_path)
    assert page.xpath("//td/text()").count("too far") == 2
    assert not page.xpath("//img")


def test_a_long_table_points_to_the_csv_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MOST_EVENTS", 20)
    result = synthetic_result(reach_km=50, n_events=tables.MOST_EVENTS + 7, full=False)
    page = page_of(replace(result, details={}), tmp_path)
    assert len(page.xpath("//tbody/tr")) == tables.MOST_EVENTS
    assert "7 more in events.csv" in page.text_content()


def test_zero_is_a_number_and_nan_is_not():
    assert [tables.number(value, 1) for value in (0, -0.01, -2, np.nan)] == ["0.0", "0.0", "−2.0", "–"]


def test_the_page_of_a_catalogue_opens_with_its_summary(report):
    opening = " ".join(report[2].xpath("//main/*")[0].text_content().split())
    assert opening.startswith("29 of 30 events located")
    assert "Events that were not located: 1." in opening


def test_the_page_of_one_event_opens_with_the_answer_and_its_doubts(tmp_path):
    result = synthetic_result(reach_km=50, full=False)
    figures = {
        "ellipse_major_km": 0.042,
        "total_error_km": 2.5,
        "time_error_s": 0.3,
        "depth_method": "not-resolved",
    }
    events = result.events.assign(quality="poor", quality_reason="wide gap", note="a rival", **figures)
    opening = page_of(replace(result, events=events, details={}, warnings=["late"]), tmp_path).xpath(
        "//main/*"
    )[0]
    time, errors, grade = opening.xpath("p/text()")
    assert time.startswith("The event began at 2020-01-02 03:04:05.68 UTC, at 36.2000° N")
    assert errors == (
        "Its errors, at 90 % confidence, are 0.042 km for the epicentre, 0.30 s for the origin time."
        " Including the checks, the total error of the epicentre is 2.5 km."
    )
    assert grade.endswith("poor (on the scale excellent, good, fair, poor): wide gap.")
    doubts = opening.xpath(".//li/text()")
    assert (doubts[0], doubts[-1]) == ("a rival", "late")
    assert "do not resolve the depth" in doubts[1]


def test_the_answer_for_an_event_that_was_not_located_is_the_reason():
    result = synthetic_result(full=False)
    events = result.events.assign(status="failed", latitude=np.nan, note="two picks")
    assert answer.answer_of(replace(result, events=events)) == (["The event was not located: two picks."], [])
