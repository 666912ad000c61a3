"""A Chinese report has no English left in it, and no letter that its fonts lack."""

import ast
import io
import pickle
import re
import shutil
import string
import sys
import warnings
from dataclasses import replace
from functools import cache, partial

import numpy as np
import obspy
import pandas as pd
import pytest
from babel.messages.pofile import read_po
from hypothesis import given
from hypothesis import strategies as st
from lxml import html
from matplotlib.text import Text
from PIL import Image

import arrayloc
from arrayloc.api.report import restyled
from arrayloc.data.notes import clauses, code_of, count, note, to_json
from arrayloc.data.packed import as_given
from arrayloc.demo.run import run_demo
from arrayloc.io.store import notes_v1, pieces
from arrayloc.report import fonts, gallery, rows, style
from arrayloc.report import html as pages
from arrayloc.report.language import translate_note, use_language
from arrayloc.report.saving import rendered
from arrayloc.report.sheet import Sheet
from arrayloc.settings.figures import FigureSettings
from tests.report.synthetic import synthetic_relocation
from tests.report.test_redraw import EXAMPLE, ROOT, run

# Names of programs, data, files and flags.
NAMES = (
    r"arrayloc( locate| relief)?|GeoNames|Natural Earth|Global CMT|Inglada|synthetic[-\w]*"
    r"|uniform|'depth'|china-r1|--[-\w]+|\S*\.(csv|gz)"
)


def english_in(texts):
    return {text for text in texts if re.search("[a-z]{3}", re.sub(NAMES, "", text))}


@pytest.fixture
def english_left(tmp_path, monkeypatch):
    """Writes a result's Chinese report, and gives the English of its page and its figures."""
    pytest.importorskip("pylopdf_fonts_zh_cn")
    drawn = []

    def note_text(figure, *_):
        drawn.extend(text.get_text() for text in figure.findobj(Text))
        return Image.new("RGBA", (1, 1))  # rendering is slow, and tested elsewhere

    def write(result):
        arrayloc.write_result(restyled(result, {"language": "zh"}), tmp_path)
        page = html.parse(tmp_path / "report.html")
        assert page.getroot().get("lang") == "zh-Hans"
        assert drawn
        assert all(map(fonts.has_glyph, "".join(drawn).replace("\n", "")))
        return english_in([*drawn, *page.xpath("//body//text()[not(parent::script or parent::code)]")])

    monkeypatch.setattr(pages, "pixels_of", note_text)
    return write


def test_the_demo_is_all_chinese(english_left, tmp_path):
    result = run_demo(tmp_path / "inputs", 0).result
    assert english_left(result) == set()


def test_the_gansu_report_is_all_chinese(english_left, real_data):
    picks, model = real_data / "formats/china/report_gansu.txt.gz", real_data / "cases/gansu/model.csv"
    left = english_left(arrayloc.locate(picks, model=model, settings={"report": {"max_events": 1}}))
    assert left <= {"Yumen"}  # a town with no Chinese name in GeoNames, on a map with few towns


@pytest.mark.parametrize("method", ["inglada", "spheres"])
def test_the_closed_forms_are_all_chinese(english_left, method):
    assert (
        english_left(arrayloc.locate(ROOT / f"examples/{method}.csv", settings={"method": method})) == set()
    )


def test_a_replay_is_all_chinese(english_left):
    result = arrayloc.warn(*EXAMPLE, first=4, settings={"report": {"max_events": 1}})
    assert english_left(replace(result, events=result.events.head(1))) == set()


def test_a_relocation_is_all_chinese(english_left):
    result = replace(synthetic_relocation(), details={}, provenance={"model": "ak135"})
    assert english_left(result) == {"one"}  # an event's id


@cache
def source_nodes():
    paths = (ROOT / "arrayloc").rglob("*.py")
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    return [node for node in nodes if isinstance(node, ast.Call | ast.Constant)]


def calls_of(name):
    """The written-out texts that begin each call of this function in the package."""
    for call in source_nodes():
        if isinstance(call, ast.Call) and call.args and ast.unparse(call.func) == name:
            yield [each.value if isinstance(each, ast.Constant) else None for each in call.args]


def messages(domain):
    paths = (ROOT / "arrayloc/report/zh").glob(f"{domain}*.po")
    found = [each for path in paths for each in read_po(io.BytesIO(path.read_bytes())) if each.id]
    assert len(found) == len({each.id for each in found})
    return {each.id: each for each in found if each.string and not each.fuzzy}


