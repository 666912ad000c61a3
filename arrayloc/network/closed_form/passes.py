"""A catalogue by Inglada's method or the four-sensor one."""

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.errors import no_such_event
from arrayloc.data.evidence import EventDetail
from arrayloc.data.leap_seconds import SPANS_LEAP_SECOND, spans_leap_second, utc_ns
from arrayloc.data.notes import clauses, code_of, count, note, outlier, with_aside
from arrayloc.data.packed import as_given
from arrayloc.data.tables import (
    EVENT_COLUMNS,
    NOT_LOCATED,
    given_picks,
    lost_warnings,
    pick_warnings,
    station_table,
    with_derived_note,
)
from arrayloc.network.closed_form.event import USUAL_VP_VS, EventSolver
from arrayloc.network.closed_form.pairs import paired_picks
from arrayloc.network.closed_form.wadati import PAndSTimes
from arrayloc.result import Result, with_plain_notes
from arrayloc.settings import Settings

_MORE_COLUMNS = ("vp_vs", "vp_vs_error", "vp_vs_method", "vp_km_s", "vs_km_s", "velocity_method")
_SPHERES_COLUMNS = ("vs_error_km_s", "n_groups", "group_spread_km_s")
_STAGE_COLUMNS = (
    *("event_id", "time", "time_s", "latitude", "longitude", "x_km", "y_km", "depth_km", "rms_s"),
    *("n_stations", "n_phases", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg"),
    "depth_error_km",
)
_FOUND = ("distance_km", "azimuth_deg", "residual_s", "weight", "correction_s", "path_velocity_km_s")


def locate_closed_form(bulletin: Bulletin, settings: Settings) -> Result:
    for name in set(settings.report.events) - set(bulletin.event_ids):
        raise no_such_event(name, bulletin.event_ids)
    vp_vs = settings.closed_form.vp_vs or USUAL_VP_VS[settings.method]
    paired, reason = paired_picks(bulletin, settings, vp_vs)
    found = {name: np.full(len(reason), np.nan) for name in _FOUND}
    phase = np.full(len(reason), "", dtype=object)
    members, rows, details = paired.groupby("event").indices, [], {}
    columns = {name: values.to_numpy() for name, values in paired.items()}
    unusable = dict(zip(bulletin.picks["event"][reason != ""][::-1], reason[reason != ""][::-1], strict=True))
    for event, event_id in enumerate(bulletin.event_ids):
        own = {name: values[members.get(event, [])] for name, values in columns.items()}
        zero_ns = int(own["ns_p"].min()) if len(own["ns_p"]) else 0
        p_s, s_s = ((own[f"ns_{wave}"] - zero_ns) / NS_PER_S for wave in "ps")
        pairs = PAndSTimes(p_s, s_s, own["error_s_p"], own["error_s_s"])
        solver = EventSolver(bulletin.stations.iloc[own["site"]], pairs, settings)
        solver.solve()
        row = solver.row | {"event_id": event_id}
        if "origin_s" in row:
            origin_ns = np.array(zero_ns + round(row["origin_s"] * NS_PER_S))
            row["time"] = pd.Timestamp(int(utc_ns(origin_ns)), tz="UTC")
            if spans_leap_second(origin_ns, own["ns_s"].max()):
                row["note"] = clauses([row["note"], SPANS_LEAP_SECOND])
        if code_of(row["note"]) == "too-few-pairs":
            row["note"] = with_aside(row["note"], unusable.get(event))
        rows.append(row)
        if solver.detail.wadati:
            details[event_id] = solver.detail
        for wave in "ps":
            picks = own[f"pick_{wave}"]
            reason[picks[list(solver.left_out)]] = np.fromiter(map(outlier, solver.left_out.values()), object)
            if solver.paths:
                phase[picks] = f"{wave.upper()}g"
                for name in ("distance_km", "azimuth_deg"):
                    found[name][picks] = solver.paths[name]
                found["residual_s"][picks] = solver.paths[f"residual_{wave}"]
                found["path_velocity_km_s"][picks] = solver.paths[f"velocity_{wave}"]
                found["weight"][picks] = solver.paths["weight"]
    reason[(reason == "") & (phase == "")] = NOT_LOCATED
    found["weight"][reason != ""] = 0
    taken = pd.DataFrame({"phase": phase, **found})
    taken = taken.assign(backazimuth_residual_deg=np.nan, slowness_residual_s_deg=np.nan)
    events, arrivals = _events(rows, bulletin, settings), given_picks(bulletin, taken, as_given(reason))
    if "in_seconds" in bulletin.picks:
        events, arrivals = _in_seconds(events), _in_seconds(arrivals)
    stages = events.loc[events["status"] == "located", [name for name in _STAGE_COLUMNS if name in events]]
    stages.insert(1, "stage", settings.method)
    warnings = [*pick_warnings(bulletin), *lost_warnings(len(events) - len(stages), len(events))]
    if n_open := int((events["velocity_method"] == "not-resolved").sum()):
        said = note(
            "velocities-unresolved",
            "velocity not resolved for {events}; events.csv says why",
            events=count(n_open, "event"),
        )
        warnings.append(said)
    result = Result(
        events=with_derived_note(events, arrivals),
        arrivals=arrivals,
        stages=stages.assign(shift_km=np.nan).reset_index(drop=True),
        stations=station_table(bulletin),
        settings=settings,
        stage_notes={settings.method: _stage_note(settings)},
        warnings=warnings,
        details=_shown(details, events, settings),
    )
    return with_plain_notes(result)


def _events(rows: list[dict], bulletin: Bulletin, settings: Settings) -> pd.DataFrame:
    names = [*EVENT_COLUMNS, *_MORE_COLUMNS, *(_SPHERES_COLUMNS if settings.method == "spheres" else ())]
    if "x_km" in bulletin.stations:
        names += ["x_km", "y_km"]
    events = pd.DataFrame(rows).reindex(columns=names)
    for name in ("depth_method", "quality", "vp_vs_method", "velocity_method"):
        events[name] = events[name].astype(object).where(events[name].notna(), "")
    for name in ("note", "quality_reason"):
        events[name] = as_given(row.get(name, "") for row in rows)
    events["time"] = pd.to_datetime(events["time"], utc=True).dt.as_unit("ns")
    counts = [name for name in ("n_stations", "n_phases", "ptd_pairs", "n_groups") if name in events]
    return events.astype(dict.fromkeys(counts, "Int64") | {"gt5": "boolean"})


def _in_seconds(table: pd.DataFrame) -> pd.DataFrame:
    """Plain seconds were read as times since 1970, which must not pass for dates."""
    seconds = (table["time"] - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)
    return table.assign(time=table["time"].where(np.zeros(len(table), bool)), time_s=seconds)


def _shown(
    details: dict[str, EventDetail], events: pd.DataFrame, settings: Settings
) -> dict[str, EventDetail]:
    """The events named in the settings, or else the best recorded."""
    ranked = events.sort_values("n_stations", ascending=False, kind="stable")["event_id"]
    chosen = settings.report.events or ranked[ranked.isin(list(details))].iloc[: settings.report.max_events]
    return {event_id: details[event_id] for event_id in chosen if event_id in details}


def _stage_note(settings: Settings) -> str:
    own = settings.closed_form
    if settings.method == "inglada":
        return note(
            "inglada-stage",
            "distances from S − P along straight rays, with Vp taken as {vp_km_s:g} km/s (--vp sets another)",
            vp_km_s=own.vp_km_s,
        )
    return note(
        "spheres-stage",
        "intersects figures of the kind '{figure}', with straight rays, trying Vs from {min_vs_km_s:g}"
        " to {max_vs_km_s:g} km/s",
        figure=own.figure,
        min_vs_km_s=own.min_vs_km_s,
        max_vs_km_s=own.max_vs_km_s,
    )
