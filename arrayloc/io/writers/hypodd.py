"""The phase file of hypoDD's ph2dt, and the station file that goes with it."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import StationCodes
from arrayloc.data.notes import note
from arrayloc.data.phases import WAVE_OF
from arrayloc.io.writers.export import Export, ExportedEvent, prior_weight
from arrayloc.io.writers.fields import last_part, rounded, seconds, shorter_codes, write_lines
from arrayloc.io.writers.log import Log

_STATION = r"[A-Za-z0-9][A-Za-z0-9._-]{0,6}"
_MAY_BE_LATER = (phases.PG, phases.PB, phases.SG, phases.SB)


def write(export: Export, path: Path, log: Log) -> None:
    known = pd.DataFrame(columns=["station"]) if export.stations is None else export.stations
    sites = sites_of(export.arrivals, known)
    fitted = station_names(sites.values(), log)
    write_lines(_events(export, {code: fitted.get(site, "") for code, site in sites.items()}, log), path)
    if len(known):
        used = known[known["station"].isin(list(fitted))].drop_duplicates("station", keep="last")
        lines = (
            f"{fitted[row.station]:7} {row.latitude:10.6f} {row.longitude:11.6f} {row.elevation_m:7.1f}"
            for row in used.fillna({"elevation_m": 0.0}).itertuples()
        )
        write_lines(lines, path.with_name(f"{path.name}.station.dat"))


def sites_of(arrivals: pd.DataFrame, stations: pd.DataFrame) -> dict[str, str]:
    """Two spellings of one station must become one code, since hypoDD pairs picks by it."""
    lookup = StationCodes(stations["station"])
    return {
        code: matches[0] if len(matches := lookup.matches(code)) == 1 else code
        for code in arrivals["station"].unique()
    }


def event_numbers(event_ids: Iterable[str], log: Log) -> dict[str, str]:
    return log.fitted("event", event_ids, r"0|[1-9][0-9]{0,8}", "{}", last_part)


def station_names(sites: Iterable[str], log: Log) -> dict[str, str]:
    return log.fitted("station", filter(None, sites), _STATION, "Z{:04}", shorter_codes)


def _events(export: Export, stations: dict[str, str], log: Log) -> Iterator[str]:
    ids = event_numbers(export.events["event_id"], log)
    for event in export.each_event(log):
        origin = event.preferred
        if origin is None or math.isnan(origin.depth_km):
            log.event_left_out(event.id, note("no-hypocentre", "no hypocentre"))
            continue
        time = rounded(origin.time, 3)
        # The format's mark for an error that is not known is 0. ph2dt's own fields overflow beyond these.
        errors = (min(origin.ellipse_major_km, 999), min(origin.depth_error_km, 999), min(origin.rms_s, 99))
        yield (
            f"# {time.year} {time.month:2} {time.day:2} {time.hour:2} {time.minute:2} {seconds(time):6.3f}"
            f" {origin.latitude:9.5f} {origin.longitude:10.5f} {origin.depth_km:7.3f} {event.magnitude:5.2f} "
            + " ".join(f"{error if math.isfinite(error) else 0:6.3f}" for error in errors)
            + f" {ids[event.id]:>9}"
        )
        for (station, wave), pick in _first_arrivals(event, stations, log).items():
            if (
                pick.uncertainty_s > 0
                or math.isfinite(pick.backazimuth_deg)
                or math.isfinite(pick.slowness_s_deg)
            ):
                said = note("no-error-field", "written without the error, bearing or slowness that was given")
                log.pick_changed(pick, "", said)
            if phases.phase_code(pick.input_phase) in _MAY_BE_LATER:
                said = note(
                    "written-as-first", "written as plain P or S, which hypoDD takes as the first arrival"
                )
                log.pick_changed(pick, wave, said)
            travel_s = (pick.time.value - time.value) / NS_PER_S
            yield f"{station:7} {travel_s:9.3f} {max(prior_weight(pick), 0.001):6.3f} {wave}"


def _first_arrivals(event: ExportedEvent, stations: dict[str, str], log: Log) -> dict[tuple[str, str], Any]:
    first: dict[tuple[str, str], Any] = {}
    for pick in sorted(event.picks, key=lambda pick: pick.time):
        wave = WAVE_OF.get(phases.phase_code(pick.phase))
        if prior_weight(pick) == 0:
            log.pick_left_out(
                pick, note("weightless-in-ph2dt", "weight 0, which ph2dt would average with another's")
            )
        elif wave is None or first.setdefault((stations[pick.station], wave), pick) is not pick:
            log.pick_left_out(
                pick, note("only-first-p-and-s", "hypoDD takes only a station's first P and first S")
            )
    return first
