"""The user's focal mechanisms, as beach balls that ObsPy draws."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.transforms import Affine2D
from scipy.spatial.transform import Rotation

from arrayloc.data.arrays import Floats
from arrayloc.data.errors import input_error
from arrayloc.data.geodesy import displaced, distance_azimuth
from arrayloc.io.maps.files import read_once
from arrayloc.io.maps.mechanisms import Mechanism, read_mechanisms
from arrayloc.report import rows, style
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.chart import Chart
from arrayloc.report.maps.frame import M_PER_KM
from arrayloc.result import Result

COMPRESSION = "#B2182B"
MOST_BALLS = 60
SAME_EVENT_KM, SAME_EVENT_S = 50.0, 30.0
TURNS_DEG = 0.3, -0.6, 1.0, -1.5, 2.0
LEADERS_PT = 5, 12, 20, 30, 42, 56, 72


def draw_mechanisms(chart: Chart, result: Result, event_id: str | None = None) -> None:
    """Draw all the mechanisms, or one event's, each in a free spot with a line to its epicentre.

    Call it after the symbols and insets, and before the labels.
    """
    if not (name := result.settings.figures.mechanisms):
        return
    listed = [_tied(each, result) for each in read_once(read_mechanisms, name)]
    if event_id is not None:
        listed = [each for each in listed if _is_of(each, result, event_id)]
    listed.sort(key=lambda each: -np.nan_to_num(each.magnitude, nan=-9))
    placed = [each for each in listed if np.isfinite(each.latitude + each.longitude)]
    xy_m = chart.frame.project_m([each.latitude for each in placed], [each.longitude for each in placed])
    shown = [
        (each, at_m) for each, at_m, held in zip(placed, xy_m, chart.frame.holds(xy_m), strict=True) if held
    ]
    width_pt = 2 * chart.frame.half_width_km * M_PER_KM * chart.pt_per_m
    largest_pt = np.clip(width_pt / (18 + len(shown[:MOST_BALLS]) / 4), 12, 22)
    n_drawn = 0
    for each, at_m in shown[:MOST_BALLS]:
        below = np.nan_to_num(shown[0][0].magnitude - each.magnitude)
        n_drawn += _draw_ball(chart, each, at_m, max(8, largest_pt * 0.82**below))
    if n_drawn:
        look = {"marker": "o", "fillstyle": "left", "mfc": COMPRESSION, "mfcalt": "white", "mec": style.INK}
        chart.legend.append(style.key(tr("Focal mechanism"), ms=7, mew=0.5, ls="", **look))
    notes = chart.ground.notes
    notes += if_any("Focal mechanisms of no located event: {count:,}.", len(listed) - len(placed))
    notes += if_any("Focal mechanisms outside the map: {count:,}.", len(placed) - len(shown))
    notes += if_any("Focal mechanisms left out for lack of room: {count:,}.", len(shown) - n_drawn)


def _tied(mechanism: Mechanism, result: Result) -> Mechanism:
    """At the epicentre found here, if it is of one of the run's events. Otherwise it has no id."""
    events = result.events
    # QuakeML's ids are addresses that end in the event's.
    ids = {mechanism.event_id, re.split("[/=]", mechanism.event_id)[-1]} - {""}
    own = events[events["event_id"].isin(ids)]
    if own.empty and mechanism.time_ns is not None and "time" in events and not result.in_seconds:
        apart_s = (
            events["time"] - pd.Timestamp(mechanism.time_ns, tz=events["time"].dt.tz)
        ).dt.total_seconds()
        own = events[apart_s.abs() <= SAME_EVENT_S]
        own = own[_apart_km(mechanism, own) <= SAME_EVENT_KM]
    if len(own) != 1:
        return mechanism._replace(event_id="")
    event = own.iloc[0]
    if pd.isna(event.latitude):
        return mechanism._replace(event_id=event.event_id)
    return mechanism._replace(event_id=event.event_id, latitude=event.latitude, longitude=event.longitude)


def _is_of(mechanism: Mechanism, result: Result, event_id: str) -> bool:
    """A place alone does not tell the events of a sequence apart, so it serves only in a run of one."""
    if mechanism.event_id or mechanism.time_ns is not None or len(result.events) > 1:
        return mechanism.event_id == event_id
    return bool((_apart_km(mechanism, rows.located(result)) <= SAME_EVENT_KM).any())


def _apart_km(mechanism: Mechanism, events: pd.DataFrame) -> Floats:
    places = events.latitude.to_numpy(float), events.longitude.to_numpy(float)
    return distance_azimuth(mechanism.latitude, mechanism.longitude, *places)[0]


def _ball(source: tuple[float, ...]) -> Any:
    """Of radius 1. ObsPy fails at a few attitudes, as with level axes, so a tensor is turned unseen."""
    from obspy.imaging.beachball import beach

    look = {"facecolor": COMPRESSION, "edgecolor": style.INK, "linewidth": 0.4, "zorder": 5.5}
    for turn_deg in TURNS_DEG:
        with suppress(ValueError, TypeError), np.errstate(all="ignore"):
            return beach(_turned(source, turn_deg), width=2, **look)
    raise input_error(
        "tensor-not-drawn",
        "ObsPy cannot draw the moment tensor {source}; give its strike, dip and rake",
        source=source,
    )


def _turned(source: tuple[float, ...], turn_deg: float) -> tuple[float, ...]:
    if len(source) == 3:
        return source
    rr, tt, pp, rt, rp, tp = np.array(source) / np.abs(source).max()
    turn = Rotation.from_rotvec(np.radians(turn_deg) * np.array([0.33, 0.49, 0.81])).as_matrix()
    tensor = turn @ np.array([[rr, rt, rp], [rt, tt, tp], [rp, tp, pp]]) @ turn.T
    tensor -= np.eye(3) * np.trace(tensor) / 3  # ObsPy would swap the colours of some that have a trace
    return tuple(tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])


def _draw_ball(chart: Chart, mechanism: Mechanism, at_m: Floats, diameter_pt: float) -> bool:
    """Says whether there was room."""
    side_pt = diameter_pt + 2
    spots = (chart.space.beside(at_m * chart.pt_per_m, side_pt, side_pt, gap_pt) for gap_pt in LEADERS_PT)
    if (offset_pt := next((spot for spot in spots if spot is not None), None)) is None:
        return False
    middle_m = at_m + offset_pt / chart.pt_per_m
    # Away from the map's centre, north is not straight up.
    x_m, y_m = chart.frame.project_m(*displaced(mechanism.latitude, mechanism.longitude, 0.0, 0.1))[0] - at_m
    placing = Affine2D().scale(diameter_pt / 2 / chart.pt_per_m).rotate(-np.arctan2(x_m, y_m))
    ball = _ball(mechanism.source)
    ball.set(transform=placing.translate(*middle_m) + chart.axes.transData, gid="mechanism")
    chart.axes.add_collection(ball, autolim=False)
    line_m = np.linspace(at_m, middle_m, 20)
    chart.axes.plot(*line_m[[0, -1]].T, color=style.INK, lw=0.45, zorder=4.5, gid="mechanism-leader")
    chart.keep_clear(line_m, 0.5)
    return True
