"""Picking and beaming on a real cluster of processes on loopback, against the embedded run."""

import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import arrayloc
from arrayloc.cli.app import main
from arrayloc.cluster import connection
from arrayloc.demo.scenario import make_scenario
from arrayloc.io.records.index import Records
from arrayloc.io.store.tables_file import read_tables
from arrayloc.run import workers
from tests.waveform.test_pick import STATIONS, origins, stream

N_EVENTS = 24
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def address(client):
    client.wait_for_workers(2)
    return client.scheduler.address


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A folder with an SDS archive of one synthetic event a day, one of whose files is damaged."""
    folder = tmp_path_factory.mktemp("archive")
    for day in range(N_EVENTS):
        for trace in stream(seed=day).select(station="ST[0-3]"):
            trace.stats.network = "XX"
            trace.stats.starttime += 86400 * day - 43200
            channel = folder / "sds/2020/XX" / trace.stats.station / f"{trace.stats.channel}.D"
            channel.mkdir(parents=True, exist_ok=True)
            trace.write(channel / f"{trace.id}.D.2020.{trace.stats.starttime.julday:03d}", "MSEED")
    (folder / "sds/2020/XX/ST1/HHZ.D/XX.ST1..HHZ.D.2020.070").write_text("damaged " * 100)
    days = [origins(5, 86400 * day - 43200).assign(event_id=f"e{day}") for day in range(N_EVENTS)]
    pd.concat(days).to_csv(folder / "origins.csv", index=False)
    STATIONS.to_csv(folder / "stations.csv", index=False)
    return folder


def pick_command(capsys, out, *more, waveforms="sds"):
    with pytest.raises(SystemExit) as stop:
        main(["pick", waveforms, "--stations=stations.csv", "--origins=origins.csv", f"--out={out}", *more])
    return stop.value.code, capsys.readouterr().err


def killer(log):
    class Killer(WorkerPlugin):
        """Logs each task, and kills the first worker to begin a third."""

        name, n_begun = "killer", 0

        def transition(self, key, start, finish, **_):
            if not key.startswith("call-") or "executing" not in (start, finish):
                return
            self.n_begun += finish == "executing"
            self.note(key, finish)
            if self.n_begun == 3 and finish == "executing":
                try:
                    log.with_suffix(".once").touch(exist_ok=False)
                except FileExistsError:
                    return
                self.note(key, "killed")
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

        def note(self, key, state):
            with log.open("a") as file:
                file.write(f"{os.getpid()},{key},{state}\n")

    return Killer()


def test_a_worker_killed_midway_changes_nothing(client, address, archive, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(archive)  # the workers stand elsewhere
    embedded = pick_command(capsys, tmp_path / "embedded")
    assert embedded[0] == 0
    assert "XX.ST1..HHZ.D.2020.070: cannot be read" in embedded[1]

    monkeypatch.setattr(Records, "window", lambda *_: pytest.fail("records were read outside the workers"))
    client.register_plugin(killer(tmp_path / "tasks.csv"))
    try:
        assert pick_command(capsys, tmp_path / "cluster", "--scheduler", address) == embedded
    finally:
        client.wait_for_workers(2)
        client.unregister_worker_plugin("killer")
    for name in ("picks.csv", "declined.csv", "orientations.csv"):
        assert (tmp_path / "cluster" / name).read_bytes() == (tmp_path / "embedded" / name).read_bytes()
    assert pd.read_csv(tmp_path / "cluster/picks.csv")["event_id"].nunique() == N_EVENTS

    log = pd.read_csv(tmp_path / "tasks.csv", names=["pid", "key", "state"])
    ((at, victim, lost),) = log[log["state"] == "killed"][["pid", "key"]].itertuples()
    done = log[log["state"] == "memory"]
    assert (done["pid"][done.index < at] == victim).sum() == 2
    assert done["key"][done.index < at].nunique() < done["key"].nunique() == N_EVENTS
    assert victim not in set(log["pid"][at + 1 :])
    assert lost in set(done["key"][done.index > at])
    assert os.getpid() not in set(log["pid"])


def test_locate_learns_what_the_workers_read_and_stores_no_address(address, archive, tmp_path, monkeypatch):
    monkeypatch.chdir(archive)
    picks = arrayloc.pick("sds", STATIONS, pd.read_csv("origins.csv")[7:11]).picks.query("phase == 'P'")
    options = {"waveforms": "sds", "settings": {"report": {"max_events": 0}, "depth": {"fixed_km": 8}}}
    picks = pd.concat([picks, picks.query("station == 'ST0'").assign(station="ST9")])
    stations = pd.concat([STATIONS, STATIONS[:1].assign(station="ST9")])
    embedded = arrayloc.locate(picks, stations, **options)
    monkeypatch.setattr(Records, "window", lambda *_: pytest.fail("records were read outside the workers"))
    shared = arrayloc.locate(picks, stations, scheduler=address, **options)
    pd.testing.assert_frame_equal(shared.arrivals, embedded.arrivals, check_exact=True)
    assert (shared.arrivals["source"] == "waveform").sum() >= 12
    assert (shared.warnings, shared.provenance) == (embedded.warnings, embedded.provenance)
    assert any("2020.070: cannot be read" in warning for warning in shared.warnings)
    assert sum(entry["role"] == "waveforms" for entry in shared.provenance["inputs"]) == 4 * 12

    arrayloc.write_result(shared, tmp_path, report=False)
    stored = arrayloc.read_result(tmp_path)
    assert address not in repr((stored.settings, stored.provenance)) + (tmp_path / "run.json").read_text(
        "utf-8"
    )
    with pytest.raises(arrayloc.InputError, match="unknown setting 'scheduler'"):
        arrayloc.locate(picks, stations, settings={"scheduler": address})


def test_two_threads_beam_streams_through_a_callers_client(client, address, tmp_path):
    scenario, past, picks = make_scenario(3), obspy.Stream(), []
    for day in range(1, 7):
        for trace in scenario.stream.select(station="HT*").copy():
            trace.stats.starttime -= 86400 * day
            past += trace
        earlier = scenario.picks["time"] - pd.Timedelta(days=day)
        picks.append(scenario.picks.assign(event_id=str(day), time=earlier))
    days = [scenario.truth._replace(time=scenario.truth.time - pd.Timedelta(days=n)) for n in range(1, 7)]
    known = pd.DataFrame(days).assign(event_id=range(1, 7))
    both = {"stations": scenario.stations, "model": scenario.model, "arrays": "HT*"}

    def bearings(scheduler, out):
        arrayloc.refit(picks, origins=known, waveforms=past, out=out, scheduler=scheduler, **both)
        return read_tables(out).reference_events[0].bearings

    def located(scheduler):
        return arrayloc.locate(scenario.picks, waveforms=scenario.stream, scheduler=scheduler, **both)

    with ThreadPoolExecutor() as pool:
        learnt, result = pool.submit(bearings, client, tmp_path / "a.h5"), pool.submit(located, client)
    assert client.status == "running"
    assert learnt.result()["wave"].value_counts().to_dict() == {"P": 6, "S": 6}
    pd.testing.assert_frame_equal(learnt.result(), bearings(None, tmp_path / "b.h5"), check_exact=True)
    shared, embedded = result.result(), located(None)
    assert {"Sg", "array"} <= set(shared.stages["stage"])
    pd.testing.assert_frame_equal(shared.stages, embedded.stages, check_exact=True)
    (ours,), (theirs,) = shared.details.values(), embedded.details.values()
    np.testing.assert_equal(astuple(ours.arrays[0]), astuple(theirs.arrays[0]))
    np.testing.assert_equal(astuple(ours.sg[0]), astuple(theirs.sg[0]))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs between processes")
@pytest.mark.parametrize(("copied", "message"), [(False, "cannot open"), (True, "has 5 bytes in")])
def test_workers_that_see_other_files_stop_the_run(client, address, tmp_path, monkeypatch, copied, message):
    (tmp_path / "theirs").mkdir()
    stream().write(tmp_path / "event.mseed", "MSEED")
    if copied:
        (tmp_path / "theirs/event.mseed").write_text("other")
    homes = client.run(os.getcwd)
    client.run(os.chdir, tmp_path / "theirs")
    monkeypatch.chdir(tmp_path)
    try:
        with pytest.raises(arrayloc.InputError, match=f"worker at tcp://127.* {message} .*event.mseed.*same"):
            arrayloc.pick("/proc/self/cwd/event.mseed", STATIONS, origins(), scheduler=address)
    finally:
        client.run(os.chdir, homes.popitem()[1])


@pytest.mark.parametrize("joins_late", [False, True])
@pytest.mark.parametrize(
    ("version", "message"), [(None, "lacks|cannot import"), ("0.0.1", "has arrayloc 0.0.1")]
)
def test_workers_with_another_arrayloc_are_refused(
    client, address, monkeypatch, version, message, joins_late
):
    def pose(version):
        from arrayloc.cluster import task

        sys.modules["kept"] = package = sys.modules["arrayloc"]
        if version:
            package.__version__ = task.__version__ = version
        else:
            sys.modules["arrayloc"] = None

    def restore(version):
        sys.modules["arrayloc"] = package = sys.modules.pop("kept")
        package.__version__ = package.cluster.task.__version__ = version

    if joins_late:
        monkeypatch.setattr(connection.Cluster, "check_workers", lambda _: None)
    client.run(pose, version)
    try:
        with pytest.raises(
            arrayloc.InputError, match=f"({message}).*install arrayloc {arrayloc.__version__}"
        ):
            arrayloc.pick(stream(), STATIONS, origins(), scheduler=address)
    finally:
        client.run(restore, arrayloc.__version__)


def test_a_scheduler_with_no_workers_is_named_and_so_is_its_end(archive, capsys, monkeypatch):
    monkeypatch.chdir(archive)
    monkeypatch.setattr(connection, "FIRST_WORKER_S", 0.2)
    monkeypatch.setattr(connection, "NEXT_WORKER_S", 0.2)
    monkeypatch.setattr(connection, "CONNECT_S", 1.0)
    with LocalCluster(n_workers=0, processes=True, **LOOPBACK) as cluster:
        address = cluster.scheduler_address
        code, printed = pick_command(capsys, "out", "--scheduler", address)
        assert (code, f"{address} has had no workers" in printed) == (2, True)
        monkeypatch.setattr(connection.Cluster, "check_workers", lambda _: None)
        with connection.connected(address) as ours:
            waiting = ours.store(b"")
            with pytest.raises(arrayloc.InputError, match="lost its last worker"):
                ours.outcome(waiting)
            cluster.close()
            with pytest.raises(
                arrayloc.InputError, match=f"connection to the scheduler at {address} was lost"
            ):
                ours.outcome(waiting)


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}", "127.0.0.1", ""])
def test_an_address_that_leads_nowhere_gets_one_line(archive, capsys, monkeypatch, form):
    monkeypatch.chdir(archive)
    monkeypatch.setattr(connection, "CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and does not listen
        code, printed = pick_command(capsys, "out", "--scheduler", form.format(ours.getsockname()[1]))
    assert (code, printed.count("\n"), "an address such as" in printed) == (2, 1, True)
    assert not Path("out").exists()


def test_a_scheduler_needs_waveforms_and_the_extra(monkeypatch):
    monkeypatch.setattr(workers, "find_spec", lambda _: None)
    with pytest.raises(arrayloc.InputError, match="no waveforms were given"):
        arrayloc.locate("picks.csv", scheduler="unused")
    with pytest.raises(arrayloc.InputError, match=r'pip install "\.\[cluster\]"'):
        arrayloc.pick("sds", STATIONS, origins(), scheduler="unused")
