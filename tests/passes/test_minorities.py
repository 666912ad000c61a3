"""What a synthetic catalogue teaches must not mislead the few events that differ from the rest."""

from pathlib import Path

import pandas as pd

import arrayloc
from tests.synthetic import CRUST
from tests.synthetic_faults import fault

PICKS, STATIONS, _ = fault(40, 3, 10)


def test_a_deep_event_in_a_shallow_swarm_is_found_at_its_depth():
    folder = Path(__file__).parents[1] / "samples/synthetic-deep-event-in-swarm"
    picks, stations, model, truth = (
        pd.read_csv(folder / f"{name}.csv.gz") for name in ("picks", "stations", "model", "reference")
    )
    events = arrayloc.locate(picks, stations, model=model).events.merge(truth, on="event_id")
    deep = events[events["depth_km_y"] > 20]
    assert len(deep) == 10
    assert (deep["depth_km_x"] - deep["depth_km_y"]).abs().max() < 1.5


def test_the_order_of_the_rows_changes_nothing_that_is_learnt():
    first, again = (arrayloc.locate(each, STATIONS) for each in (PICKS, PICKS.sample(frac=1, random_state=0)))
    assert "station corrections" in first.stage_notes["catalogue"]
    pd.testing.assert_frame_equal(
        *(each.events.set_index("event_id").sort_index() for each in (first, again)), check_exact=True
    )


def test_an_event_that_is_given_again_under_another_id_is_named():
    assert arrayloc.locate(PICKS, STATIONS, model=CRUST).warnings == []
    again = PICKS[PICKS["event_id"] == "7"][1:].assign(event_id="again")
    (warning,) = arrayloc.locate(pd.concat([PICKS, again]), STATIONS, model=CRUST).warnings
    assert warning.endswith("counted twice: 7 = again")
