"""Real bulletins, against ObsPy, the cases made from them, or a separate count of their lines."""

import gzip
import io
import re
from collections import Counter

import obspy
import pandas as pd
import pytest

from arrayloc.io.inputs import load_picks
from arrayloc.io.registry import read_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AMPLITUDES = {"IAML", "AML", "A", "MAXIMUM", "END"}


def content(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def lines(path):
    return content(path).decode("latin-1").replace("\r", "").split("\n")


def readings(picks):
    milliseconds = pd.to_datetime(picks["time"], utc=True).dt.round("ms").dt.as_unit("ms").astype("int64")
    return Counter(zip(picks["station"].str.split(".").str[-1], milliseconds, strict=True))


def check_against_obspy(path, obspy_format):
    catalog = obspy.read_events(io.BytesIO(content(path)), format=obspy_format)
    contents = read_file(path, "picks")
    theirs = [
        (pick.waveform_id.station_code, pd.Timestamp(pick.time.ns))
        for event in catalog
        for pick in event.picks
        # ObsPy makes picks of Nordic lines that hold only a bearing, or an amplitude with no name.
        if pick.phase_hint not in AMPLITUDES and pick.phase_hint != "BAZ"
        if pick.phase_hint or all(size.pick_id != pick.resource_id for size in event.amplitudes)
    ]
    assert readings(contents.picks.cells) == readings(pd.DataFrame(theirs, columns=["station", "time"]))
    assert contents.picks.cells["event_id"].nunique() == sum(bool(event.picks) for event in catalog)
    origins = [event.preferred_origin() or event.origins[0] for event in catalog]
    located = [origin for origin in origins if origin.latitude is not None]
    for ours, origin in zip(contents.origins.cells.itertuples(), located, strict=True):
        assert (ours.latitude, ours.longitude) == pytest.approx((origin.latitude, origin.longitude))
        assert ours.depth_km == pytest.approx(origin.depth / 1000)
        assert abs(ours.time.value - origin.time.ns) < 1e6
    return contents.picks.cells, catalog


@pytest.mark.parametrize(
    ("name", "obspy_format"),
    [
        ("formats/quakeml/bingham_events.xml.gz", "QUAKEML"),
        ("formats/quakeml/ipe202409sel_ims.xml", "QUAKEML"),
        ("formats/quakeml/isc_19670130.xml", "QUAKEML"),
        ("formats/sc3ml/gempa2025hevu.xml", "SCML"),
        ("formats/sc3ml/westaus_events_0.12", "SCML"),
        ("formats/isf/isc_19670130.isf", "IMS10BULLETIN"),
        ("formats/gse2/gse_2.0_standard.txt", "GSE2"),
        ("formats/hypodd/El16.pha", "HYPODDPHA"),
        ("formats/nordic/new_03-0345-23L.S202101", "NORDIC"),
        ("formats/nordic/old_01-0411-15L.S201309", "NORDIC"),
        ("formats/nordic/old_dos-file.sfile", "NORDIC"),
        ("formats/nordic/old_select.out", "NORDIC"),
        ("formats/nordic/old_sfile_over_day", "NORDIC"),
        ("waveforms/nnsn_seisan/23-0514-03L.S202102", "NORDIC"),
        ("waveforms/nnsn_seisan/25-0337-32L.S199606", "NORDIC"),
    ],
)
def test_picks_and_origins_are_those_that_obspy_reads(real_data, name, obspy_format):
    ours, catalog = check_against_obspy(real_data / name, obspy_format)
    picks = [pick for event in catalog for pick in event.picks if pick.backazimuth is not None]
    if obspy_format in ("GSE2", "SCML") and picks:  # whose flags say which of them count
        arrivals = catalog[0].origins[0].arrivals
        picks = [arrival.pick_id.get_referred_object() for arrival in arrivals if arrival.backazimuth_weight]
    bearings = [pick.backazimuth for pick in picks]
    assert sorted(ours.get("backazimuth_deg", pd.Series()).dropna()) == pytest.approx(sorted(bearings))


def test_every_new_zealand_s_file(real_data):
    paths = sorted((real_data / "waveforms/nz_alpine_2013/REA").iterdir())
    assert paths
    for path in paths:
        expected = sum(bool(re.match(r" .{8}[IE ][PS].{7}[ \d]{4} ?[ \d]\d\.", line)) for line in lines(path))
        assert len(read_file(path, "picks").picks.cells) == expected, path


CARDS = r"^.{9}[ \d]{10}[ \d.]{5}", r"^.{31}[ \d.]*[1-9][ \d.]*(?<=^.{36})"
ISF_PICK = r"^.{19}(?!I?A[Mm]|\w*max|MLR|MAXIMUM|M |END|L[NEZ] ).{9}\d\d:\d\d:\d\d"
REPORT = r"^\w\w \d{4}/", [r"^.{17}(?!SM|L[NEZ] ).{15}\d\d:\d\d:"]


@pytest.mark.parametrize(
    ("name", "event_pattern", "pick_patterns"),
    [
        ("formats/china/report_gansu.txt.gz", *REPORT),
        ("formats/china/report_yunnan_1.dat", *REPORT),
        ("formats/china/csf_fragment.txt", "^DBO", ["^DPB.* V "]),
        ("formats/china/jopens_henan_test2.phase", "^#Phase", [r" [PS]g "]),
        ("formats/hypoinverse/El16.arc", r"^\d{4}", [r"^[A-Z].{4}P", r"^[A-Z].{36}S"]),
        ("formats/hypoinverse/scsn_20190704.arc.gz", "^2019", [r"^.{14}P", r"^.{47}S"]),
        ("formats/isf/isc_tunisia.isf.gz", "^Event ", [ISF_PICK]),
        ("formats/isf/ipe202409sel_ims.txt", "^EVENT", [ISF_PICK]),
        (
            "formats/nordic/dominican_select.out.gz",
            "^ STAT SP",
            [r"^ .{9}(?!IAML).{8}[ \d]{6}\d\.\d\d.{51} $"],
        ),
        ("formats/nlloc/nlloc.obs", "^PUBLIC_ID", ["GAU"]),
        ("formats/nlloc/alaska.obs", r"(?:\A|\n\s*\n)\S", ["GAU"]),
        ("formats/velest/indonesia.cnv", r"\d[NS] .*\d[EW] ", [r"[PS]\d[ \d-]{3}\."]),
        ("formats/velest/mexico_data.cnv", r"\d[NS] .*\d[EW] ", [r"[PS]\d[ \d-]{3}\."]),
        ("formats/hypo71/vinti.obs", r"(?:\A|\n\s*\n) ?\S", CARDS),
        ("formats/hypo71/hypoellipse.pha", "^ {17}10", CARDS),
        ("waveforms/corinth_2010/2010.01.18-17.03.51.phs", "^ {17}10", CARDS),
        ("waveforms/corinth_2010/2010.01.20-08.10.27.phs", "^ {17}10", CARDS),
    ],
)
def test_counts_agree_with_a_search_of_the_text(real_data, name, event_pattern, pick_patterns):
    text = "\n".join(lines(real_data / name))
    contents = read_file(real_data / name, "picks")
    picks = contents.picks.cells
    names = {*picks["event_id"], *(contents.origins.cells["event_id"] if contents.origins else ())}
    n_empty = sum(map(int, re.findall(r"(\d+) events have neither", " ".join(contents.notes))))
    assert len(names) + n_empty == len(re.findall(event_pattern, text, re.MULTILINE))
    text = re.sub(r"(?m)^ {17}10.*", "", text)
    assert len(picks) == sum(len(re.findall(pattern, text, re.MULTILINE)) for pattern in pick_patterns)
    assert picks["time"].notna().all()


def test_arrivals_saved_from_a_web_page(real_data):
    path = real_data / "formats/isf/isc_arrivals_isf21_html_wrapped.isf"
    rows = [line for line in lines(path) if line.startswith("IR ")]
    picks = read_file(path, "picks").picks.cells
    assert list(picks["event_id"]) == [re.search(r"\d{9}", row)[0] for row in rows]
    assert list(picks["time"]) == [pd.Timestamp(" ".join(row.split()[5:7])) for row in rows]


@pytest.mark.parametrize(
    ("name", "case"),
    [("china/report_gansu.txt.gz", "gansu"), ("hypoinverse/scsn_20190704.arc.gz", "ridgecrest")],
)
def test_a_bulletin_holds_the_case_that_was_made_from_it(real_data, name, case):
    ours = load_picks(real_data / "formats" / name)
    theirs = load_picks(real_data / "cases" / case / "picks.csv").table
    picks = ours.table[ours.table["reason"] == ""]
    assert not readings(theirs) - readings(picks)
    paired = theirs.merge(picks, on=["event_id", "phase", "time", "weight"])
    assert len(paired) >= len(theirs) > 0.998 * len(picks)
    reference = pd.read_csv(real_data / "cases" / case / "reference.csv", dtype={"event_id": str})
    origins = ours.origins.set_index("event_id").loc[reference["event_id"]]
    for column in ("latitude", "longitude", "depth_km", "magnitude"):
        assert list(origins[column]) == pytest.approx(list(reference[column]), abs=1e-5)
    assert list(origins["time"]) == list(pd.to_datetime(reference["time"]))


def test_the_old_archive_agrees_with_the_hypodd_file_made_from_it(real_data):
    archive = read_file(real_data / "formats/hypoinverse/El16.arc", "picks").picks.cells
    hypodd = read_file(real_data / "formats/hypodd/El16.pha", "picks").picks.cells
    assert not readings(hypodd) - readings(archive.assign(station=archive["station"].str.replace(".", "")))
