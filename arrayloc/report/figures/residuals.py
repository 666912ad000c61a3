"""Travel-time residuals against distance and azimuth."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from arrayloc.data.result import Result
from arrayloc.report import rows, style
from arrayloc.report.language import tr

WAVES = {"P": ("o", style.BLUE), "S": ("s", style.VERMILION)}
DISTANCE, RESIDUAL = "Epicentral distance (km)", "Residual (s)"
AZIMUTH = "Azimuth from the event (°)"
DENSITY_FROM = 4000  # more dots than this hide one another


def catalogue_residuals(result: Result) -> Figure:
    """The residuals of all used picks against distance and azimuth, P above S."""
    columns = ["phase", "distance_km", "azimuth_deg", "residual_s"]
    picks = with_residuals(result.arrivals.loc[result.arrivals["used"], columns])
    waves = dict(list(picks.groupby("wave", observed=True)))
    figure = style.new_figure(result, tr("Residuals of the picks used"), 1.55 + 1.9 * len(waves))
    grid = style.panel_grid(figure, len(waves), 2, bottom_in=0.8, hspace=0.32, wspace=0.08)
    reach_km = max(picks["distance_km"].quantile(0.995, interpolation="higher") * 1.03, 0.1)
    limit_s = max(picks["residual_s"].abs().quantile(0.995, interpolation="higher") * 1.15, 0.01)
    entries = [style.key(tr("Running median"), color=style.INK, lw=1.2)] if len(picks) >= 200 else []
    for row, (wave, these) in enumerate(waves.items()):
        by_distance, by_azimuth = figure.add_subplot(grid[row, 0]), figure.add_subplot(grid[row, 1])
        for axes, against, end in ((by_distance, "distance_km", reach_km), (by_azimuth, "azimuth_deg", 360)):
            _draw_cloud(axes, these[[against, "residual_s"]].dropna(), WAVES[wave][1], end, limit_s)
            if entries:
                _draw_median(axes, these, against, end)
        title = tr("{wave}: {count:,} picks", wave=wave, count=len(these))
        title += tr(", darker where denser") if len(these) >= DENSITY_FROM else ""
        beyond = int(((these["distance_km"] > reach_km) | (these["residual_s"].abs() > limit_s)).sum())
        title += tr(" ({count:,} off the scale)", count=beyond) if beyond else ""
        is_last = row == len(waves) - 1
        style.dress(by_distance, tr(DISTANCE) if is_last else "", tr(RESIDUAL), title)
        style.dress(by_azimuth, tr(AZIMUTH) if is_last else "")
        by_azimuth.set_xticks(range(0, 361, 90))
        by_azimuth.tick_params(labelleft=False)
    style.legend_below(figure, entries, 1)
    return style.finished(figure)


def event_residuals(result: Result, event_id: str) -> Figure:
    """One event's final residuals against distance and against azimuth."""
    picks = with_residuals(rows.of_event(result.arrivals, event_id))
    figure = style.new_figure(result, tr("Residuals of the final solution"), 3.3, event_id)
    grid = style.panel_grid(figure, 1, 2, top_in=0.6, bottom_in=0.8, wspace=0.08)
    by_distance, by_azimuth = figure.add_subplot(grid[0]), figure.add_subplot(grid[1])
    limit_s = residual_limit_s(picks)
    entries = draw_picks(by_distance, picks, "distance_km", limit_s)
    draw_picks(by_azimuth, picks, "azimuth_deg", limit_s)
    style.dress(by_distance, tr(DISTANCE), tr(RESIDUAL))
    style.dress(by_azimuth, tr(AZIMUTH))
    by_distance.set_xlim(left=0)
    by_azimuth.set(xlim=(0, 360), xticks=range(0, 361, 90))
    by_azimuth.tick_params(labelleft=False)
    style.legend_below(figure, entries, 5)
    return style.finished(figure)


def with_residuals(picks: pd.DataFrame) -> pd.DataFrame:
    """The picks that have a residual, with a column `wave`: P or S, as it reaches the station."""
    picks = picks.loc[np.isfinite(picks["residual_s"]) & picks["distance_km"].notna()]
    shear = [phase for phase in picks["phase"].dropna().unique() if _arrives_as_shear(phase)]
    return picks.assign(wave=pd.Categorical.from_codes(picks["phase"].isin(shear).astype(int), list(WAVES)))


def residual_limit_s(picks: pd.DataFrame) -> float:
    """A scale that holds every used pick, and is not stretched by a blunder."""
    size_s = picks["residual_s"].abs()
    used_s = size_s[picks["used"]].max() if picks["used"].any() else size_s.max()
    return float(max(0.01, 1.15 * min(size_s.max(), 2.5 * used_s)))


def draw_picks(axes: Axes, picks: pd.DataFrame, against: str, limit_s: float) -> list[Artist]:
    """Plot residuals, hollow where not used. Returns the legend's entries."""
    entries: list[Artist] = []
    beyond = picks["residual_s"].abs() > limit_s
    for (wave, unused), these in picks[~beyond].groupby(["wave", ~picks["used"]], observed=True):
        marker, colour = WAVES[wave]
        look: dict[str, Any] = {"marker": marker, "ms": 4.2, "ls": "", "mew": 0.7 if unused else 0.3}
        look |= {"mfc": "none", "mec": colour} if unused else {"mfc": colour, "mec": "white"}
        axes.plot(these[against], these["residual_s"], clip_on=False, **look)
        entries.append(style.key(tr("{wave}, not used", wave=wave) if unused else wave, **look))
    if beyond.any():
        look = {"marker": "x", "ms": 4.5, "ls": "", "color": style.GREY, "clip_on": False}
        axes.plot(picks.loc[beyond, against], np.sign(picks.loc[beyond, "residual_s"]) * limit_s, **look)
        entries.append(style.key(tr("Off the scale"), **look))
    axes.axhline(0, color=style.GREY, lw=0.6, zorder=1)
    axes.set_ylim(-limit_s, limit_s)
    return entries


def _arrives_as_shear(phase: str) -> bool:
    return phase.rfind("S") > phase.rfind("P") or phase in ("Lg", "s")


def _draw_cloud(axes: Axes, points: pd.DataFrame, colour: str, end: float, limit_s: float) -> None:
    x, residual_s = points.to_numpy(float).T
    if len(points) < DENSITY_FROM:
        axes.plot(x, residual_s, "o", ms=4 if len(points) < 300 else 2.4, mew=0, color=colour, alpha=0.55)
    else:
        shades = LinearSegmentedColormap.from_list("density", ["white", colour])
        window = [[0, end], [-limit_s, limit_s]]
        axes.hist2d(x, residual_s, (90, 60), range=window, cmap=shades, norm=LogNorm(0.4), rasterized=True)
    axes.axhline(0, color=style.GREY, lw=0.6)
    axes.set(xlim=(0, end), ylim=(-limit_s, limit_s))


def _draw_median(axes: Axes, picks: pd.DataFrame, against: str, end: float) -> None:
    bins = picks[[against, "residual_s"]].groupby(picks[against] // (end / 24))
    medians = bins.median().where(bins.size() >= 10).reindex(np.arange(24.0))
    axes.plot(medians[against], medians["residual_s"], color=style.INK, lw=1.2, marker=".", ms=2.5)
