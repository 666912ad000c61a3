"""Rotated records, with the onsets read on them."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.evidence import SgReading
from arrayloc.data.notes import holds
from arrayloc.report import style
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

P_TIME: dict[str, Any] = {"color": style.BLUE, "lw": 1.1}
S_PREDICTED: dict[str, Any] = {"color": style.GREY, "lw": 1.0, "ls": (0, (4, 2))}
S_READ: dict[str, Any] = {"color": style.VERMILION, "lw": 1.1}
MOST_STATIONS = 4


def rotated_traces(result: Result, event_id: str) -> Figure:
    """Vertical, radial and transverse motion at the stations where S was sought."""
    readings = result.details[event_id].sg[:MOST_STATIONS]
    figure = Sheet.of(result, "Rotated records", event_id)
    panels = figure.panels(len(readings), 1, 2.7 if len(readings) < 4 else 2.1)
    for axes, reading in zip(panels, readings, strict=True):
        _draw_station(axes, reading)
    entries: list[Artist] = [style.key("P", **P_TIME), style.key("S predicted", **S_PREDICTED)]
    if any(reading.onset for reading in readings):
        entries.append(style.key("S read, with its uncertainty", **S_READ))
    return figure.finished(entries)


def _draw_station(axes: Axes, reading: SgReading) -> None:
    record = reading.record

    def after_p_s(time_ns: int) -> float:
        return (time_ns - reading.p_time_ns) / NS_PER_S

    time_s = after_p_s(record.start_ns) + np.arange(len(record.vertical)) / record.rate_hz
    predicted_s = after_p_s(reading.predicted_s_time_ns)
    span_s = max(predicted_s, after_p_s(reading.onset.time_ns) if reading.onset else 0, 1.0)
    shown = (time_s >= -0.4 * span_s) & (time_s <= 2.2 * span_s)
    if shown.sum() < 2:
        shown[:] = True
    traces = np.ma.masked_invalid([record.vertical, record.radial, record.transverse])[:, shown]
    traces = traces - traces.mean(axis=1, keepdims=True)
    # One scale for all three, so that the eye can see which component carries the S wave.
    peak = np.abs(traces).filled(0).max() or 1.0
    for level, trace in zip((2, 1, 0), traces, strict=True):
        axes.plot(time_s[shown], level + 0.6 * trace / peak, color=style.INK, lw=0.55)

    axes.axvline(0, **P_TIME)
    axes.axvline(predicted_s, **S_PREDICTED)
    title = f"{style.plain(reading.station, 24)}: {reading.distance_km:.1f} km, "
    rotated = not holds(record.notes, "not-rotated")
    title += tr("back-azimuth {deg:.1f}°", deg=record.backazimuth_deg) if rotated else tr("not rotated")
    if reading.onset:
        onset_s, error_s = after_p_s(reading.onset.time_ns), reading.onset.uncertainty_s
        axes.axvline(onset_s, gid="s-onset", **S_READ)
        axes.axvspan(onset_s - error_s, onset_s + error_s, color=style.VERMILION, alpha=0.2, lw=0)
        title += f", S − P = {onset_s:.2f} ± {error_s:.2f} s"
    style.label_axes(axes, "Time after P (s)", title=title)
    axes.set(xlim=time_s[shown][[0, -1]], ylim=(-0.7, 2.7))
    axes.set_yticks([2, 1, 0], ["Z", "R", "T"] if rotated else ["Z", "H1", "H2"], size=style.TEXT_PT)
