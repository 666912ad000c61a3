"""Whether amplitudes for ML are the ground's, or a Wood-Anderson trace's, which are 3.3 magnitudes larger."""

import numpy as np
import pandas as pd

from arrayloc.data.amplitudes import CHINESE_ML_NAMES, DOUBTFUL, GROUND, TRACE, is_for_ml
from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.ml_scales import IASPEI, NM_PER_UM, built_in_scales
from arrayloc.data.notes import count, note

# IASPEI's scale has this gain built in, so ML is right for a trace of gain 2,800 too.
WOOD_ANDERSON_GAIN = 2080.0
_GAIN_IN_ML = np.log10(WOOD_ANDERSON_GAIN)
_AGREES_WITHIN, _CONTRADICTS_FROM = 1.2, 2.3  # in magnitude; scales and types differ by less than the first
_NOT_A_THOUSANDFOLD = 3.1  # an agency whose excess is under this has more likely mistaken its unit
_LARGEST_ML, _USUAL_KM = 8.5, 50.0
_QUIETEST_NM = 0.1  # an event's amplitudes cannot lie below the noise of the best sites
_ALWAYS_GROUND = ("IAML", *CHINESE_ML_NAMES)


def with_known_gains(
    table: pd.DataFrame, distance_km: Floats, event_magnitude: Floats, only: Flags | bool = True
) -> tuple[pd.DataFrame, list[str]]:
    """With each amplitude for ML either brought to the ground's, or marked as DOUBTFUL; and what was done.

    The arrays have a value for each row. A distance need only be right to a factor of two.
    """
    is_judged = is_for_ml(table) & table["unit"].isin((GROUND, TRACE, DOUBTFUL)) & (table["amplitude"] > 0)
    is_judged &= only
    rows = np.flatnonzero(is_judged)
    own = table.iloc[rows].reindex(columns=["event_id", "phase", "unit", "amplitude", "agency"])
    own["is_placed"] = np.isfinite(distance_km[rows])
    correction = built_in_scales()[IASPEI].at(
        np.nan_to_num(distance_km[rows], nan=_USUAL_KM).clip(1, 1000), 0
    )
    own["size"] = np.log10(own["amplitude"] / NM_PER_UM) + correction
    printed = table["input_magnitude"].to_numpy(float)[rows]
    of_event = np.where(event_magnitude[rows] == 0, np.nan, event_magnitude[rows])  # many programs' blank
    own["excess"] = own["size"].where(own["is_placed"]) - np.where(np.isnan(printed), of_event, printed)
    own["agency"] = own["agency"].astype(object).fillna("")
    gain = np.where(table["unit"] == TRACE, WOOD_ANDERSON_GAIN, 1.0)
    gain[rows] = _gains(own)
    is_trace, is_doubtful = gain > 1, np.isnan(gain)
    unit = np.where(
        is_doubtful, DOUBTFUL, np.where(is_judged | is_trace, GROUND, table["unit"].astype(object))
    )
    table = table.assign(unit=pd.Categorical.from_codes(*pd.factorize(unit)))
    said: list[str] = []
    if is_trace.any():
        table["amplitude"] = table["amplitude"].mask(is_trace, (table["amplitude"] / gain).round(6))
        table["input_gain"] = np.where(is_trace, gain, table.get("input_gain", np.nan))
        said.append(
            note(
                "trace-amplitudes",
                "{amplitudes} of a Wood-Anderson trace were divided by its gain, 2,080",
                amplitudes=count(int(is_trace.sum()), "amplitude"),
            )
        )
    return table, said


def _gains(own: pd.DataFrame) -> Floats:
    """One verdict for the readings of one name by one agency in one event. NaN where there is none."""
    agency = own.groupby(["agency", "phase", "unit"], observed=True).ngroup()
    events = own.groupby([agency, "event_id"], observed=True)
    size, excess, nm = (events[name].transform("median") for name in ("size", "excess", "amplitude"))
    is_ground, may_be_trace = own["unit"] == GROUND, ~own["phase"].isin(_ALWAYS_GROUND)
    like_trace = ((excess - _GAIN_IN_ML).abs() < _AGREES_WITHIN) & may_be_trace
    like_trace &= excess.where(like_trace).groupby(agency).transform("median") > _NOT_A_THOUSANDFOLD
    is_stated = ~(excess.abs() > _CONTRADICTS_FROM)
    is_stated_trace = (own["unit"] == TRACE) & ~((excess - _GAIN_IN_ML).abs() > _AGREES_WITHIN)
    is_too_small = nm / WOOD_ANDERSON_GAIN < _QUIETEST_NM
    verdicts = [
        (like_trace, WOOD_ANDERSON_GAIN),
        (is_stated_trace & (excess.notna() | ~is_too_small), WOOD_ANDERSON_GAIN),
        ((is_ground & is_stated) | (excess.abs() < _AGREES_WITHIN), 1.0),
        ((own["unit"] == DOUBTFUL) & excess.isna() & is_too_small, 1.0),
    ]
    gain = pd.Series(
        np.select([rule for rule, _ in verdicts], [gain for _, gain in verdicts], np.nan), own.index
    )
    # An event with no magnitude follows its agency's others, if they agree and it is then of their size.
    usual, known = gain.groupby(agency).transform("max"), (size - np.log10(gain)).groupby(agency)
    follows = (gain.groupby(agency).transform("min") == usual) & excess.isna() & gain.isna()
    margin = _GAIN_IN_ML / 2
    follows &= (size - np.log10(usual)).between(
        known.transform("min") - margin, known.transform("max") + margin
    )
    gain = gain.mask(follows, usual)
    is_stray = ~is_ground & own["is_placed"] & ((own["size"] - size).abs() > _CONTRADICTS_FROM)
    return gain.mask(is_stray | (size - np.log10(gain) > _LARGEST_ML)).to_numpy()


def doubt_about(table: pd.DataFrame) -> list[str]:
    """A warning, if any amplitude is DOUBTFUL."""
    doubtful = table["event_id"][table["unit"] == DOUBTFUL]
    said = note(
        "gain-unknown",
        "{amplitudes} of {events} give no ML: it cannot be told whether they are ground motion or a"
        " Wood-Anderson trace, or they are not in the unit that is stated; give the events' magnitudes, or a"
        " table whose unit is nm or mm WA",
        amplitudes=count(len(doubtful), "amplitude"),
        events=count(doubtful.nunique(), "event"),
    )
    return [said] if len(doubtful) else []
