"""Event passes that use what was learnt: the arrays' errors, the local refit and station corrections."""

import numpy as np
import pandas as pd

from arrayloc.array.calibration import Arrivals
from arrayloc.array.history import BEARING_RESIDUAL, SLOWNESS_RESIDUAL, ArrayHistory
from arrayloc.catalogue.bearings import waves_of
from arrayloc.catalogue.refit import summarise
from arrayloc.catalogue.regional import LocalCorrections
from arrayloc.catalogue.station_corrections import AveragingRule
from arrayloc.data.arrays import Ints
from arrayloc.data.bulletin import time_ns
from arrayloc.data.evidence import RefitSummary
from arrayloc.data.findings import SWITCHED_OFF, Counts, Findings, Summary, skip
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.notes import clauses, count, note, skipped, with_aside
from arrayloc.network.corrections import corrected, with_array_readings, with_station_corrections
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.residual_tables import array_readings
from arrayloc.settings import Settings


def calibrate_bearings(
    solved: LocatedBatch, history: ArrayHistory, settings: Settings
) -> tuple[LocatedBatch, Findings]:
    """Take the learnt bias off the picks' bearings and slownesses, and give them the learnt error."""
    bulletin, read, groups = solved.bulletin, array_readings(solved), []
    picks = bulletin.picks.iloc[read["pick"]]
    read = read.assign(wave=waves_of(picks["phase"]), arrival_ns=time_ns(picks["time"]))
    for (site, is_bearing, wave), own in read.groupby(["site", "is_bearing", "wave"]):
        code, *place = bulletin.stations.iloc[site][["station", "latitude", "longitude"]]
        column = BEARING_RESIDUAL if is_bearing else SLOWNESS_RESIDUAL
        if learnt := history.learnt(history.site_of_station(code, *place), wave, column):
            groups.append((own, place, learnt))
    for _ in range(2 if groups else 0):  # the bias is that of the place that the event then leaves
        mended = []
        for own, (latitude, longitude), learnt in groups:
            source = solved.origins.solutions[own["event"].to_numpy()]
            distance_km, towards_deg = distance_azimuth(
                latitude, longitude, source["latitude"], source["longitude"]
            )
            event_ids = bulletin.event_ids[own["event"]]
            arrivals = Arrivals(event_ids, own["arrival_ns"].to_numpy(), towards_deg, distance_km)
            usual = own["reading_error"].to_numpy()
            bias, error = learnt.at(arrivals, np.where(own["error_is_stated"], usual, np.nan), usual)
            value = own["value"] - bias
            mended.append(own.assign(value=value.mask(own["is_bearing"], value % 360), reading_error=error))
        solved = with_array_readings(solved, pd.concat(mended), settings)
    events = np.unique([event for own, *_ in groups for event in own["event"]]).astype(int)
    return solved, Findings("array calibration", events, counts={"corrected": len(events)})


def bearings_summary(counts: Counts, settings: Settings) -> Summary:
    events = count(counts["corrected"], "event")
    said = note("bearings-calibrated", "applied to the back-azimuths in the picks of {events}", events=events)
    return Summary(said if counts["corrected"] else "")


def local_refit(
    solved: LocatedBatch, past: LocalCorrections, settings: Settings, shown: Ints
) -> tuple[LocatedBatch, Findings]:
    if not past.rounds:
        return solved, skip("local refit", _why_no_times(past))
    local, is_on = past.rounds[0].refit, settings.history.refit != "off"
    solved, events = corrected(solved, (local,), local.history.own_origins, 2 * is_on, settings)
    if not is_on:
        return solved, skip("local refit", SWITCHED_OFF)
    solutions, located = solved.origins.solutions, solved.located
    centres = local.centres(solutions["latitude"], solutions["longitude"])
    refits = {
        event: summarise(refit, local.history, event in events)
        for event in np.intersect1d(shown, located).tolist()
        if (refit := local.at(centres[event]))
    }
    counts = {
        "corrected": len(events),
        "located": len(located),
        "fitted": len(events) > 0 or any(map(local.at, np.unique(centres[located], axis=0))),
        "found": next((describe(refit) for refit in refits.values() if refit.applied), ""),
    }
    details = {event: {"refit": refit} for event, refit in refits.items()}
    return solved, Findings("local refit", events, counts=counts, details=details)


