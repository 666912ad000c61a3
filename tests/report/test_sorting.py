"""The table of events sorts in a real browser, under the page's own content policy."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from arrayloc.report import gallery
from arrayloc.report.html import write_report
from tests.report.synthetic import synthetic_result

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def test_a_click_on_a_heading_sorts_by_value(tmp_path, monkeypatch):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("sorting is tested in chromium, which is not on PATH")
    result = synthetic_result(n_events=4, full=False)
    events = result.events.assign(
        event_id=["<script>", "e10", "e9", "e1"],
        depth_km=[10, np.nan, -1.5, 9],
        quality=["poor", "good", "fair", "excellent"],
    )
    monkeypatch.setattr(gallery, "catalogue_figures", lambda _: [])
    write_report(replace(result, events=events, details={}), tmp_path)
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=FLAGS).new_page()
        page.goto((tmp_path / "report.html").as_uri())

        def sorted_by(heading):
            page.get_by_role("button", name=heading).click()
            return page.locator("tbody td:first-child").all_text_contents()

        assert sorted_by("Depth (km)") == ["e9", "e1", "<script>", "e10"]
        assert sorted_by("Depth (km)") == ["<script>", "e1", "e9", "e10"]
        assert sorted_by("Quality") == ["e1", "e10", "e9", "<script>"]
        assert sorted_by("Event") == ["<script>", "e1", "e9", "e10"]
