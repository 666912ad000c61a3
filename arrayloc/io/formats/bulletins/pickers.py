"""The outputs of pickers, which name no events: EQTransformer, SeisBench and the older PhaseNet."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data.notes import about, note
from arrayloc.data.packed import categorical
from arrayloc.io.contents import Contents
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.times import read_times

_SILENCE = pd.Timedelta(seconds=120)  # a longer one parts two events
_SAME_ONSET = pd.Timedelta(seconds=2)  # as read on two channels
_MOST_REPEATS = 0.25  # of one event's picks
_PHASENET_RATE_HZ = 100  # to which it resamples every record
_SEVERAL_EVENTS = note(
    "picks-of-several-events",
    "the picks near it repeat stations and phases, so they are of several events: associate them first",
)


def of_eqtransformer(table: Table) -> Table:
    """Its uncertainties are spreads of a probability, and not seconds."""
    cells = table.cells.rename(columns={"station_elv": "elevation_m"})
    return replace(table, cells=cells.drop(columns=["P_uncertainty_s", "S_uncertainty_s"], errors="ignore"))


def of_old_phasenet(table: Table) -> Table:
    """From a row for each record, with its start and lists of sample numbers."""
    table.require("fname", "t0", "p_idx", "s_idx")
    start = read_times(table.cells["t0"]).utc
    table.refuse(start.isna(), "t0", note("not-a-start", "is not a date and time"))
    parts = []
    for phase, column in (("P", "p_idx"), ("S", "s_idx")):
        lists = table.texts(column)
        is_sound = lists.str.fullmatch(r"\[[\d, ]*\]") & ~lists.str.contains(r"\d{11}")
        table.refuse(~is_sound, column, note("not-samples", "is not a list of sample numbers"))
        samples = lists.str.findall(r"\d+").explode().dropna().astype("int64")
        time = start[samples.index] + samples.to_numpy() * np.timedelta64(1000 // _PHASENET_RATE_HZ, "ms")
        station = table.texts("fname").map(_station_of_file)[samples.index]
        parts.append(pd.DataFrame({"station": station, "phase": phase, "time": time}))
    return replace(table, cells=pd.concat(parts).sort_index(kind="stable"))


def _station_of_file(path: str) -> str:
    """From NET.STA..HH.mseed, or from 2016_10_14_00000.00_NET_STA_mseed as LOC-FLOW names its records."""
    name = re.sub(r"[._](mseed|sac|npz)(_\d+)?$", "", re.split(r"[/\\]", path)[-1], flags=re.IGNORECASE)
    found = re.search(r"(?:^|\.\d+_)([A-Z0-9]{1,2})[._]([A-Z][A-Z0-9]{1,4}|\d[A-Z0-9]{2,4})(?:\.|$)", name)
    return f"{found[1]}.{found[2]}" if found else name


def ruled_out(picks: Table, is_out: pd.Series, why: str) -> Table:
    """The reasons are categories, which keep their codes."""
    return replace(picks, cells=picks.cells.assign(reason=categorical(is_out.to_numpy(np.int8), ["", why])))


def in_events(contents: Contents) -> Contents:
    """Picks that name no event, parted at every silence. That is no association, and the notes say so."""
    table = contents.picks
    if table is None or "event_id" in table.cells or table.cells.empty:
        return contents
    time = read_times(table.cells["time"]).utc.reset_index(drop=True)
    if time.isna().all():
        return contents
    # A pick with no time stays with the one above it.
    picks = pd.DataFrame({"time": time.ffill().bfill()})
    picks = picks.assign(**{name: table.texts(name).to_numpy() for name in ("station", "phase")})
    picks = picks.sort_values("time", kind="stable")
    picks["first"] = picks["time"].where(~(picks["time"].diff() <= _SILENCE)).ffill()
    repeats = picks.groupby(["first", "station", "phase"])["time"].diff() > _SAME_ONSET
    is_mixed = (repeats.groupby(picks["first"]).transform("mean") > _MOST_REPEATS).sort_index()
    firsts, amplitudes, notes = pd.DatetimeIndex(picks["first"].unique()), contents.amplitudes, []
    if len(firsts) > 1:
        table = _with_ids(table, time, firsts)
        amplitudes = amplitudes and _with_ids(amplitudes, read_times(amplitudes.cells["time"]).utc, firsts)
        notes.append(
            note(
                "picks-parted",
                "no column names the events, so the picks were parted into {n:,} events at each gap of"
                " {seconds} s without a pick; an associator, such as GaMMA or PyOcto, does this better",
                n=len(firsts),
                seconds=_SILENCE.seconds,
            )
        )
    if is_mixed.any():
        table = ruled_out(table, is_mixed, _SEVERAL_EVENTS)
    if repeats.any():
        notes.append(
            note(
                "picks-not-associated",
                "no column names the events, and {n:,} picks repeat a station and phase: associate them"
                " first, as GaMMA or PyOcto does",
                n=repeats.sum(),
            )
        )
    said = [*contents.notes, *(about(table.source, each) for each in notes)]
    return replace(contents, picks=table, amplitudes=amplitudes, notes=said)


def _with_ids(table: Table, time: pd.Series, firsts: pd.DatetimeIndex) -> Table:
    """Each row under the event that began last before it. An event is named by its first pick."""
    events = (firsts.searchsorted(time.ffill().bfill(), side="right") - 1).clip(min=0)
    ids = firsts.strftime("%Y%m%dT%H%M%S.%f").str[:-4].to_numpy()
    return replace(table, cells=table.cells.assign(event_id=ids[events]))
