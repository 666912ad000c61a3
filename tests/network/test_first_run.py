from pathlib import Path

import arrayloc
from arrayloc.network import first_run

EXAMPLE = Path(__file__).parents[2] / "examples"


def calls_compiled_ahead(monkeypatch, threads):
    calls = []
    monkeypatch.setattr(first_run, "can_share_work_on", lambda _: True)
    monkeypatch.setattr(first_run, "compile_side_by_side", lambda here, there: calls.extend(here + there))
    arrayloc.locate(EXAMPLE / "picks.csv", EXAMPLE / "stations.csv", settings={"threads": threads})
    return calls


def test_kernels_are_compiled_ahead_for_the_types_that_a_run_gives_them(monkeypatch):
    calls = calls_compiled_ahead(monkeypatch, 2)
    assert len(calls) == 3
    for entry, arguments in calls:
        assert entry.signatures == [tuple(map(entry.typeof_pyval, arguments))]


def test_a_run_on_one_thread_starts_no_other_process(monkeypatch):
    assert not calls_compiled_ahead(monkeypatch, 1)
