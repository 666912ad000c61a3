"""A pass changes nothing that it is given."""

import pickle

import pytest

import arrayloc
from arrayloc.demo.scenario import make_scenario, write_scenario
from arrayloc.run.stage_history import StageHistory


def contents(solved):
    work, picks = solved.work, solved.bulletin.picks
    return work.rows.tobytes(), work.solutions.tobytes(), pickle.dumps(picks.to_dict("list"))


@pytest.mark.parametrize("method", ["simplex", "genetic"])
def test_what_each_pass_left_is_the_same_at_the_end(method, tmp_path, monkeypatch):
    seen, after = [], StageHistory.after

    def noting(stages, solved, found):
        seen.append((found.stage, solved, contents(solved)))
        return after(stages, solved, found)

    monkeypatch.setattr(StageHistory, "after", noting)
    paths = write_scenario(make_scenario(0), tmp_path)
    result = arrayloc.locate(
        paths.picks,
        paths.stations,
        history=paths.history_picks,
        history_origins=paths.history_origins,
        waveforms=paths.waveforms,
        arrays="HT*",
        method=method,
        settings={"depth": {"method": "ptd"}},
    )
    assert {"local refit", "station terms", "Sg", "depth", "array"} <= set(result.stages["stage"])
    assert [stage for stage, solved, then in seen if contents(solved) != then] == []
