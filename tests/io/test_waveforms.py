import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Station

from arrayloc.data.errors import InputError
from arrayloc.io.records.inventory import is_inventory, read_inventory, station_table
from arrayloc.io.records.opening import open_records

START = UTCDateTime(2020, 1, 1)
SECOND = 10**9


def ramp(name="XX.AAA..BHZ", first=0, stop=200):
    """Each sample holds its number, counted from START at 10 Hz."""
    header = dict(zip(("network", "station", "location", "channel"), name.split("."), strict=True))
    return Trace(
        np.arange(first, stop, dtype=np.int32),
        {**header, "sampling_rate": 10, "starttime": START + first / 10},
    )


def inventory_with(*channels):
    station = Station("AAA", 10, 20, 500, channels=list(channels), start_date=START - 1e7)
    return Inventory([Network("XX", [station])], source="synthetic")


def channel(code="BHN", azimuth=238, latitude=10, elevation=500, depth=0, start=START - 1e7, end=None):
    return Channel(
        code, "", latitude, 20, elevation, depth, azimuth, 0, sample_rate=10, start_date=start, end_date=end
    )


def everything(records, station="AAA"):
    return records.window(station, START.ns, START.ns + 60 * SECOND)


@pytest.mark.parametrize("file_format", ["MSEED", "SAC", "GSE2", "SLIST"])
def test_a_window_of_any_format_under_any_name(tmp_path, file_format):
    path = tmp_path / "event [1]" / "record"
    path.parent.mkdir()
    ramp().write(str(path), format=file_format)
    for source in (path, tmp_path, f"{tmp_path}/*/rec*"):
        records = open_records([source], ["AAA"])
        (cut,) = records.window("AAA", START.ns + 5_050_000_000, START.ns + 6 * SECOND)
        assert cut.samples.tolist() == list(range(51, 61))
        assert (cut.start_ns, cut.dip_deg) == (START.ns + 5_100_000_000, -90)
        assert (records.files, records.warnings) == ([path], [])
    assert records.window("AAA", 0, SECOND) == records.window("BBB", START.ns, START.ns + SECOND) == []


@given(st.lists(st.tuples(st.integers(0, 200), st.integers(1, 80)), min_size=1, max_size=5))
def test_overlaps_merge_and_gaps_are_nan(pieces):
    stream = Stream([ramp(first=first, stop=first + count) for first, count in pieces])
    (merged,) = everything(open_records(stream, ["AAA"]))
    held = {number for first, count in pieces for number in range(first, first + count)}
    expected = [number if number in held else np.nan for number in range(min(held), max(held) + 1)]
    np.testing.assert_array_equal(merged.samples, expected)
    assert merged.start_ns == START.ns + min(held) * SECOND // 10


@pytest.mark.parametrize(
    ("traces", "codes", "matched", "warning"),
    [
        (["XX.AAA.00.BHZ"], ["AAA", "XX.AAA", "XX.AAA.00"], ["XX.AAA.00"], None),
        (["XX.AAA.10.BHZ"], ["YY.AAA", "XX.AAA", "XX.AAA.00"], ["XX.AAA"], None),
        ([".AAA..BHZ"], ["XX.AAA"], ["XX.AAA"], None),
        ([".AAA..BHZ"], ["XX.AAA", "YY.AAA"], [], "XX.AAA or YY.AAA"),
        (["XX.AAA..BHZ", "YY.AAA..BHZ"], ["AAA"], [], "networks XX and YY"),
        (["XX.AAAB..BHZ"], ["AAA"], [], "XX.AAAB (did you mean 'AAA'?)"),
    ],
)
def test_stations_are_matched_where_unambiguous(traces, codes, matched, warning):
    records = open_records(Stream([ramp(name) for name in traces]), codes)
    assert records.stations == matched
    assert [warning in note for note in records.warnings] == ([True] if warning else [])


