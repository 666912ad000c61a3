"""Every station's record in order of distance, with the onsets that were read and those predicted."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arrayloc.data.evidence import RecordSection
from arrayloc.data.phases import WAVE_OF, phase_code
from arrayloc.report import rows, style
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

COLOURS = {"P": style.BLUE, "S": style.VERMILION}
# The name, colour and offset in rows of each component.
COMPONENTS = (("Vertical", style.INK, -0.2), ("Horizontal", "#8C8C8C", 0.2))
MOST_LABELS = 60
_MARGINS_IN = 0.6


def record_section(result: Result, event_id: str, page: int = 0) -> Figure:
    """Rows are evenly spaced, so that stations at one distance, as an array's are, do not hide each other."""
    sections = result.details[event_id].sections
    section, n_rows = sections[page], len(sections[page].stations)
    row_in = min(0.55, 7.8 / n_rows)
    figure = Sheet.of(result, "Record section", event_id)
    (axes,) = figure.panels(1, 1, _MARGINS_IN + row_in * max(n_rows, 2), stacks=False)
    entries = _draw_traces(axes, section) + _draw_onsets(axes, _onsets(result, event_id, section), row_in)
    part = tr("Part {n} of {total}", n=page + 1, total=len(sections)) if len(sections) > 1 else ""
    style.label_axes(axes, "Time after the model's first P (s)", title=part)
    axes.set(xlim=section.after_p_s[[0, -1]], ylim=(n_rows - 0.3, -0.7))
    named = section.stations.iloc[:: math.ceil(n_rows / MOST_LABELS)]
    labels = [
        f"{style.plain(one.station, 9)}  {one.distance_km:.{int(one.distance_km < 100)}f} km"
        for one in named.itertuples()
    ]
    axes.set_yticks(named.index, labels, size=style.SMALL_PT)
    return figure.finished(entries)


def _draw_traces(axes: Axes, section: RecordSection) -> list[Artist]:
    outlines = np.where(section.outlines == -128, np.nan, section.outlines / 127)
    is_there = np.asarray(np.isfinite(outlines).any(axis=(2, 3)))
    time_s = section.after_p_s
    for row, component in np.argwhere(is_there):
        _, colour, offset = COMPONENTS[component]
        level, height = (row + offset, 0.3) if is_there[row].all() else (row, 0.5)
        least, greatest = level - height * outlines[row, component]
        axes.fill_between(time_s, least, greatest, color=colour, lw=0.3, gid=f"trace-{row}-{component}")
    drawn = zip(COMPONENTS, is_there.sum(axis=0), strict=True)
    return [style.key(name, color=colour, lw=1) for (name, colour, _), is_drawn in drawn if is_drawn]


def _onsets(result: Result, event_id: str, section: RecordSection) -> pd.DataFrame:
    """Each row's P and S: read_s, predicted_s and used. A pick's own prediction has its corrections too."""
    stations = section.stations.reset_index(names="row")
    picks = rows.of_event(result.arrivals, event_id)
    codes = np.append(result.stations["station"].to_numpy(str), "")[rows.sites_of(result, picks)]
    picks = picks.assign(station=codes).merge(stations, on="station")
    names = zip(picks["phase"], picks["input_phase"], strict=True)
    waves = [
        WAVE_OF.get(phase_code(str(given if pd.isna(taken) or not taken else taken)))
        for taken, given in names
    ]
    read_s = (picks["time"] - rows.solution(result, event_id)["time"]).dt.total_seconds() - picks["p_s"]
    picks = picks.assign(
        wave=np.array(waves, object), read_s=read_s, predicted_s=read_s - picks["residual_s"]
    )
    first_s = {"P": 0.0, "S": stations["s_s"] - stations["p_s"]}
    firsts = pd.concat(stations.assign(wave=wave, predicted_s=s, used=True) for wave, s in first_s.items())
    known = picks.dropna(subset="predicted_s").set_index(["row", "wave"]).index
    firsts = firsts[~firsts.set_index(["row", "wave"]).index.isin(known)]
    return pd.concat([picks[["row", "wave", "read_s", "predicted_s", "used"]], firsts])


def _draw_onsets(axes: Axes, onsets: pd.DataFrame, row_in: float) -> list[Artist]:
    entries: list[Artist] = []
    for wave, colour in COLOURS.items():
        own = onsets[onsets["wave"] == wave]
        read: dict[str, Any] = {"marker": "|", "mew": 1.3, "color": colour, "ls": ""}
        predicted: dict[str, Any] = {"marker": "^", "mfc": "white", "mew": 0.8, "color": colour, "ls": ""}
        used, size_pt = own[own["used"] & own["read_s"].notna()], float(np.clip(20 * row_in, 3, 6))
        axes.plot(used["read_s"], used["row"], ms=62 * row_in, gid=f"{wave}-read", **read)
        axes.plot(own["predicted_s"], own["row"] + 0.4, ms=size_pt, gid=f"{wave}-predicted", **predicted)
        entries += [
            style.key(f"{wave} read", ms=9, **read),
            style.key(f"{wave} predicted", ms=5, **predicted),
        ]
    if len(unused := onsets[~onsets["used"] & onsets["wave"].notna()]):
        cross: dict[str, Any] = {"marker": "x", "ms": 5, "mew": 1.2, "color": style.PURPLE, "ls": ""}
        axes.plot(unused["read_s"], unused["row"], gid="unused", **cross)
        entries.append(style.key("Read, but not used", **cross))
    return entries
