"""The page's server, asked directly on its own loopback port."""

import io
import zipfile
from pathlib import Path
from urllib.parse import quote

import obspy
import pandas as pd
import pytest

import arrayloc
from arrayloc.cli import serve
from arrayloc.gui.examples import template
from tests.gui.driving import drop

EXAMPLES = Path(__file__).parents[2] / "examples"
WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c3ludGhldGljIG5vbmNlIQ==",
}


def test_it_listens_on_loopback_and_names_a_port_that_is_taken(listener, port):
    from arrayloc.gui.server import listen

    assert listener.getsockname()[0] == "127.0.0.1"
    with pytest.raises(arrayloc.InputError, match=f"port {port} cannot be used"):
        listen(port)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(serve, "find_spec", lambda name: None)
    with pytest.raises(arrayloc.InputError, match=r'pip install "\.\[page\]"'):
        serve.serve()


@pytest.mark.parametrize("upgrade", [{}, WEBSOCKET])
def test_a_foreign_host_or_origin_is_refused(ask, port, upgrade):
    assert ask("/", headers={"Origin": f"http://127.0.0.1:{port}", **upgrade})[0] == 200
    assert ask("/", headers={"Host": f"foreign.invalid:{port}", **upgrade})[0] == 403
    for origin in ("http://foreign.invalid", "null", f"http://127.0.0.1:{port + 1}"):
        assert ask("/", headers={"Origin": origin, **upgrade})[0] == 403
        assert ask("/tabs", b"", {"Origin": origin})[0] == 403


def test_uploads_are_limited(ask, tab, monkeypatch):
    status, answer = ask(f"{tab}/file?name=big.csv", b"", {"Content-Length": "100000001"})
    assert (status, answer["error"]) == (413, "big.csv: over the limit of 100 MB")
    monkeypatch.setattr("arrayloc.gui.routes._MB", 1)
    assert ask(f"{tab}/file?name=unannounced", iter([b"x" * 101]))[0] == 413
    assert [ask(f"{tab}/file?name={n}", b"x" * 100)[0] for n in range(6)] == [200] * 5 + [422]


@pytest.mark.parametrize("name", ["../../up.csv", "..\\..\\up.csv", "..", "", "a\0*.csv", "长" * 300])
def test_an_uploaded_name_cannot_choose_a_path(ask, tab, server, name):
    kept = ask(f"{tab}/file?name={quote(name, safe='')}", b"content")[1]["name"]
    space = server.config.app.state.tabs[tab.split("/")[-1]]
    assert [(path.name, path.read_bytes()) for path in space.inputs.iterdir()] == [(kept, b"content")]


def test_a_request_cannot_name_a_file_of_this_computer(ask, tab):
    drop(ask, tab, sheet=template("en"))
    status, answer = ask(f"{tab}/locate", {"choices": {"model": str(EXAMPLES / "model.csv")}})
    assert (status, answer["error"][:13]) == (422, "unknown model")
    assert ask(f"{tab}/download?name=../inputs/sheet")[0] == 422
    assert ask("/static/..%2Froutes.py")[0] == ask("/tabs/guessed/inputs", {})[0] == 404


def test_files_are_known_by_content_and_give_the_apis_answer(ask, tab):
    paths = {role: EXAMPLES / f"{role}.csv" for role in ("picks", "stations", "model")}
    seen = drop(
        ask, tab, **{name: path.read_bytes() for name, path in zip("abc", paths.values(), strict=True)}
    )
    assert [file["role"] for file in seen["files"]] == list(paths)
    expected = arrayloc.locate(**paths).events.iloc[-1]
    found = ask(f"{tab}/locate", {"choices": {"model": "c"}, "event_id": expected["event_id"]})[1]["event"]
    for name in ("latitude", "longitude", "depth_km", "ellipse_major_km"):
        assert found[name] == pytest.approx(expected[name], abs=1e-6)
    # A new sheet with its own coordinates is not read with the last one's stations.
    assert [file["name"] for file in drop(ask, tab, d=template("en"))["files"]] == ["c", "d"]


def test_stations_are_on_the_map_when_only_their_file_names_the_network(ask, tab):
    stations = pd.read_csv(EXAMPLES / "stations.csv")
    named = stations.assign(station="XX." + stations["station"]).to_csv(index=False).encode()
    drop(ask, tab, a=(EXAMPLES / "picks.csv").read_bytes(), b=named)
    shown = ask(f"{tab}/catalogue", {})[1]["stations"]
    assert len(shown) == pd.read_csv(EXAMPLES / "picks.csv")["station"].nunique()


def test_both_templates_hold_the_same_picks(ask, tab):
    english, chinese = (drop(ask, tab, sheet=ask(f"/template?language={each}")[1]) for each in ("en", "zh"))
    assert english["counts"] == [1, 8, 16, 0]
    assert (english["picks"], english["stations"]) == (chinese["picks"], chinese["stations"])


@pytest.mark.usefixtures("unrendered")
def test_the_archive_repeats_an_edited_run(ask, tab, tmp_path):
    drop(ask, tab, sheet=(EXAMPLES / "inglada.csv").read_bytes())
    event = ask(f"{tab}/locate", {"choices": {"method": "inglada", "off": [0]}})[1]["event"]
    zipfile.ZipFile(io.BytesIO(ask(f"{tab}/download?name=results.zip")[1])).extractall(tmp_path)
    again = arrayloc.locate(
        tmp_path / "edited-picks.csv",
        tmp_path / "edited-stations.csv",
        settings=tmp_path / "run-settings.toml",
    )
    assert again.events["x_km"][0] == pytest.approx(event["x_km"], abs=1e-3)
    assert not pd.read_csv(tmp_path / "arrivals.csv")["used"][0]
    assert "arrayloc-page" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_pickle_is_never_loaded(ask, tab, tmp_path):
    files = {}
    for kind in ("MSEED", "PICKLE"):
        obspy.read().write(str(tmp_path / kind), format=kind)
        files[kind] = (tmp_path / kind).read_bytes()
    assert [file["role"] for file in drop(ask, tab, **files)["files"]] == ["waveforms", "unknown"]


def test_derived_stations_stay_marked_after_an_edit(ask, tab, real_data):
    drop(ask, tab, bulletin=(real_data / "formats/isf/isc_19670130.isf").read_bytes())
    found = ask(f"{tab}/locate", {"choices": {"off": [0]}})[1]
    assert "uses derived stations" in found["event"]["note"]
    assert all(row["station_derived"] for row in found["arrivals"] if row["used"])
