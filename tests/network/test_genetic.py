import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrayloc
from arrayloc.data.phases import PG, SG
from arrayloc.network.genetic import breeding
from arrayloc.network.genetic.search import two_part_misfit
from arrayloc.network.genetic.subsets import mends_s
from arrayloc.network.state import OBSERVATION
from arrayloc.settings.genetic import GeneticSettings
from arrayloc.traveltime import block_cache
from tests.synthetic import (
    CRUST,
    ORIGIN,
    apart_km,
    delayed,
    history_from,
    moved,
    network,
    picks_from,
    stations_round,
)
from tests.traveltime.test_blocks import TWO_BLOCKS, two_block_event

STATIONS = network()
SCHEDULES = ("linear-bit", "exponential-bit", "linear-generation", "exponential-generation")


def locate(picks, /, stations=STATIONS, model=CRUST, more=None, **genetic):
    settings = {"method": "genetic", "genetic": genetic, "report": {"max_events": 0}, **(more or {})}
    return arrayloc.locate(picks, stations, model=model, settings=settings)


@given(st.integers(0, 3), st.integers(0, 2047))
def test_a_gene_is_the_gray_code_of_its_value(gene, value):
    chromosome = (value ^ value >> 1) << sum(breeding.GENE_BITS[:gene])
    assert breeding.gene_value(chromosome, gene) == pytest.approx(value / (4095 if gene < 2 else 2047))


@given(st.lists(st.integers(0, 1000), min_size=2, max_size=20, unique=True))
def test_the_wheels_follow_their_formulas(values):
    misfits, wheel = np.array(values, float), np.empty(len(values))
    power, exponential = (misfits.max() - misfits) ** 1.005, np.exp(-(misfits - min(values)) / misfits.std())
    linear = (misfits.max() - misfits) / (len(values) * (misfits.max() - misfits.mean()))
    for fitness, chances in enumerate((linear, power / power.sum(), exponential / exponential.sum())):
        breeding.set_wheel(misfits, fitness, wheel)
        assert wheel == pytest.approx(np.cumsum(chances))


def test_mutation_falls_with_the_bit_or_the_generation():
    def rates(name):
        return breeding.scheme_of(GeneticSettings(mutation=name, generations=201)).mutation_rates

    assert rates("linear-generation")[[0, 100, 200], 7] == pytest.approx([0.1, 0.0505, 0.001])
    assert rates("exponential-generation")[[0, 100, 200], 7] == pytest.approx([0.1, 0.01, 0.001])
    assert rates("linear-bit")[9, [24, 29, 34]] == pytest.approx([0.1, 0.0505, 0.001])
    assert rates("exponential-bit")[9, [24, 29, 34]] == pytest.approx([0.1, 0.01, 0.001])


def test_the_misfit_adds_differences_of_p_from_the_first_station():
    rows = np.zeros(3, OBSERVATION)
    rows["redundancy_weight"], rows["weight"], rows["phase"], rows["residual"] = 1, 1, (PG, PG, SG), (1, 3, 6)
    assert two_part_misfit(rows, 0, 2.0, False) == pytest.approx(1 + 1 + 16 + 4 / 2)
    assert two_part_misfit(rows, 0, 2.0, True) == pytest.approx(1 + 1 + 16 + 4 / 2 / 2)


def test_a_late_s_is_mended_to_wadatis_line():
    p_s, late_s = np.tile([3.0, 5.0], (3, 1)), np.array([[0, 0], [4, 0], [0, 2]])
    assert mends_s(p_s, 1.7 * p_s + late_s, 1.7) == pytest.approx(-late_s)


@pytest.mark.parametrize(
    "genetic",
    [
        *({"fitness": name} for name in breeding.FITNESSES),
        *({"mutation": name} for name in SCHEDULES[1:]),
        {"differences": "full"},
    ],
)
def test_every_scheme_finds_the_source(genetic):
    event = locate(picks_from(STATIONS, 35.1, 100.1, 12), **genetic).events.iloc[0]
    assert apart_km(event, 35.1, 100.1) < 0.5
    assert event["depth_km"] == pytest.approx(12, abs=1.5)
    assert abs((event["time"] - ORIGIN).total_seconds()) < 0.15
    assert event["note"] == ""


@pytest.mark.parametrize(("place", "waves"), [((35, 100), "P"), ((-17, 179.99), "PS"), ((89.95, 0), "PS")])
def test_boxes_from_hyperbolas_and_at_the_dateline_and_pole(place, waves):
    stations = network(*place)
    event = locate(picks_from(stations, *place, 10, waves), stations).events.iloc[0]
    assert apart_km(event, *place) < 0.7
    assert event["note"] == ""


def test_the_hypocentre_is_the_searchs_own_and_its_ellipse_owns_up_to_a_poor_one():
    event = locate(picks_from(STATIONS, 35, 100, 12), population=4, generations=1).events.iloc[0]
    assert 2 < apart_km(event, 35, 100) < event["ellipse_major_km"]


