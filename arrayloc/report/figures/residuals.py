"""Travel-time residuals against distance and azimuth."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from arrayloc.data.arrays import Floats
from arrayloc.report import fonts, rows, style
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.labels import LabelSpace
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

# The symbol and colour of each branch. A plain P or S stands for any other.
BRANCHES = {
    "Pg": ("o", style.BLUE),
    "Pn": ("^", style.GREEN),
    "P": ("D", style.SKY),
    "Sg": ("s", style.VERMILION),
    "Sn": ("v", style.PURPLE),
    "S": ("p", style.ORANGE),
}
_BRANCH_OF = {"Pg": "Pg", "Pb": "Pg", "Pn": "Pn", "Sg": "Sg", "Sb": "Sg", "Sn": "Sn"}
MOST_NAMED = 6
DISTANCE, RESIDUAL = "Epicentral distance (km)", "Residual (s)"
AZIMUTH = "Azimuth from the event (°)"
DENSITY_FROM = 4000  # more dots than this hide one another


def catalogue_residuals(result: Result) -> Figure:
    """The residuals of all used picks against distance and azimuth, P above S."""
    columns = ["event_id", "station", "phase", "distance_km", "azimuth_deg", "residual_s"]
    picks = with_residuals(result.arrivals.loc[result.arrivals["used"], columns])
    waves = dict(list(picks.groupby("wave", observed=True)))
    sheet = Sheet.of(result, "Residuals of the picks used")
    panels = sheet.panels(len(waves), 2, 1.55 if sheet.is_narrow else 2.0, stacks=False, sharey=True)
    reach_km = max(picks["distance_km"].quantile(0.995, interpolation="higher") * 1.03, 0.1)
    limit_s = residual_limit_s(picks.assign(used=True))
    entries: dict[str, Artist] = {}
    for row, (wave, these) in enumerate(waves.items()):
        by_distance, by_azimuth = panels[2 * row : 2 * row + 2]
        for axes, against, end in ((by_distance, "distance_km", reach_km), (by_azimuth, "azimuth_deg", 360)):
            # Among many, the commonest branch is a density and the others stand on it.
            for n, branch in enumerate(these["branch"].value_counts().index):
                points = these.loc[these["branch"] == branch, [against, "residual_s"]].dropna()
                look = _look(branch)
                _draw_cloud(
                    axes, points, look, (end, limit_s), may_shade=not n, scale=0.7 if sheet.is_narrow else 1
                )
                entries[branch] = style.key(branch, ms=4, mew=0, ls="", **look)
            if len(picks) >= 200:
                _draw_median(axes, these, against, end)
        title = tr("{wave}: {count:,} picks", wave=wave, count=len(these))
        is_last = row == len(waves) - 1
        style.label_axes(by_distance, DISTANCE * is_last, RESIDUAL, title)
        style.label_axes(by_azimuth, AZIMUTH * is_last)
        by_azimuth.set_xticks(range(0, 361, 90))
    median = [style.key(tr("Running median"), color=style.INK, lw=1.2)] * (len(picks) >= 200)
    beyond = picks[(picks["distance_km"] > reach_km) | (picks["residual_s"].abs() > limit_s)]
    notes = [tr("Darker where denser.")] * bool(picks["branch"].value_counts().max() >= DENSITY_FROM)
    notes += if_any("Off the scale: {count:,} of {total:,} picks.", len(beyond), total=len(picks))
    largest = picks.loc[picks["residual_s"].abs().nlargest(3).index]
    named = (f"{_name(each)} ({style.plain(each.event_id, 24)})" for each in largest.itertuples())
    return sheet.finished(
        [*entries.values(), *median], [*notes, tr("The largest: {picks}.", picks="; ".join(named))]
    )


def event_residuals(result: Result, event_id: str) -> Figure:
    """One event's final residuals against distance and against azimuth."""
    picks = with_residuals(rows.of_event(result.arrivals, event_id))
    sheet = Sheet.of(result, "Residuals of the final solution", event_id)
    by_distance, by_azimuth = sheet.panels(1, 2, 2.6, sharey=True)
    limit_s = residual_limit_s(picks)
    entries = draw_picks(by_distance, picks, "distance_km", limit_s)
    draw_picks(by_azimuth, picks, "azimuth_deg", limit_s)
    style.label_axes(by_distance, DISTANCE, RESIDUAL)
    style.label_axes(by_azimuth, AZIMUTH, RESIDUAL * sheet.is_narrow)
    by_distance.set_xlim(left=0)
    by_azimuth.set(xlim=(0, 360), xticks=range(0, 361, 90))
    outliers = _outliers(picks)
    said = "; ".join(map(_name, outliers.head(MOST_NAMED).itertuples()))
    more = tr(" and {count:,} more", count=len(outliers) - MOST_NAMED) * (len(outliers) > MOST_NAMED)
    sheet.finished(entries, [tr("Outliers: {picks}.", picks=said + more)] * bool(said))
    for axes, against in ((by_distance, "distance_km"), (by_azimuth, "azimuth_deg")):
        _label(axes, picks, outliers.head(MOST_NAMED), against, limit_s)
    return sheet


def _outliers(picks: pd.DataFrame) -> pd.DataFrame:
    """The largest first: over three robust deviations of the picks used, and over 0.1 s."""
    size_s = picks["residual_s"].abs()
    usual_s = 1.4826 * (size_s[picks["used"]] if picks["used"].any() else size_s).median()
    return picks.loc[size_s[size_s > max(3 * usual_s, 0.1)].sort_values(ascending=False).index]


