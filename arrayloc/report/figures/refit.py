"""Travel times and residuals before and after the local refit."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arrayloc.data.evidence import RefitCurve
from arrayloc.report import style
from arrayloc.report.figures.residuals import DISTANCE, RESIDUAL, draw_picks, residual_limit_s, with_residuals
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

STAGE = "local refit"
PAST_PICK: dict[str, Any] = {"marker": "o", "ms": 2, "mew": 0, "color": "#999999", "ls": ""}
BASE: dict[str, Any] = {"color": style.INK, "lw": 1.1, "ls": (0, (5, 2))}
REFIT: dict[str, Any] = {"color": style.GREEN, "lw": 1.7}
MOST_DOTS = 5000


def refit_figure(result: Result, event_id: str) -> Figure:
    """Each phase's table with the history's picks, and the event's own residuals before and after."""
    detail = result.details[event_id]
    assert detail.refit is not None
    curves = drawable_curves(detail.refit.curves)
    residuals = _before_and_after(detail.residuals)
    heading = (
        "Travel times before and after the local refit"
        if detail.refit.applied
        else "Travel times before and after the local refit (not applied)"
    )
    figure = Sheet.of(result, heading, event_id)
    if figure.is_narrow:
        columns = 1 if len(curves) < 3 else 2
    else:
        columns = 2 if len(curves) == 4 else min(len(curves), 3)
    curve_rows = math.ceil(len(curves) / columns)
    n_rows = curve_rows + bool(residuals)
    figure.body_in, grid = (1.7 if figure.is_narrow else 2.2) * n_rows, figure.add_gridspec(n_rows, 1)

    by_row = [grid[row].subgridspec(1, columns) for row in range(curve_rows)]
    for i, curve in enumerate(curves):
        _draw_curve(figure.add_subplot(by_row[i // columns][i % columns]), curve)
    last = grid[-1].subgridspec(1, 2) if residuals else grid
    looks = (("Past picks", PAST_PICK), ("Starting table", BASE), ("Refitted table", REFIT))
    entries: dict[str, Artist] = {label: style.key(label, **look) for label, look in looks}
    for column, (title, picks) in enumerate(residuals.items()):
        axes = figure.add_subplot(last[column])
        limit_s = max(map(residual_limit_s, residuals.values()))
        entries |= {str(key.get_label()): key for key in draw_picks(axes, picks, "distance_km", limit_s)}
        axes.set_xlim(left=0)
        style.label_axes(axes, DISTANCE, RESIDUAL * (not column), title)
    return figure.finished(list(entries.values()))


def drawable_curves(curves: tuple[RefitCurve, ...]) -> list[RefitCurve]:
    return [curve for curve in curves if len(curve.pick_time_s) and np.isfinite(curve.base_time_s).sum() > 1]


def _before_and_after(residuals: pd.DataFrame) -> dict[str, pd.DataFrame]:
    stages = list(residuals["stage"].unique()) if len(residuals) else []
    if STAGE not in stages[1:]:
        return {}
    named = {"This event, before": stages[stages.index(STAGE) - 1], "This event, after": STAGE}
    return {title: with_residuals(residuals[residuals["stage"] == stage]) for title, stage in named.items()}


def _draw_curve(axes: Axes, curve: RefitCurve) -> None:
    """Times are reduced by a velocity, or a second's change would not show on a curve of minutes."""
    near_km, far_km = curve.pick_distance_km.min(), curve.pick_distance_km.max()
    spare_km = max(0.05 * (far_km - near_km), 2.0)
    known = np.isfinite(curve.base_time_s)
    distance_km = np.linspace(max(near_km - spare_km, 0), far_km + spare_km, 200)
    base_s, refit_s = (
        np.interp(distance_km, curve.distance_km[known], time_s[known], left=np.nan, right=np.nan)
        for time_s in (curve.base_time_s, curve.refit_time_s)
    )
    velocity_km_s = curve.base_velocity_km_s
    if not np.isfinite(velocity_km_s):
        velocity_km_s = np.ptp(curve.distance_km[known]) / np.ptp(curve.base_time_s[known])
    velocity_km_s = round(float(velocity_km_s), 1)

    every = 1 + len(curve.pick_time_s) // MOST_DOTS
    pick_s = curve.pick_time_s - curve.pick_distance_km / velocity_km_s
    base_s, refit_s = base_s - distance_km / velocity_km_s, refit_s - distance_km / velocity_km_s
    axes.plot(curve.pick_distance_km[::every], pick_s[::every], alpha=0.6, **PAST_PICK)
    axes.plot(distance_km, refit_s, **REFIT)
    axes.plot(distance_km, base_s, **BASE)
    shown_s = np.r_[np.nanquantile(pick_s, [0.005, 0.995]), base_s, refit_s]
    spare_s = max(0.1 * (np.nanmax(shown_s) - np.nanmin(shown_s)), 0.05)
    axes.set(xlim=distance_km[[0, -1]], ylim=(np.nanmin(shown_s) - spare_s, np.nanmax(shown_s) + spare_s))

    title = style.plain(curve.phase)
    if np.isfinite([curve.base_velocity_km_s, curve.refit_velocity_km_s]).all():
        title += f": {curve.base_velocity_km_s:.3f} → {curve.refit_velocity_km_s:.3f} km/s"
    style.label_axes(axes, DISTANCE, f"T − Δ / {velocity_km_s:.1f} (s)", title)
