"""How a catalogue's events are drawn, the same on every map and section."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.descriptions import size_of
from arrayloc.report import rows, style
from arrayloc.report.language import tr
from arrayloc.result import Result

DEPTH_COLOURS = colormaps["viridis_r"]
TIME_COLOURS = colormaps["plasma_r"]
RASTER_FROM = 5000  # more dots than this would make a PDF or SVG slow to open
LARGEST_PT, STAR_PT = 11.0, 15.0
MOST_STARS = 3
STAR: dict[str, Any] = {"marker": "*", "c": "#E31A1C", "edgecolors": style.INK, "linewidths": 0.5}
_FEW_RESOLVED = 0.25
UNLINKED: dict[str, Any] = {"marker": "x", "color": style.VERMILION}


def events_of(result: Result) -> pd.DataFrame:
    """The located events, with the `magnitude` to draw, and `has_depth` where the picks gave one.

    `is_unlinked` marks those that a relocation left where they were.
    """
    events = rows.located(result)
    has_depth = ~events["depth_method"].isin(rows.UNMEASURED) & events["depth_km"].notna()
    is_unlinked: Any = False
    if rows.is_relocation(result):
        is_unlinked = events["cluster"].isna()
        has_depth |= events["relative_depth_error_km"].notna()  # its neighbours give it one
    given = events.reindex(columns=["magnitude", "magnitude_type"])
    kind = (
        given["magnitude_type"]
        .astype(object)
        .fillna("")
        .replace("", "M")
        .where(given["magnitude"].notna(), "ML")
    )
    return events.assign(
        magnitude=size_of(events), size_type=kind, has_depth=has_depth, is_unlinked=is_unlinked
    )


def days_of(events: pd.DataFrame) -> Floats:
    return np.asarray(dates.date2num(events["time"].dt.tz_localize(None).to_numpy()))


def largest_of(events: pd.DataFrame) -> pd.DataFrame:
    """Up to three that stand out from a catalogue, the largest first."""
    sized = events.dropna(subset="magnitude")
    if len(sized) < 5:
        return sized.iloc[:0]
    top = sized.nlargest(MOST_STARS, "magnitude")
    least = max(top["magnitude"].iloc[0] - 0.75, sized["magnitude"].median() + 0.5)
    return top[top["magnitude"] >= least]


def size_label(event: Any) -> str:
    return f"{style.plain(event.size_type, 6)} {event.magnitude:.1f}"


class Dots:
    """Colour for depth or time, and size for magnitude, scaled to one catalogue. The largest are stars."""

    def __init__(
        self,
        events: pd.DataFrame,
        shrink: float = 1,
        compared: pd.DataFrame | None = None,
        colour_by: str = "depth",
    ) -> None:
        self._events, self._stars = events, largest_of(events).index
        self._star_pt = STAR_PT * max(np.sqrt(shrink), 0.7)
        is_mostly_open = events["has_depth"].mean() < _FEW_RESOLVED and len(events) >= 20
        has_span = events["time"].nunique() > 1
        self.by_time = has_span and (colour_by == "time" or (colour_by == "auto" and is_mostly_open))
        if self.by_time:
            day = days_of(events)
            self.colours = ScalarMappable(Normalize(day.min(), day.max()), TIME_COLOURS)
            self._extend = "neither"
        else:
            self._scale_depths([events] if compared is None else [events, compared])

        self._usual_pt = np.sqrt(max(0.6, min(45, 330 / np.sqrt(len(events))) * shrink))
        self._magnitudes = known = events["magnitude"].dropna()
        self._is_sized = known.nunique() > 1
        if self._is_sized:
            span = max(known.max() - known.median(), 0.1)
            self._growth = min(1.6, (LARGEST_PT * np.sqrt(shrink) / self._usual_pt) ** (1 / span))

    def _scale_depths(self, tables: list[pd.DataFrame]) -> None:
        depth_km = np.concatenate(
            [each.loc[each["has_depth"], "depth_km"].to_numpy(float) for each in tables]
        )
        tail = 0.02 if len(depth_km) > 50 else 0
        low_km, high_km = np.quantile(depth_km, [tail, 1 - tail]) if len(depth_km) else (0, 20)
        spare_km = max(0, 1 - (high_km - low_km)) / 2
        self.colours = ScalarMappable(Normalize(low_km - spare_km, high_km + spare_km), DEPTH_COLOURS)
        beyond = int((depth_km < low_km - spare_km).any()) + 2 * int((depth_km > high_km + spare_km).any())
        self._extend = ("neither", "min", "max", "both")[beyond]

    def add_bar(self, make: Callable[..., Any]) -> None:
        """`make` takes the colours and a label, and gives a colour bar, if any dot has a colour."""
        if self.by_time:
            bar = make(self.colours, tr("Time (UTC)"))
            is_upright = bar.orientation == "vertical"
            style.date_ticks(bar.long_axis, bar.vmin, bar.vmax, 4 if is_upright else 2.4)
            if is_upright:
                bar.ax.tick_params(labelrotation=90)
                for label in bar.ax.get_yticklabels():
                    label.set(va="center", multialignment="center")
        elif self._events["has_depth"].any():
            bar = make(self.colours, tr("Depth (km)"), extend=self._extend)
            if bar.orientation == "vertical":
                bar.ax.invert_yaxis()

    def diameter_pt(self, magnitude: Any) -> Floats:
        if not self._is_sized:
            return np.full(len(magnitude), self._usual_pt)
        above = np.nan_to_num(np.asarray(magnitude, dtype=float) - self._magnitudes.median(), nan=-9)
        return self._usual_pt * np.maximum(self._growth**above, 0.4)

    def draw(self, axes: Axes, xy: Floats, events: pd.DataFrame, shown: Flags) -> None:
        size_pt, has_depth = self.diameter_pt(events["magnitude"]), events["has_depth"].to_numpy(bool)
        is_coloured = has_depth | self.by_time
        fill = self.colours.to_rgba(days_of(events) if self.by_time else events["depth_km"].to_numpy(float))
        if (is_star := shown & events.index.isin(self._stars)).any():
            at = np.flatnonzero(is_star)[np.argsort(size_pt[is_star], kind="stable")]
            axes.scatter(
                xy[at, 0], xy[at, 1], s=self._star_pt**2, gid="largest", zorder=4.5, clip_on=False, **STAR
            )
        # Among few, a large dot must not hide a small one; among many, a large one must not be buried.
        order = np.argsort(size_pt if len(events) > 300 else -size_pt, kind="stable")
        look: dict[str, Any] = {"rasterized": len(events) > RASTER_FROM, "zorder": 2.5}
        is_unlinked = events["is_unlinked"].to_numpy(bool)
        if (crossed := shown & is_unlinked).any():
            cross: dict[str, Any] = (
                UNLINKED | look | {"s": max(self._usual_pt, 2.5) ** 2, "lw": 0.6, "zorder": 2.6}
            )
            axes.scatter(xy[crossed, 0], xy[crossed, 1], gid="not-relocated", **cross)
        shown = shown & ~is_unlinked
        if len(these := order[(shown & ~is_coloured)[order]]):
            hollow: dict[str, Any] = {"fc": "none", "ec": style.GREY, "lw": min(0.7, self._usual_pt / 6)}
            axes.scatter(xy[these, 0], xy[these, 1], s=size_pt[these] ** 2, gid="no-depth", **hollow, **look)
        if len(these := order[(shown & is_coloured)[order]]):
            edge: dict[str, Any] = {"edgecolors": style.INK, "linewidths": 0.25 * (size_pt[these] > 2.5)}
            area_pt2 = size_pt[these] ** 2
            axes.scatter(xy[these, 0], xy[these, 1], s=area_pt2, c=fill[these], gid="events", **edge, **look)

    def legend(self) -> list[Artist]:
        look: dict[str, Any] = {
            "marker": "o",
            "mfc": self.colours.cmap(0.5),
            "mec": style.INK,
            "mew": 0.3,
            "ls": "",
        }
        entries: list[Artist] = []
        has_depth = self._events["has_depth"][~self._events["is_unlinked"]] | self.by_time
        if self._is_sized:
            low, high = self._magnitudes.min(), self._magnitudes.max()
            whole = np.arange(np.ceil(low), high + 0.01)[::-1]
            marks = whole[:: 1 + len(whole) // 6][::-1] if len(whole) > 1 else np.array([low, high])
            for magnitude, size_pt in zip(marks, self.diameter_pt(marks), strict=True):
                entries.append(style.key(f"M {round(magnitude, 2) + 0:g}", ms=size_pt, **look))
            if count := len(self._events) - len(self._magnitudes):
                label = tr("No magnitude ({count:,})", count=count)
                entries.append(style.key(label, ms=self.diameter_pt([np.nan])[0], **look))
            if len(self._stars):
                star = {"marker": "*", "mfc": STAR["c"], "mec": style.INK, "mew": 0.5, "ls": ""}
                entries.append(style.key(tr("Largest"), ms=0.8 * self._star_pt, **star))
        elif count := int(has_depth.sum()):
            entries.append(style.key(tr("Epicentre ({count:,})", count=count), ms=5, **look))
        if count := int((~has_depth).sum()):
            label = tr("Depth not resolved, or fixed ({count:,})", count=count)
            entries.append(
                style.key(
                    label, ms=5, **look | {"mfc": "none", "mec": style.GREY, "mew": 0.7, "gid": "no-depth"}
                )
            )
        if count := int(self._events["is_unlinked"].sum()):
            entries.append(style.key(tr("Not relocated ({count:,})", count=count), ms=4, ls="", **UNLINKED))
        return entries
