"""An early warning's region, shrinking."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from arrayloc.data.arrays import NS_PER_S, Floats
from arrayloc.data.geodesy import displaced, offsets_km
from arrayloc.report import style
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.warning.replay import Replay
from arrayloc.warning.update import Update

_MOST_MAPS = 5
_REGION: dict[str, Any] = {"color": style.SKY, "lw": 0.3}
_ELLIPSE: dict[str, Any] = {"color": style.BLUE, "lw": 0.8}
_TRIGGERED: dict[str, Any] = {"marker": "^", "ms": 6, "mfc": style.INK, "mec": style.INK, "ls": ""}
_SILENT: dict[str, Any] = {"marker": "^", "ms": 5, "mfc": "white", "mec": style.GREY, "ls": ""}
_FALSE: dict[str, Any] = {"marker": "x", "ms": 7, "mec": style.PURPLE, "mew": 1.5, "ls": ""}
_LAST: dict[str, Any] = {**style.EPICENTRE, "ms": 5, "mew": 0.3}


def shrinking_region(result: Replay, event_id: str) -> Figure:
    """The region at several updates, all to one scale, and its area against time."""
    first_ns = result.shown[event_id][0].now_ns
    updates = [update for update in result.shown[event_id] if len(update.cells)]
    last, stations = updates[-1], result.stations
    on_trigger = [
        each for i, each in enumerate(updates) if not i or each.n_triggers > updates[i - 1].n_triggers
    ]
    chosen = on_trigger if len(on_trigger) <= _MOST_MAPS else [*on_trigger[: _MOST_MAPS - 1], last]
    east_km, north_km = offsets_km(last.latitude, last.longitude, stations["latitude"], stations["longitude"])
    half_km = 1.3 * max(np.hypot(east_km, north_km)[list(last.fits)].max(), last.ellipse_major_km)

    figure = Sheet.of(result, "The 90 % region, update by update", event_id)
    across = 2 if figure.is_narrow else 3
    n_rows = len(chosen) // across + 1
    figure.body_in, grid = n_rows * (figure.width_in / across + 0.1), figure.add_gridspec(n_rows, across)
    for place, update in enumerate(chosen):
        axes = figure.add_subplot(grid[place], aspect="equal")
        axes.add_collection(PolyCollection(list(_corners_km(update, last, stations)), **_REGION))
        silent = np.setdiff1d(np.arange(len(stations)), [*update.fits, *update.false])
        for sites, look in ((silent, _SILENT), (list(update.fits), _TRIGGERED), (list(update.false), _FALSE)):
            axes.plot(east_km[sites], north_km[sites], **look)
        at_km = offsets_km(last.latitude, last.longitude, update.latitude, update.longitude)
        size_km = 2 * update.ellipse_minor_km, 2 * update.ellipse_major_km
        axes.add_patch(Ellipse(at_km, *size_km, angle=-update.ellipse_azimuth_deg, fill=False, **_ELLIPSE))
        axes.plot(0, 0, **_LAST)
        axes.set(xlim=(-half_km, half_km), ylim=(-half_km, half_km))
        title = tr("Trigger {n}, at {s:.1f} s", n=update.n_triggers, s=(update.now_ns - first_ns) / NS_PER_S)
        style.label_axes(axes, "East (km)", "North (km)" if place % across == 0 else "", title)
    axes = figure.add_subplot(grid[len(chosen)], box_aspect=1)
    style.label_axes(axes, "After the first trigger (s)", "", "Area (km²)")
    for some, look in (
        (updates, {"drawstyle": "steps-post"}),
        (on_trigger, {"marker": "o", "ms": 3, "ls": ""}),
    ):
        after_s = [(update.now_ns - first_ns) / NS_PER_S for update in some]
        axes.semilogy(after_s, [update.region_area_km2 for update in some], color=style.BLUE, **look)
    low, high = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.minorticks_off()
    entries = [
        style.key("90 % region", color=style.SKY, lw=6, solid_capstyle="butt"),
        style.key("90 % ellipse", **_ELLIPSE),
        style.key("Triggered", **_TRIGGERED),
        style.key("Other station", **_SILENT),
        style.key("Last epicentre", **_LAST),
        *([style.key("False", **_FALSE)] if any(update.false for update in chosen) else []),
    ]
    return figure.finished(entries)


def _corners_km(update: Update, last: Update, stations: pd.DataFrame) -> Floats:
    """[cell, corner, east or north], from the last epicentre."""
    range_km, azimuth, length_km, width_km = update.cells.T[:, :, None]
    azimuth = azimuth + width_km / range_km * np.array([-0.5, 0, 0.5, 0.5, 0, -0.5])
    range_km = range_km + length_km * np.repeat([-0.5, 0.5], 3)
    centre = stations.iloc[update.centre]
    places = displaced(
        centre.latitude, centre.longitude, range_km * np.sin(azimuth), range_km * np.cos(azimuth)
    )
    return np.stack(offsets_km(last.latitude, last.longitude, *places), axis=-1)
