"""A Chinese report has no English left in it, and no letter that its fonts lack."""

import re
import string
import sys
import warnings
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html
from matplotlib.text import Text

import arrayloc
from arrayloc.api.report import restyled
from arrayloc.demo.run import run_demo
from arrayloc.report import fonts, gallery, language, style
from arrayloc.report import html as pages
from arrayloc.report.language import retold, speaking
from arrayloc.report.saving import rendered
from tests.report.test_redraw import EXAMPLE, ROOT, run

# Names of programs, data, files and flags.
NAMES = (
    r"arrayloc( locate)?|Natural Earth|Global CMT|Inglada|synthetic[-\w]*|uniform|'depth'"
    r"|--[-\w]+|\S*\.(csv|gz)"
)


def english_in(texts):
    return {text for text in texts if re.search("[a-z]{3}", re.sub(NAMES, "", text))}


@pytest.fixture
def english_left(tmp_path, monkeypatch):
    """Writes a result's Chinese report, and gives the English of its page and its figures."""
    pytest.importorskip("pylopdf_fonts_zh_cn")
    drawn = []

    def note_text(figure, stem, _):
        drawn.extend(text.get_text() for text in figure.findobj(Text))
        stem.with_suffix(".png").write_bytes(b"")  # rendering is slow, and tested elsewhere

    def write(result):
        arrayloc.write_result(restyled(result, {"language": "zh"}), tmp_path)
        page = html.parse(tmp_path / "report.html")
        assert page.getroot().get("lang") == "zh-Hans"
        assert drawn
        assert all(map(fonts.has_glyph, "".join(drawn).replace("\n", "")))
        return english_in([*drawn, *page.xpath("//body//text()[not(parent::script or parent::code)]")])

    monkeypatch.setattr(pages, "save", note_text)
    return write


def test_the_demo_is_all_chinese(english_left, tmp_path):
    result = run_demo(tmp_path / "inputs", 0).result
    assert english_left(result) == set()


def test_the_gansu_report_is_all_chinese(english_left, real_data):
    picks, model = real_data / "formats/china/report_gansu.txt.gz", real_data / "cases/gansu/model.csv"
    assert english_left(arrayloc.locate(picks, model=model, settings={"report": {"max_events": 1}})) == set()


@pytest.mark.parametrize("method", ["inglada", "spheres"])
def test_the_closed_forms_are_all_chinese(english_left, method):
    assert (
        english_left(arrayloc.locate(ROOT / f"examples/{method}.csv", settings={"method": method})) == set()
    )


def test_a_replay_is_all_chinese(english_left):
    result = arrayloc.warn(*EXAMPLE, first=4, settings={"report": {"max_events": 1}})
    assert english_left(replace(result, events=result.events.head(1))) == set()


def test_every_text_of_the_pages_has_a_translation_with_the_same_fields():
    def fields(template):
        return {(name, spec) for _, name, spec, _ in string.Formatter().parse(template) if name}

    words = language._words()
    templates = "".join(path.read_text("utf-8") for path in (ROOT / "arrayloc/report/templates").iterdir())
    assert {*re.findall(r'tr\("([^"]+)"', templates), *gallery.CAPTIONS.values()} - set(words) == set()
    assert [english for english, chinese in words.items() if fields(english) != fields(chinese)] == []


def test_no_note_loses_a_value_or_is_hidden_by_an_earlier_pattern():
    for english, chinese in language._lines("notes.txt").items():
        values = [str(number) for number in range(701, 701 + english.count("{"))]
        with speaking("zh"):
            said = retold(re.sub(r"\{[#*]?\}", "{}", english.replace("(s)", "s")).format(*values))
        assert all(value in said for value in values), english
        assert said == chinese.format(*values)


def test_names_and_unknown_clauses_are_kept():
    with speaking("zh"):
        assert retold("unknown station 'good'; a new remark") == "未知台站 'good'\uff1ba new remark"
        assert retold("applied to 346 of 1,384 events") == "用于 1,384 个事件中的 346 个"


@given(st.text())
def test_any_name_passes_through_a_note(name):
    name = name.replace(";", "").replace("\n", "")
    with speaking("zh"):
        assert f"'{name}'" in retold(f"3 picks not used: unknown station '{name}'")


def test_a_chinese_name_is_drawn_in_an_english_figure(caplog):
    pytest.importorskip("pylopdf_fonts_zh_cn")
    assert style.plain("于田") == "于田"
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # matplotlib warns of each empty box
        for kind in ("png", "pdf", "svg"):
            rendered(style.finished(style.headed_figure("于田", ["于田"], 1)), kind, 180, 50)
    assert not caplog.records


def test_without_the_font_chinese_is_refused_before_the_run(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "pylopdf_fonts_zh_cn", None)
    monkeypatch.setattr(fonts, "families", fonts.families.__wrapped__)
    assert run("locate", tmp_path / "absent.csv", "--language", "zh", "--out", tmp_path) == 2
    assert 'pip install ".[zh]"' in capsys.readouterr().err
    assert style.plain("新") == "[U+65B0]"


def test_every_reason_for_a_grade_is_translated():
    source = (ROOT / "arrayloc/network/quality.py").read_text("utf-8")
    reasons = re.findall(r'\("(?:poor|fair|good|excellent)", "([^"]+)"\)', source)
    assert len(reasons) > 8
    with speaking("zh"):
        assert english_in(map(retold, reasons)) == set()
