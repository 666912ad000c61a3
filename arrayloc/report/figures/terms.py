"""The map of what was added to the tables' times at each station."""

import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from arrayloc.report import rows, style
from arrayloc.report.figures.catalogue import bulk_of
from arrayloc.report.figures.dots import events_of
from arrayloc.report.figures.residuals import with_residuals
from arrayloc.report.language import tr
from arrayloc.report.maps.chart import Chart, slots
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

LEAST_TERM_S = 0.01
MOST_NAMED = 30


def has_terms(result: Result) -> bool:
    return "correction_s" in result.arrivals and bool(
        _terms(result)["correction_s"].abs().max() >= LEAST_TERM_S
    )


def term_map(result: Result) -> Figure:
    """Each station's median correction, for P and for S."""
    terms, events = _terms(result), bulk_of(events_of(result))
    places = pd.concat([events, bulk_of(terms.drop_duplicates("site"))])
    frame = MapFrame.around(places.latitude, places.longitude, least_half_width_km=0.5)
    waves = list(terms.groupby("wave", observed=True))
    size_s = terms["correction_s"].abs()
    limit_s = max(size_s.quantile(0.97, interpolation="higher"), LEAST_TERM_S)
    colours = ScalarMappable(Normalize(-limit_s, limit_s), "RdBu_r")

    sheet = Sheet.of(result, "Station corrections")
    places_in = slots(sheet, len(waves), colour_bar=True)
    first = Chart(sheet, frame, places_in[0], is_titled=True)
    charts = [first, *map(first.partner, places_in[1:])]
    event_xy_m = frame.project_m(events.latitude, events.longitude)[:: 1 + len(events) // 3000]
    for chart, (wave, these) in zip(charts, waves, strict=True):
        chart.draw_ground(relief=False)
        chart.axes.plot(*event_xy_m.T, "o", ms=1.5, mew=0, color=style.GREY, zorder=2)
        xy_m = frame.project_m(these.latitude, these.longitude)
        size_pt, fill = 6.5 if len(these) <= 60 else 5, colours.to_rgba(these["correction_s"].to_numpy(float))
        look = {"marker": "^", "edgecolors": style.INK, "linewidths": 0.4, "zorder": 3}
        chart.axes.scatter(*xy_m.T, s=size_pt**2, c=fill, gid=f"terms-{wave}", **look)
        chart.keep_clear(xy_m, size_pt / 2)
        if chart is first:
            chart.scale_bar()
        if len(these) <= MOST_NAMED:
            chart.label(xy_m, [style.plain(name, 24) for name in these.station], gap_pt=4.5)
        outside = int((~frame.holds(xy_m)).sum())
        title = tr("{wave}: {count:,} stations", wave=wave, count=len(these))
        chart.title(title + (tr(" ({count:,} off the map)", count=outside) if outside else ""))
    extend = "both" if size_s.max() > limit_s else "neither"
    charts[-1].colour_bar(colours, tr("Median correction (s)"), extend=extend)
    first.legend.append(style.key(tr("Epicentre"), marker="o", ms=2.5, mew=0, color=style.GREY, ls=""))
    return first.finish(
        [
            tr(
                "Sum of the corrections from past events, elevation and ellipticity. Positive means a"
                " later arrival."
            )
        ]
    )


def _terms(result: Result) -> pd.DataFrame:
    columns = ["event_id", "station", "phase", "distance_km", "azimuth_deg", "residual_s", "correction_s"]
    picks = with_residuals(result.arrivals.loc[result.arrivals["used"], columns])
    by_site = picks.assign(site=rows.sites_of(result, picks)).groupby(["site", "wave"], observed=True)
    terms = by_site["correction_s"].median().dropna().reset_index()
    places = result.stations[["station", "latitude", "longitude"]].reset_index(drop=True)
    return terms.join(places, on="site", how="inner")
