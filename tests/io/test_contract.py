"""What every registered reader promises, on sound files and on damaged ones."""

import gzip
import io
import random
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arrayloc.data.errors import InputError
from arrayloc.io.contents import Document
from arrayloc.io.inputs import load_origins, load_picks, load_stations
from arrayloc.io.models import load_model
from arrayloc.io.registry import formats, open_document, read_file
from arrayloc.io.tables.columns import ORIGIN_COLUMNS, PICK_COLUMNS
from tests.io.formats.test_program_rules import SAMPLES
from tests.io.test_model_formats import CRUSTS

EXAMPLES = Path(__file__).parents[2] / "examples"
LOADERS = {
    "picks": lambda path, name: load_picks(path, None, name).table,
    "origins": lambda path, name: load_origins(path, None, name),
    "stations": lambda path, name: load_stations(path, None, name).table,
    "model": load_model,
}
COLUMNS = {"picks": PICK_COLUMNS, "origins": ORIGIN_COLUMNS, "stations": ("station", "latitude", "longitude")}
READERS = [
    pytest.param(known, kind, id=f"{known.name}-{kind}") for known in formats() for kind in known.holds
]
# Synthetic, for the readers that have no real sample.
WRITTEN = [
    "id,timestamp,type,event_index\nXX.A..HH,2014-02-13T09:19:56.7,p,0\n",
    "event_idx,pick_idx,station,phase,time\n3,0,XX.A.,P,1392283196.7\n",
    "event_id,time,latitude,longitude,depth_km\n1,2014-02-13T09:19:48Z,36,82,10\n",
    "ABC   XX  HHZ  33 30.0000S 70 15.0000W1200\n",
    "#id = a\n#time = 2014-02-13 09:19:48\n#latitude = 36\n#longitude = 82\n#depth = 10\n"
    "Channel,Distance,Azimuth,Phase,Arrival Time,Status,Residual,Weight\n"
    "XX.A.HHZ.--,0.5,30,P,2014-02-13 09:19:57,manual,0.1,1\n",
    "ABC IZ 0 140213091956.70\n",
    *CRUSTS.values(),
    *SAMPLES.values(),
]


@pytest.fixture(scope="module")
def samples(real_data, tmp_path_factory):
    """The shortest file that each reader takes for each kind."""
    folder = tmp_path_factory.mktemp("samples")
    for number, text in enumerate(WRITTEN):
        (folder / f"written{number}").write_text(text, encoding="utf-8")
    for table in (*EXAMPLES.glob("*.csv"), folder / "written2"):
        pd.read_csv(table).to_excel(folder / f"{table.stem}.xlsx", index=False)
        pd.read_csv(table).to_parquet(folder / f"{table.stem}.parquet")
    obspy = Path(str(files("obspy")))
    paths = [*folder.iterdir(), *EXAMPLES.glob("*.csv"), *real_data.glob("formats/*/*")]
    paths += [
        obspy / name
        for name in (
            "io/xseed/tests/data/dataless.seed.BW_FURT",
            "io/nlloc/tests/data/nlloc.hyp",
            "io/seiscomp/tests/data/channel_level.sc3ml",
        )
    ]
    documents = sorted((open_document(path) for path in paths), key=lambda document: len(document.content))

    def sample(known, kind):
        for document in documents:
            document.wanted = kind
            try:
                if known.recognises(document) and read_file(document.path, kind).format_name == known.name:
                    LOADERS[kind](document.path, None)
                    return document.content
            except InputError:
                continue
        raise AssertionError(f"no sample of {kind} in the format {known.name}")

    return sample


@pytest.mark.parametrize(("known", "kind"), READERS)
def test_a_reader_refuses_what_is_not_its_own_by_name(known, kind, tmp_path):
    for content in (b"Dear colleague,\nhere are the picks.\n", bytes(range(256)), b"<a><b/></a>", b"#\n"):
        (path := tmp_path / "stray").write_bytes(content)
        assert not known.recognises(Document(path, content, kind))
        with pytest.raises(InputError, match="stray"):
            LOADERS[kind](path, known.name)


@pytest.mark.parametrize(("known", "kind"), READERS)
def test_a_reader_gives_the_same_however_the_file_comes_and_survives_damage(known, kind, samples, tmp_path):
    content, path = samples(known, kind), tmp_path / "sample"

    def loaded(content, name=None):
        path.write_bytes(content)
        return LOADERS[kind](path, name)

    plain = loaded(content)
    others = [loaded(content, known.name), loaded(gzip.compress(content, 1))]
    if content.isascii() and b"\n" in content and known.name != "seed":
        others.append(loaded(b"\xef\xbb\xbf" + content.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")))
    assert all(plain == other if kind == "model" else plain.equals(other) for other in others)
    if kind != "model":
        assert len(plain) and set(COLUMNS[kind]) <= set(plain)
    if kind == "picks":
        assert str(plain["time"].dtype) == "datetime64[ns, UTC]"
        assert (plain["time"].notna() | (plain["reason"] != "")).all()

    @settings(max_examples=5)
    @given(st.integers(0, 2**32))
    def damaged(seed):
        try:
            assert loaded(_damage(content, seed), known.name if seed % 2 else None) is not None
        except InputError as error:
            assert "sample" in str(error)

    damaged()


def _damage(content, seed):
    source, data = random.Random(seed), io.BytesIO(content)
    for _ in range(source.randint(1, 4)):
        data.seek(source.randrange(len(content)))
        data.write(
            source.choice([b"9999", b"-", b"\n", b"    ", b"x", b"nan", b"1e99", b",", source.randbytes(2)])
        )
    return data.getvalue()[: source.choice([None, None, source.randrange(len(content))])]
