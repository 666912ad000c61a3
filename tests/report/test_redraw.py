"""A run's folder is enough to draw it again, at any size."""

import dataclasses
import io
import json
import re
import shutil
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree, html
from PIL import Image

import arrayloc
from arrayloc.api.report import restyled
from arrayloc.cli.app import main
from arrayloc.report import gallery
from arrayloc.report.saving import rendered
from arrayloc.report.sheet import Sheet
from arrayloc.settings.figures import FigureSettings
from tests.report.synthetic import synthetic_result

ROOT = Path(__file__).parents[2]
EXAMPLE = [ROOT / "examples" / name for name in ("picks.csv", "stations.csv")]


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def assert_same(read, written):
    if isinstance(written, pd.DataFrame):
        pd.testing.assert_frame_equal(read, written, check_dtype=False, check_column_type=False)
    elif dataclasses.is_dataclass(written):
        assert type(read) is type(written)
        assert_same(vars(read), vars(written))
    elif isinstance(written, dict):
        assert list(read) == list(written)
        assert_same(list(read.values()), list(written.values()))
    elif isinstance(written, list | tuple):
        assert type(read) is type(written)
        for pair in zip(read, written, strict=True):
            assert_same(*pair)
    elif isinstance(written, arrayloc.Settings):
        assert read.model_dump() == written.model_dump()
    else:
        np.testing.assert_equal(read, written)


@pytest.fixture
def folder(tmp_path):
    result = synthetic_result(reach_km=50, n_events=2, full=False)
    arrayloc.write_result(dataclasses.replace(result, details={}), tmp_path / "run", report=False)
    return tmp_path / "run"


@pytest.mark.parametrize(
    "make",
    [
        synthetic_result,
        lambda: arrayloc.locate(*EXAMPLE),
        lambda: arrayloc.warn(*EXAMPLE, first=4),
        lambda: arrayloc.locate(ROOT / "examples/spheres.csv", settings={"method": "spheres"}),
    ],
)
def test_a_result_is_read_as_it_was_written(make, tmp_path):
    result = make()
    arrayloc.write_result(result, tmp_path, report=False)
    assert_same(arrayloc.read_result(tmp_path), replace(result, _regional=None))  # that is tables.h5


def test_a_column_of_mixed_numbers_and_text_is_kept_as_text(tmp_path):
    origins = pd.DataFrame({"magnitude": [3.1, "ML 2", None]})
    arrayloc.write_result(
        dataclasses.replace(synthetic_result(), input_origins=origins), tmp_path, report=False
    )
    assert arrayloc.read_result(tmp_path).input_origins["magnitude"].dropna().tolist() == ["3.1", "ML 2"]


def test_a_file_of_the_first_version_is_still_drawn(tmp_path):
    shutil.copy(ROOT / "tests/samples/synthetic-result-v1.zip", tmp_path / "result.zip")
    result = arrayloc.read_result(tmp_path)
    assert result.events.loc[0, ["latitude", "depth_km"]].tolist() == pytest.approx([36.2, 12.3])
    assert "S − P = 6.50" in arrayloc.figure(result, "records").axes[0].get_title("left")


@pytest.mark.parametrize(
    ("tree", "message"),
    [({"format_version": 4}, "upgrade"), ({"format_version": 1, "result": {"Path": {}}}, "damaged")],
)
def test_a_newer_or_foreign_file_is_refused(tree, message, tmp_path):
    with pytest.raises(arrayloc.InputError, match=r"no result\.zip"):
        arrayloc.read_result(tmp_path)
    with zipfile.ZipFile(tmp_path / "result.zip", "w") as archive:
        archive.writestr("result.json", json.dumps(tree))
    with pytest.raises(arrayloc.InputError, match=message):
        arrayloc.read_result(tmp_path)