@pytest.mark.parametrize("spelt", ["AAA", "aaa"])
def test_of_a_stations_spellings_records_take_their_own(spelt):
    records = open_records(Stream([ramp(f"XX.{spelt}..BHZ")]), [".AAA", "aaa", "AAA"], [])
    assert (records.stations, records.warnings) == ([spelt], [])


def test_orientation_comes_from_inventory_then_header_then_letter(tmp_path):
    for code, header in ("BHN", 5), ("BH2", 95), ("BHE", None), ("BH1", None):
        trace = ramp(f"XX.AAA..{code}")
        trace.stats.sac = {"cmpaz": header, "cmpinc": 90} if header else {}
        trace.write(str(tmp_path / code), format="SAC")
    turned = channel(azimuth=11, end=START - 100), channel(azimuth=238, start=START - 100)
    inventory_with(*turned).write(str(tmp_path / "metadata"), format="STATIONXML")
    found = [(c.azimuth_deg, c.dip_deg) for c in everything(open_records([tmp_path], ["AAA"]))]
    np.testing.assert_array_equal(found, [(np.nan, np.nan), (95, 0), (90, 0), (238, 0)])


def test_unreadable_files_are_named(tmp_path):
    (tmp_path / "notes.txt").write_text("not a record")
    (tmp_path / "empty").touch()
    with pytest.raises(InputError, match=r"no waveforms found.*notes\.txt"):
        open_records([tmp_path], ["AAA"])
    with pytest.raises(InputError, match="absent: no such file"):
        open_records([tmp_path / "absent"], ["AAA"])
    with pytest.raises(InputError, match="local files only"):
        open_records([(tmp_path / "notes.txt").as_uri()], ["AAA"])
    ramp().write(str(tmp_path / "record"), format="MSEED")
    records = open_records([tmp_path], ["AAA"])
    (tmp_path / "record").write_bytes(b"damaged since")
    assert everything(records) == []
    assert "notes.txt" in records.warnings[0]
    assert "record: cannot be read" in records.warnings[1]


@pytest.mark.parametrize("file_format", ["STATIONXML", "STATIONTXT"])
def test_an_inventory_is_known_by_its_content(tmp_path, file_format):
    path = tmp_path / "stations[1].csv"
    inventory_with(channel()).write(str(path), format=file_format)
    assert is_inventory(path)
    assert station_table(read_inventory(path)).iloc[0, :4].tolist() == ["XX.AAA", 10, 20, 500]


@pytest.mark.parametrize("text", ["station,latitude\nA,1\n", "#a|b\n1|2\n", "<quakeml/>", ""])
def test_other_files_are_no_inventory(tmp_path, text):
    path = tmp_path / "stations.xml"
    path.write_text(text)
    assert not is_inventory(path)
    with pytest.raises(InputError, match=r"stations\.xml: cannot be read as a station inventory"):
        read_inventory(path)


def test_the_table_has_a_row_for_each_position_of_the_sensor():
    table = station_table(
        inventory_with(
            channel(depth=100, end=START),
            channel("BHE", depth=100, end=START),
            channel(latitude=11, elevation=400, depth=100, start=START, end=UTCDateTime(2599, 12, 31)),
        )
    )
    assert table[["latitude", "elevation_m"]].to_numpy().tolist() == [[10, 400], [11, 400]]
    assert table.end[0] == table.start[1] == pd.Timestamp("2020-01-01", tz="UTC")
    assert pd.isna(table.end[1])


def test_a_real_dataless_volume(real_data):
    path = real_data / "waveforms/dprk2017/ILAR/dataless.dlsv"
    assert is_inventory(path)
    assert not is_inventory(path.with_name("IM.IL02..SHZ"))
    table = station_table(read_inventory(path))
    assert table[table.station == "IM.IL02"].latitude.iloc[-1] == pytest.approx(64.7847, abs=1e-3)


def test_a_pickled_stream_is_not_loaded(tmp_path):
    path = str(tmp_path / "records")
    Stream([Trace(np.arange(100.0), {"station": "AAA"})]).write(path, format="PICKLE")
    with pytest.raises(InputError, match="not in a waveform format"):
        open_records([path], ["AAA"])