def refit_summary(counts: Counts, settings: Settings) -> Summary:
    no_better = note(
        "refit-no-better",
        "the refit did not reduce the residuals of the past events that were left out as a test",
    )
    too_few = note(
        "refit-too-few", "too few past events lie within {deg:g}°", deg=settings.history.radius_deg
    )
    return _applied(counts, no_better if counts["fitted"] else too_few)


def station_corrections(
    solved: LocatedBatch, past: LocalCorrections, correction_round: int, settings: Settings
) -> tuple[LocatedBatch, Findings]:
    """`correction_round` is which of the past's rounds to use."""
    if not past.rounds:
        return solved, skip("station terms", _why_no_times(past))
    refit, stations = past.rounds[0]
    if stations is None:
        return solved, skip("station terms", SWITCHED_OFF)
    found = describe_terms(stations.rule)
    if not stations.applies:
        why = note(
            "terms-no-better",
            "the station corrections did not reduce the residuals of the past events in a"
            " cross-validation ({found})",
            found=found,
        )
        return solved, skip("station terms", why)
    local, n_rounds = past.of_round(correction_round), 1 if past.is_self_calibrated else 3
    solved, events = corrected(solved, local, refit.history.own_origins, n_rounds, settings)
    events = np.intersect1d(events, with_station_corrections(solved))
    counts = {"corrected": len(events), "located": len(solved.located), "found": found}
    return solved, Findings("station terms", events, counts=counts)


def terms_summary(counts: Counts, settings: Settings) -> Summary:
    radius_deg = settings.history.radius_deg
    return _applied(
        counts,
        note("terms-none-near", "no past event within {deg:g}° has picks at these stations", deg=radius_deg),
    )


def describe(refit: RefitSummary) -> str:
    velocities = "".join(
        f"{curve.phase} {curve.base_velocity_km_s:.3f} → {curve.refit_velocity_km_s:.3f} km/s, "
        for curve in refit.curves
        if curve.phase in ("Pg", "Pn") and np.isfinite(curve.refit_velocity_km_s)
    )
    return note(
        "refit-found",
        "from {events} around {latitude:.2f}°, {longitude:.2f}°: {figures}",
        events=count(refit.n_events, "past event"),
        latitude=refit.latitude,
        longitude=refit.longitude,
        figures=f"{velocities}RMS {refit.rms_before_s:.3f} → {refit.rms_after_s:.3f} s",
    )


def unless_applied(found: str, is_applied: bool) -> str:
    return found if is_applied else with_aside(found, note("not-applied", "not applied"))


def describe_terms(rule: AveragingRule) -> str:
    return note(
        "terms-found",
        "each correction is averaged over past events within about {km:g} km; weighted RMS residual of"
        " past events {before_s:.3f} → {after_s:.3f} s",
        km=rule.length_km,
        before_s=rule.rms_before_s,
        after_s=rule.rms_after_s,
    )


def _applied(counts: Counts, why_not: str) -> Summary:
    events = count(counts["located"], "event")
    said = note("applied-to", "applied to {n:,} of {events}", n=counts["corrected"], events=events)
    return Summary(clauses([said, counts["found"]]) if counts["corrected"] else skipped(why_not))


def _why_no_times(past: LocalCorrections) -> str:
    if past.arrays:
        return note("only-bearings", "the past events have only back-azimuths, and no arrival times")
    return note("no-history", "no past events (--history) or stored tables (--tables) were given")