def test_any_event_can_be_shown_and_only_the_figures_change(folder):
    tables = {file: file.read_bytes() for file in folder.iterdir() if file.name != "run.json"}
    event_id = arrayloc.read_result(folder).events["event_id"].iloc[1]
    assert run("report", folder, "--event", event_id) == 0
    assert f"Event {event_id}" in html.parse(folder / "report.html").xpath("//h2/text()")
    assert (folder / "figures/event-1-residuals.png").exists()
    (folder / "figures/mine.png").write_text("kept")
    assert run("report", folder, "--format", "svg") == 0
    assert [file.name for file in folder.rglob("*.png")] == ["mine.png"]
    assert "figures/catalogue-map.svg" in json.loads((folder / "run.json").read_text("utf-8"))["outputs"]
    assert all(file.read_bytes() == content for file, content in tables.items())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--event", "absent"], "no event 'absent'"),
        (["--width", "5"], "width_mm"),
        (["--width", "600", "--dpi", "1200"], "pixels"),
        (["--faults", "absent.geojson"], "absent.geojson"),
    ],
)
def test_a_bad_flag_is_explained_and_writes_nothing(folder, capsys, flags, message):
    assert run("report", folder, *flags) == 2
    assert message in capsys.readouterr().err
    assert not (folder / "report.html").exists()


def test_another_runs_report_is_not_replaced(folder, capsys):
    assert run("report", folder, "--out", shutil.copytree(folder, folder.with_name("other"))) == 2
    assert "holds another run" in capsys.readouterr().err


def test_a_map_file_moves_with_the_folder_and_is_missed_when_gone(folder, capsys):
    (folder / "faults.txt").write_text(">\n82 36\n83 36.5\n")
    result = restyled(arrayloc.read_result(folder), {"faults": folder / "faults.txt"})
    arrayloc.write_result(dataclasses.replace(result, events=result.events.head(1)), folder, report=False)
    moved = folder.rename(folder.with_name("moved"))
    (faults,) = arrayloc.read_result(moved).settings.figures.faults
    Path(faults).unlink()
    assert run("report", moved) == 0
    assert "faults.txt: the run drew this file, which is gone" in capsys.readouterr().err


def test_a_wrong_name_lists_the_right_ones():
    with pytest.raises(arrayloc.InputError, match=r"no figure 'map'; it has overview, stations, .*ptd"):
        arrayloc.figure(synthetic_result(), "map")
    with pytest.raises(arrayloc.InputError, match=r"catalogue-map.*give event_id"):
        arrayloc.figure(synthetic_result(n_events=2), "ptd")


def test_every_figure_is_in_the_manual():
    page = (ROOT / "docs/figures.md").read_text(encoding="utf-8")
    assert [name for name in gallery.CAPTIONS if f"`{name}`" not in page] == []


@settings(max_examples=12)
@given(st.floats(60, 300), st.integers(50, 300), st.sampled_from([None, "tight"]))
def test_files_have_the_stated_size(width_mm, dpi, cropping):
    figure = Sheet(FigureSettings(), "Heading").finished()
    with matplotlib.rc_context({"savefig.bbox": cropping}):
        png, pdf, svg = (rendered(figure, kind, width_mm, dpi) for kind in ("png", "pdf", "svg"))
    image = Image.open(io.BytesIO(png))
    assert abs(image.width - width_mm / 25.4 * dpi) <= 0.5
    assert image.info["dpi"] == pytest.approx((dpi, dpi), abs=0.02)
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) * 25.4 / 72 == pytest.approx(width_mm)
    assert float(etree.fromstring(svg).get("width").removesuffix("mm")) == pytest.approx(width_mm, abs=1e-3)


def test_a_narrow_pdf_draws_all_that_matplotlibs_own_does(tmp_path):
    def strokes(name):
        page = re.search(rb"stream\n(.*?)\nendstream", (tmp_path / name).read_bytes(), re.DOTALL)[1]
        return re.findall(rb"\S+ \S+ [ml]\s", zlib.decompress(page))

    figure = arrayloc.figure(synthetic_result(), "records", out=tmp_path / "narrow.pdf", width_mm=85)
    figure.savefig(tmp_path / "own.pdf")
    assert len(strokes("own.pdf")) > 100
    assert strokes("narrow.pdf") == strokes("own.pdf")
