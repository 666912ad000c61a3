"""How a catalogue's events are drawn, the same on every map and section."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.descriptions import size_of
from arrayloc.data.result import Result
from arrayloc.report import rows, style
from arrayloc.report.language import tr

DEPTH_COLOURS = colormaps["viridis_r"]
UNMEASURED = ("not-resolved", "fixed")
RASTER_FROM = 5000  # more dots than this would make a PDF or SVG slow to open
LARGEST_PT = 15.0
UNLINKED: dict[str, Any] = {"marker": "x", "color": style.VERMILION}


def events_of(result: Result) -> pd.DataFrame:
    """The located events, with the `magnitude` to draw, and `has_depth` where the picks gave one.

    `is_unlinked` marks those that a relocation left where they were.
    """
    events = rows.located(result)
    has_depth = ~events["depth_method"].isin(UNMEASURED) & events["depth_km"].notna()
    is_unlinked: Any = False
    if rows.is_relocation(result):
        is_unlinked = events["cluster"].isna()
        has_depth |= events["relative_depth_error_km"].notna()  # its neighbours give it one
    return events.assign(magnitude=size_of(events), has_depth=has_depth, is_unlinked=is_unlinked)


class Dots:
    """Colour for depth and size for magnitude, scaled to one catalogue."""

    def __init__(self, events: pd.DataFrame, shrink: float = 1, compared: pd.DataFrame | None = None) -> None:
        self._events = events
        tables = [events] if compared is None else [events, compared]
        depths_km = [each.loc[each["has_depth"], "depth_km"].to_numpy(float) for each in tables]
        depth_km = np.concatenate(depths_km)
        tail = 0.02 if len(depth_km) > 50 else 0
        low_km, high_km = np.quantile(depth_km, [tail, 1 - tail]) if len(depth_km) else (0, 20)
        spare_km = max(0, 1 - (high_km - low_km)) / 2
        self.colours = ScalarMappable(Normalize(low_km - spare_km, high_km + spare_km), DEPTH_COLOURS)
        beyond = int((depth_km < low_km - spare_km).any()) + 2 * int((depth_km > high_km + spare_km).any())
        self.extend = ("neither", "min", "max", "both")[beyond]

        self._usual_pt = np.sqrt(max(0.6, min(45, 450 / np.sqrt(len(events))) * shrink))
        self._magnitudes = known = events["magnitude"].dropna()
        self._is_sized = known.nunique() > 1
        if self._is_sized:
            span = max(known.max() - known.median(), 0.1)
            self._growth = min(1.6, (LARGEST_PT * np.sqrt(shrink) / self._usual_pt) ** (1 / span))

    def diameter_pt(self, magnitude: Any) -> Floats:
        if not self._is_sized:
            return np.full(len(magnitude), self._usual_pt)
        above = np.nan_to_num(np.asarray(magnitude, dtype=float) - self._magnitudes.median(), nan=-9)
        return self._usual_pt * np.maximum(self._growth**above, 0.4)

    def draw(self, axes: Axes, xy: Floats, events: pd.DataFrame, shown: Flags) -> None:
        size_pt, has_depth = self.diameter_pt(events["magnitude"]), events["has_depth"].to_numpy(bool)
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
        if len(these := order[(shown & ~has_depth)[order]]):
            hollow: dict[str, Any] = {"fc": "none", "ec": style.GREY, "lw": min(0.7, self._usual_pt / 6)}
            axes.scatter(xy[these, 0], xy[these, 1], s=size_pt[these] ** 2, gid="no-depth", **hollow, **look)
        if len(these := order[(shown & has_depth)[order]]):
            fill = self.colours.to_rgba(events["depth_km"].to_numpy(float)[these])
            edge: dict[str, Any] = {"edgecolors": style.INK, "linewidths": 0.25 * (size_pt[these] > 2.5)}
            area_pt2 = size_pt[these] ** 2
            axes.scatter(xy[these, 0], xy[these, 1], s=area_pt2, c=fill, gid="events", **edge, **look)

    def legend(self) -> list[Artist]:
        look: dict[str, Any] = {
            "marker": "o",
            "mfc": DEPTH_COLOURS(0.4),
            "mec": style.INK,
            "mew": 0.3,
            "ls": "",
        }
        entries: list[Artist] = []
        has_depth = self._events["has_depth"][~self._events["is_unlinked"]]
        if self._is_sized:
            low, high = self._magnitudes.min(), self._magnitudes.max()
            whole = np.arange(np.ceil(low), high + 0.01)[::-1]
            marks = whole[:: 1 + len(whole) // 6][::-1] if len(whole) > 1 else np.array([low, high])
            for magnitude, size_pt in zip(marks, self.diameter_pt(marks), strict=True):
                entries.append(style.key(f"M {round(magnitude, 2) + 0:g}", ms=size_pt, **look))
            if count := len(self._events) - len(self._magnitudes):
                label = tr("No magnitude ({count:,})", count=count)
                entries.append(style.key(label, ms=self.diameter_pt([np.nan])[0], **look))
        elif count := int(has_depth.sum()):
            entries.append(style.key(tr("Epicentre ({count:,})", count=count), ms=5, **look))
        if count := int((~has_depth).sum()):
            label = tr("Depth not resolved, or fixed ({count:,})", count=count)
            entries.append(style.key(label, ms=5, **look | {"mfc": "none", "mec": style.GREY, "mew": 0.7}))
        if count := int(self._events["is_unlinked"].sum()):
            entries.append(style.key(tr("Not relocated ({count:,})", count=count), ms=4, ls="", **UNLINKED))
        return entries