def fields(template):
    return {(name, spec) for _, name, spec, _ in string.Formatter().parse(template) if name}


def test_every_note_has_chinese_for_its_present_english_with_the_same_fields():
    errors = ("input_error", "measurement_error", "damage_error", "setting_error", "no_solution")
    on_lines = ("document.error", "self.document.error")
    notes = {tuple(call[-2:]) for name in ("note", *errors, *on_lines) for call in calls_of(name)}
    chinese = messages("notes")
    assert {(code, english.strip()) for code, english in notes} == {
        (code, " ".join(each.auto_comments)) for code, each in chinese.items()
    }
    assert [code for code, english in notes if fields(english) != fields(chinese[code].string)] == []
    assert {call[1] for call in calls_of("count") if len(call) == 2} - {None, *messages("nouns")} == set()


def test_every_text_of_the_figures_and_pages_has_chinese_with_the_same_fields():
    words = messages("words")
    templates = "".join(path.read_text("utf-8") for path in (ROOT / "arrayloc/report/templates").iterdir())
    texts = {*re.findall(r'tr\("([^"]+)"', templates), *gallery.CAPTIONS.values()}
    texts |= set(rows.UNMEASURED.values())
    texts |= {call[1] for call in calls_of("Sheet.of")}
    texts |= {call[0] for call in calls_of("if_any")}
    assert {*texts, *(call[0] for call in calls_of("tr"))} - {None, *words} == set()
    assert [english for english, each in words.items() if fields(english) != fields(each.string)] == []


def test_every_translation_is_used():
    package = ROOT / "arrayloc"
    texts = {node.value for node in source_nodes() if isinstance(node, ast.Constant)}
    for path in (package / "report/templates").glob("*.html"):
        texts |= set(re.findall(r'(?="([^"]+)")', path.read_text("utf-8")))
    texts |= {f"{wave}{ending}" for wave in "PS" for ending in texts if str(ending).startswith(" ")}
    as_data = "".join(path.read_text("utf-8") for path in (package / "demo").glob("*.csv"))
    assert [
        each for each in (*messages("words"), *messages("nouns")) if each not in texts and each not in as_data
    ] == []


def test_the_chinese_keeps_to_the_glossary():
    glossary = ROOT / "docs/glossary.md"
    rows = re.findall(
        r"^\| [^|]+ \| ([^|]+) \| [^|]+ \| ([^|a-z]+) \|$", glossary.read_text("utf-8"), re.MULTILINE
    )
    in_place_of = {synonym: term for term, synonyms in rows for synonym in synonyms.split("、")}
    assert in_place_of["标定"] == "校准"
    paths = [
        *ROOT.glob("arrayloc/report/zh/*.po"),
        *ROOT.glob("arrayloc/gui/static/*"),
        *ROOT.glob("docs/*.md"),
    ]
    texts = {path.name: path.read_text("utf-8") for path in paths if path != glossary}
    assert [
        f"{name}: write {term}, not {synonym}"
        for name, text in texts.items()
        for synonym, term in in_place_of.items()
        if synonym in text
    ] == []
    assert [term for term in in_place_of.values() if term not in "".join(texts.values())] == []


@given(st.text() | st.sampled_from(["good", "it has no vertical channel; {}"]))
def test_a_reworded_note_keeps_its_chinese_and_its_users_text_through_a_table(name):
    said = clauses(
        [note("element-left-out", "Reworded: {station} {why}", station=name, why=count(1200, "pick")), "new"]
    )
    (cell,) = pieces.frame_of([pieces.arrow_table(pd.DataFrame({"note": as_given([said])}))])["note"]
    with use_language("zh"):
        assert translate_note(said) == translate_note(cell) == f"已剔除 {name}：1,200 个到时；new"


def test_the_codes_stay_with_their_rows_in_columns_of_plain_text(tmp_path):
    picks = pd.read_csv(EXAMPLE[0]).head(8).assign(weight=[0, *[1] * 7])
    result = arrayloc.locate(picks, EXAMPLE[1], settings={"method": "inglada"})
    reversed_rows = result.arrivals.iloc[::-1].reset_index(drop=True)
    arrayloc.write_result(replace(result, arrivals=reversed_rows), tmp_path, report=False)
    for table in (reversed_rows, pickle.loads(pickle.dumps(arrayloc.read_result(tmp_path).arrivals))):
        assert code_of(table["reason"].iloc[-1]) == "weight-zero"
        assert table["reason"].dtype.name == table["station"].dtype.name
        assert list(table) == list(pd.read_csv(tmp_path / "arrivals.csv"))


