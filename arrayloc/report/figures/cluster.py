"""The dense cluster that a map of the whole catalogue shows as a blot."""

from dataclasses import replace

import numpy as np

from arrayloc.data.geodesy import centre_of, distance_azimuth
from arrayloc.report import rows
from arrayloc.report.figures.catalogue import bulk_of
from arrayloc.report.language import tr
from arrayloc.result import Result, with_figures

FEWEST_EVENTS = 30
CLUSTER_SHARE = 0.2  # of the catalogue's reach


def main_cluster(result: Result) -> Result | None:
    """The result cut down to a tight cluster that holds most of its events, if there is one."""
    events = rows.located(result)
    if len(events) < 2 * FEWEST_EVENTS:
        return None
    near = np.ones(len(events), dtype=bool)
    for _ in range(4):
        centre = centre_of(events.latitude[near], events.longitude[near])
        distance_km = distance_azimuth(*centre, events.latitude, events.longitude)[0]
        near = distance_km <= np.median(distance_km)
    radius_km, bulk = 4 * np.median(distance_km), bulk_of(events)
    if radius_km >= CLUSTER_SHARE * distance_azimuth(*centre, bulk.latitude, bulk.longitude)[0].max():
        return None
    members = events[distance_km <= radius_km]
    title = tr("Main cluster: {count:,} of {total:,} events", count=len(members), total=len(events))
    if result.provenance.get("title"):
        title += f"  ·  {tr(result.provenance['title'])}"
    arrivals = result.arrivals[result.arrivals["event_id"].isin(members["event_id"])]
    # These two settings are for the main map.
    look = result.settings.figures.model_copy(update={"extent": None, "sections": ()})
    cut = replace(result, events=members, arrivals=arrivals, provenance=result.provenance | {"title": title})
    return with_figures(cut, look)