def test_the_seed_alone_decides_not_threads_or_other_events():
    picks, _ = history_from(STATIONS, CRUST, count=140)
    alone = {"location": {"learn_from_catalogue": False}}
    one, two = (locate(picks, more=alone | {"threads": threads}, generations=10).events for threads in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    last = picks[picks["event_id"] == one["event_id"].iloc[-1]]
    assert locate(last, generations=10).events["latitude"][0] == one["latitude"].iloc[-1]
    assert locate(last, generations=10, seed=1).events["latitude"][0] != one["latitude"].iloc[-1]


@pytest.mark.parametrize("method", ["genetic", "simplex"])
@pytest.mark.parametrize(("station", "late_s"), [("S00", 3), ("S01", 4)])
def test_a_late_s_is_mended_and_named(method, station, late_s):
    picks = picks_from(STATIONS, 35, 100, 10)
    late = (picks["station"] == station) & (picks["phase"] == "S")
    result = locate(delayed(picks, late, late_s), more={"method": method}, screen_simplex=True)
    event, arrival = result.events.iloc[0], result.arrivals[late].iloc[0]
    assert f"mended: {station} S moved by -" in event["note"]
    assert any("1 S pick mended" in warning for warning in result.warnings)
    assert arrival["used"] and arrival["correction_s"] == pytest.approx(late_s, abs=0.05)
    assert apart_km(event, 35, 100) < 0.5


def test_an_early_s_does_not_get_its_sound_neighbour_mended():
    picks = picks_from(STATIONS, 35, 100, 10)
    early = (picks["station"] == "S01") & (picks["phase"] == "S")
    result = locate(delayed(picks, early, -2.2))
    assert "mended" not in result.events["note"][0]
    assert result.arrivals["used"].tolist() == (~early).tolist()


@pytest.mark.parametrize("method", ["genetic", "simplex"])
def test_dropped_picks_have_their_reasons(method):
    picks, options = picks_from(STATIONS, 35, 100, 10, noise_s=0.02), {"more": {"method": method}}
    late = (picks["station"] == "S05") & (picks["phase"] == "P")
    result = locate(delayed(picks, late, 0.5), screen_simplex=True, **options)
    assert result.arrivals["reason"].str.startswith("second pass").tolist() == late.tolist()
    assert result.events["n_phases"][0] == 23
    arrivals = locate(picks, picks="best-subset", screen_simplex=True, **options).arrivals
    assert (arrivals["used"] & (picks["phase"] == "S")).sum() <= 1
    assert set(arrivals["reason"]) == {"", "not in the best of the four subsets"}


def test_an_event_outside_the_box_is_flagged_and_not_left_on_its_edge():
    stations = stations_round(35, 100, np.arange(6) * 60, [60, 70, 80, 65, 75, 85])
    far = moved(35, 100, 40, 250)
    event = locate(picks_from(stations, *far, 10, "P"), stations).events.iloc[0]
    assert "outside the genetic search box" in event["note"]
    assert apart_km(event, *far) < event["ellipse_major_km"]
    deep = picks_from(STATIONS, 35, 100, 30)
    event = locate(deep, box_depth_km=20).events.iloc[0]
    assert "outside the genetic search box" in event["note"]
    assert event["depth_km"] == pytest.approx(30, abs=1.5)
    assert locate(deep, more={"depth": {"max_km": 20}}).events["status"][0] == "out-of-range"


def test_too_few_picks_and_a_fixed_depth():
    picks = picks_from(STATIONS, 35, 100, 10)
    assert locate(picks[:2]).events["note"][0].startswith("too few picks")
    assert locate(picks, more={"depth": {"fixed_km": 7}}).events["depth_km"][0] == 7


def test_history_and_checks_work_through_the_genetic_search():
    delay_s = dict(zip(STATIONS["station"], 0.4 * np.cos(np.radians(np.arange(12) * 137.5)), strict=True))
    history, origins = history_from(STATIONS, CRUST, station_delay_s=delay_s)
    picks = picks_from(STATIONS, 35, 100, 10)
    picks = delayed(picks, True, picks["station"].map(delay_s))
    result = arrayloc.locate(
        picks, STATIONS, model=CRUST, history=history, history_origins=origins, settings={"method": "genetic"}
    )
    assert apart_km(result.stages.set_index("stage").loc["genetic"], 35, 100) > 1
    assert apart_km(result.events.iloc[0], 35, 100) < 0.5
    assert np.isfinite(result.events["total_error_km"][0])


def test_a_block_model_removes_the_bias_of_a_two_block_crust(tmp_path, monkeypatch):
    monkeypatch.setattr(block_cache, "cache_root", lambda: tmp_path)
    layered, in_blocks = (locate(*two_block_event(), model).events.iloc[0] for model in (CRUST, TWO_BLOCKS))
    assert apart_km(layered, *moved(35, 100, 90, 12)) > 2
    assert apart_km(in_blocks, *moved(35, 100, 90, 12)) < 0.5