def test_a_note_may_hold_a_date():
    said = note("due", "due at {when}Z", when=np.datetime64(0, "s"))
    assert "1970-01-01T00:00:00" in to_json(said).replace(said, "")


def test_a_note_of_another_release_stays_english():
    with use_language("zh"):
        assert translate_note(note("of-the-future", "new")) == "new"
        assert translate_note(note("element-left-out", "{other} field", other=1)) == "1 field"


@pytest.mark.parametrize("run", [arrayloc.warn, partial(arrayloc.locate, settings={"method": "inglada"})])
def test_the_reasons_of_the_input_keep_their_codes(run):
    picks = pd.read_csv(EXAMPLE[0]).head(8).assign(weight=[0, *[1] * 7])
    picks.loc[1, "station"] = "XX99"
    result = run(picks, EXAMPLE[1])
    assert [said.args["why"].code for said in result.warnings if said.code == "picks-unused"] == [
        "unknown-station"
    ]
    with use_language("zh"):
        assert english_in(map(translate_note, result.arrivals["reason"])) == set()


def test_records_with_no_stations_are_refused_in_chinese():
    records = obspy.Stream([obspy.Trace(np.arange(100.0), {"station": "A1", "channel": "HHZ"})])
    window = {"start": "1970-01-01T00:00:10", "length_s": 4, "band_hz": (1, 4)}
    for stations in (None, EXAMPLE[1]):
        with pytest.raises(arrayloc.InputError) as refusal:
            arrayloc.beam(records, stations, **window)
        with use_language("zh"):
            assert english_in([translate_note(refusal.value.note)]) == set()


def test_a_damaged_line_is_explained_in_chinese(tmp_path):
    lines = EXAMPLE[0].read_text("utf-8").splitlines()[:12]
    picks = tmp_path / "1.csv"
    picks.write_text("\n".join([*lines[:-1], re.sub(r"\d\d:\d\d:", "?", lines[-1])]))
    result = arrayloc.locate(picks, EXAMPLE[1])
    assert "line 12" in result.arrivals["reason"].iloc[-1]
    with use_language("zh"):
        assert re.search("第 12 行：时间 .* 不是有效时间", translate_note(result.arrivals["reason"].iloc[-1]))


@pytest.mark.parametrize("sample", ["run-v1/result.zip", "result-v1.zip", "result-v2.zip", "result-v3.zip"])
def test_a_stored_result_is_all_chinese(english_left, tmp_path_factory, sample):
    folder = tmp_path_factory.mktemp("stored")
    its_own = {"Synthetic test", "one", "事件 one", "Synthetic test  ·  事件 one"}  # a title and an id
    its_own |= {"residual too large", "已跳过：no history was given", "done"}  # which no release ever said
    shutil.copy(ROOT / f"tests/samples/synthetic-{sample}", folder / "result.zip")
    assert english_left(arrayloc.read_result(folder)) <= its_own


def test_every_wording_of_version_1_gets_its_code_back():
    for line in (ROOT / "arrayloc/io/store/notes_v1.tsv").read_text("utf-8").splitlines():
        code, english = line.split("\t")
        args = {name: 7 if spec else "is blank" for name, spec in fields(english)}
        said = notes_v1.coded(english.format(**args))
        assert said == english.format(**args)
        assert code_of(said), code


def test_a_chinese_name_is_drawn_in_an_english_figure(caplog):
    pytest.importorskip("pylopdf_fonts_zh_cn")
    assert style.plain("于田") == "于田"
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # matplotlib warns of each empty box
        for kind in ("png", "pdf", "svg"):
            rendered(Sheet(FigureSettings(), "于田", ["于田"]).finished(), kind, 180, 50)
    assert not caplog.records


def test_without_the_font_chinese_is_refused_before_the_run(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "pylopdf_fonts_zh_cn", None)
    monkeypatch.setattr(fonts, "_own_families", fonts._own_families.__wrapped__)
    assert run("locate", tmp_path / "absent.csv", "--language", "zh", "--out", tmp_path) == 2
    assert 'pip install ".[zh]"' in capsys.readouterr().err
    assert style.plain("新") == "[U+65B0]"