def _name(pick: Any) -> str:
    return f"{style.plain(pick.station, 16)} {pick.phase} {pick.residual_s:+.2f} s".replace("-", "−")


def _label(axes: Axes, picks: pd.DataFrame, named: pd.DataFrame, against: str, limit_s: float) -> None:
    """Once the panel has its size. A name for which there is no room is still in the note."""
    size_pt = axes.get_position().size * axes.figure.get_size_inches() * style.PT_PER_IN  # type: ignore[union-attr]
    space, to_share = LabelSpace(size_pt[0] / 2, size_pt[1] / 2, False), axes.transLimits

    def places(these: pd.DataFrame) -> Floats:
        return np.column_stack([these[against], these["residual_s"].clip(-limit_s, limit_s)])

    space.take_round((to_share.transform(places(picks)) - 0.5) * size_pt, 2.3)
    for at, pick in zip(places(named), named.itertuples(), strict=True):
        name = style.plain(pick.station, 16)
        at_pt = (to_share.transform(at) - 0.5) * size_pt
        width_pt = style.text_width_pt(name, style.SMALLEST_PT)
        if (offset_pt := space.beside(at_pt, width_pt + 1, 7.5, 3)) is not None:
            text = axes.annotate(
                name, at, tuple(offset_pt), textcoords="offset points", annotation_clip=False
            )
            text.set(
                size=style.SMALLEST_PT,
                ha="center",
                va="center",
                parse_math=False,
                family=list(fonts.families()),
            )


def with_residuals(picks: pd.DataFrame) -> pd.DataFrame:
    """The picks that have a residual, with `wave` (P or S, as it reaches the station) and `branch`."""
    picks = picks.loc[np.isfinite(picks["residual_s"]) & picks["distance_km"].notna()]
    shear = [phase for phase in picks["phase"].dropna().unique() if _arrives_as_shear(phase)]
    wave = pd.Categorical.from_codes(picks["phase"].isin(shear).astype(int), ["P", "S"])
    branch = picks["phase"].astype(object).map(_BRANCH_OF).fillna(pd.Series(np.asarray(wave), picks.index))
    return picks.assign(wave=wave, branch=branch)


def residual_limit_s(picks: pd.DataFrame) -> float:
    """A scale that holds the bulk of the picks used, and that no blunder stretches."""
    size_s = picks["residual_s"].abs()
    bulk_s = (size_s[picks["used"]] if picks["used"].any() else size_s).quantile(0.85, interpolation="lower")
    return float(max(0.01, 1.15 * size_s[size_s <= 4 * bulk_s].max()))


def _look(branch: str) -> dict[str, Any]:
    return dict(zip(("marker", "color"), BRANCHES[branch], strict=True))


def draw_picks(axes: Axes, picks: pd.DataFrame, against: str, limit_s: float) -> list[Artist]:
    """Plot residuals, hollow where not used. Returns the legend's entries."""
    entries: list[Artist] = []
    beyond = picks["residual_s"].abs() > limit_s
    for (branch, unused), these in picks[~beyond].groupby(["branch", ~picks["used"]], observed=True):
        marker, colour = BRANCHES[branch]
        look: dict[str, Any] = {
            "marker": marker,
            "ms": 3.8 if len(picks) < 150 else 2.8,
            "ls": "",
            "mew": 0.7 if unused else 0.3,
        }
        look |= {"mfc": "none", "mec": colour} if unused else {"mfc": colour, "mec": "white"}
        axes.plot(these[against], these["residual_s"], clip_on=False, **look)
        entries.append(style.key(tr("{wave}, not used", wave=branch) if unused else branch, **look))
    if beyond.any():
        look = {"marker": "x", "ms": 4.5, "ls": "", "color": style.GREY, "clip_on": False}
        axes.plot(picks.loc[beyond, against], np.sign(picks.loc[beyond, "residual_s"]) * limit_s, **look)
        entries.append(style.key(tr("Off the scale"), **look))
    axes.axhline(0, color=style.GREY, lw=0.6, zorder=1)
    axes.set_ylim(-limit_s, limit_s)
    return entries


def _arrives_as_shear(phase: str) -> bool:
    return phase.rfind("S") > phase.rfind("P") or phase in ("Lg", "s")


def _draw_cloud(
    axes: Axes,
    points: pd.DataFrame,
    look: dict[str, Any],
    limits: tuple[float, float],
    may_shade: bool,
    scale: float,
) -> None:
    (x, residual_s), (end, limit_s) = points.to_numpy(float).T, limits
    if len(points) < DENSITY_FROM or not may_shade:
        size_pt, every = scale * (3.2 if len(points) < 300 else 2.2), 1 + len(points) // DENSITY_FROM
        axes.plot(x[::every], residual_s[::every], ms=size_pt, mew=0, ls="", alpha=0.6, **look)
    else:
        shades = LinearSegmentedColormap.from_list("density", ["white", look["color"]])
        window = [[0, end], [-limit_s, limit_s]]
        axes.hist2d(x, residual_s, (90, 60), range=window, cmap=shades, norm=LogNorm(0.4), rasterized=True)
    axes.axhline(0, color=style.GREY, lw=0.6)
    axes.set(xlim=(0, end), ylim=(-limit_s, limit_s))


def _draw_median(axes: Axes, picks: pd.DataFrame, against: str, end: float) -> None:
    bins = picks[[against, "residual_s"]].groupby(picks[against] // (end / 24))
    medians = bins.median().where(bins.size() >= 10).reindex(np.arange(24.0))
    axes.plot(medians[against], medians["residual_s"], color=style.INK, lw=1.2, marker=".", ms=2.5)
