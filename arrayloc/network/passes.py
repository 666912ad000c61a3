"""The event passes that locate from picks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Flags, Ints
from arrayloc.data.bulletin import Bulletin, time_ns
from arrayloc.data.findings import ArrayPicks, Findings, skip
from arrayloc.data.notes import note
from arrayloc.data.origins import HOLD_HYPOCENTRE, LOCATED, NO_ORIGIN, TOO_FEW, Origins
from arrayloc.network.corrections import correct, prepare, take_learnt_depths
from arrayloc.network.located_batch import LocatedBatch, locator_for, solve_again
from arrayloc.network.locator import Locator
from arrayloc.network.observations import observations_of
from arrayloc.network.search.network_scale import set_network_scale
from arrayloc.network.state import BEARING, OUTLIER, SLOWNESS, TIME, USED, Observations
from arrayloc.settings import Settings
from arrayloc.settings.network import LocationSettings
from arrayloc.traveltime.corrections import sites_of
from arrayloc.traveltime.predictor import Predictor

_SAME_ORIGIN_S = 5.0


def unlocated(bulletin: Bulletin, predictor: Predictor, settings: Settings) -> LocatedBatch:
    work = observations_of(bulletin, predictor, settings.location)
    usual = LocationSettings()
    is_default = (
        settings.location.p_error_s == usual.p_error_s,
        settings.location.s_error_s == usual.s_error_s,
    )
    set_network_scale(work.rows, work.offsets, work.solutions, is_default)
    return LocatedBatch(bulletin, prepare(work, predictor.with_local(), sites_of(bulletin.stations)), work)


def first_location(
    bulletin: Bulletin, predictor: Predictor, settings: Settings
) -> tuple[LocatedBatch, Findings]:
    """Find each event from nothing, select stations evenly in azimuth round it, and locate with those."""
    solved = unlocated(bulletin, predictor, settings)
    locator = Locator(solved.predictor, settings)
    # A catalogue's depths may weigh the basins, but must not hide one. Only shots are sought where they lie.
    if are_shots := predictor.priors.depth_width_km <= tuned.SURFACE_WIDTH * tuned.USUAL_DEPTH_WIDTH_KM:
        take_learnt_depths(solved.work.solutions, predictor.priors)
    locator.start(solved.work, np.arange(len(bulletin.event_ids)))
    if not are_shots:
        take_learnt_depths(solved.work.solutions, predictor.priors)
    locator.select(solved.work, solved.located)
    locator.solve(solved.work, solved.located, rename=True)
    sector_deg = settings.location.sector_deg
    said = note("one-per-sector", "uses about one station in each {deg:g}° sector of azimuth", deg=sector_deg)
    return solved, Findings("first location", solved.located, said)


def use_all_picks(solved: LocatedBatch, settings: Settings) -> tuple[LocatedBatch, Findings]:
    """Alone among the passes, it uses up what it is given: copying that would take a twentieth of a run."""
    if settings.location.stations != "all":
        said = note(
            "selection-only", "the settings allow only the stations that are evenly spread in azimuth"
        )
        return solved, skip("all picks", said)
    work = solved.work
    thinned = np.flatnonzero(np.bincount(work.event_of_row[~work.rows["selected"]]))
    work.rows["selected"] = True
    # The rest of the picks may yet hold an event that the selected ones let go.
    thinned = thinned[work.solutions["status"][thinned] != TOO_FEW]
    work.solutions["status"][thinned] = LOCATED
    Locator(solved.predictor, settings).solve(work, thinned, rename=True)
    said = note("all-picks", "uses every usable pick, and gives less weight to picks with large residuals")
    return solved, Findings("all picks", solved.located, said)


def locate_from_picks(bulletin: Bulletin, predictor: Predictor, settings: Settings) -> LocatedBatch:
    return use_all_picks(first_location(bulletin, predictor, settings)[0], settings)[0]


def hold_at(
    origins: pd.DataFrame, bulletin: Bulletin, predictor: Predictor, settings: Settings
) -> tuple[LocatedBatch, Findings]:
    """Take each event's hypocentre as given, and screen its picks there."""
    solved = unlocated(bulletin, predictor, settings)
    given = origins.set_index("event_id").reindex(bulletin.event_ids)
    has_origin = given[["latitude", "depth_km"]].notna().all(axis=1).to_numpy()
    solutions = solved.work.solutions
    for name in ("latitude", "longitude", "depth_km"):
        solutions[name] = given[name].fillna(0)
    solutions["freedom"] = HOLD_HYPOCENTRE
    solutions["covariance_km2"] = solutions["depth_error_km"] = solutions["time_error_s"] = np.nan
    faults = [~has_origin, np.diff(solved.work.offsets) == 0]
    solutions["status"] = np.select(faults, [NO_ORIGIN, TOO_FEW], LOCATED)
    Locator(solved.predictor, settings).solve(solved.work, solved.located, rename=True)
    said = note("held", "the hypocentre as given, with the origin time that fits it best")
    return solved, Findings("given origin", solved.located, said)


def with_picks(solved: LocatedBatch, picks: pd.DataFrame | None, settings: Settings) -> LocatedBatch:
    """Locate again the events that these further picks belong to."""
    if picks is None:
        return solved
    draft, events = _joined(solved, picks, settings)
    solve_again(draft, events, settings)
    return draft


def with_array_picks(
    solved: LocatedBatch, found: ArrayPicks, settings: Settings
) -> tuple[LocatedBatch, Flags]:
    """Search from nothing, as a bearing may choose another basin. Returns too which bearings were used."""
    draft, events = _joined(solved, found.picks, settings)
    work, rows = draft.work, draft.work.rows
    which = rows["pick"] - len(solved.bulletin.picks)
    bearings, slownesses = (
        np.flatnonzero((which >= 0) & (rows["kind"] == kind)) for kind in (BEARING, SLOWNESS)
    )
    rows["value"][bearings] = found.backazimuth_deg[which[bearings]]
    rows["value"][slownesses] = found.slowness_s_km[which[slownesses]]
    rows["reading_error"][slownesses] = found.slowness_error_s_km[which[slownesses]]
    sized = work.solutions.copy()
    set_network_scale(rows, work.offsets, sized, (False, False))
    for name in ("network_km", "widest_path_km"):
        work.solutions[name][events] = sized[name][events]
    locator = Locator(draft.predictor, settings)
    locator.start(work, events)
    work.solutions["was_searched_again"][events] = False
    locator.solve(work, np.intersect1d(events, draft.located), rename=True)
    events = np.intersect1d(events, draft.located)
    correct(draft, events)
    solve_again(draft, events, settings)
    # A wave that comes at the wrong time is not this event's, so its bearing goes too.
    is_stray = np.isin(which, which[(which >= 0) & (rows["kind"] == TIME) & (rows["use"] == OUTLIER)])
    rows["selected"][is_stray & (rows["kind"] != TIME)] = False
    events = np.intersect1d(work.event_of_row[is_stray], draft.located)
    solve_again(draft, events, settings)
    is_used = np.zeros(len(found.picks), bool)
    is_used[which[bearings]] = (rows["use"][bearings] == USED) & np.isin(
        work.event_of_row[bearings], draft.located
    )
    return draft, is_used


def _joined(solved: LocatedBatch, picks: pd.DataFrame, settings: Settings) -> tuple[LocatedBatch, Ints]:
    """A draft with these further picks, and the events that they belong to."""
    bulletin, n_before = solved.bulletin.with_picks(picks), len(solved.bulletin.picks)
    added = observations_of(bulletin, solved.predictor, settings.location, n_before)
    predictor = prepare(added, solved.predictor, sites_of(bulletin.stations))
    work = solved.work.joined(added).copy()
    draft = replace(solved, bulletin=bulletin, predictor=predictor, work=work)
    events = np.unique(bulletin.picks["event"].to_numpy()[n_before:])
    if predictor.follows_source:  # the new picks need their distances before they can be corrected
        Locator(predictor, settings).measure(work, located := np.intersect1d(events, draft.located))
        correct(draft, located)
    return draft, events


def moved_to(solved: LocatedBatch, origins: Origins, events: Ints | None, settings: Settings) -> LocatedBatch:
    """Put these events where another method found them, with the origin times and residuals there."""
    if events is None or not len(events):
        return solved
    draft = solved.with_origins(origins).draft()
    _fit_times(locator_for(draft.predictor, settings), draft.work, events)
    return draft


def placed_at(solved: LocatedBatch, origins: pd.DataFrame, settings: Settings) -> LocatedBatch:
    """Put each event where its row says, unless that is blank.

    They keep their errors. One that had no location has none.
    """
    events, has_picks = np.flatnonzero(origins["latitude"].notna()), np.diff(solved.work.offsets) > 0
    if not len(events):
        return solved
    draft = solved.draft()
    solutions, lost = draft.work.solutions, np.setdiff1d(events, solved.located)
    for name in ("covariance_km2", "depth_error_km", "time_error_s"):
        solutions[name][lost] = np.nan
    solutions["freedom"][lost] = HOLD_HYPOCENTRE
    for name in ("latitude", "longitude", "depth_km"):
        solutions[name][events] = origins[name].to_numpy()[events]
    solutions["depth_limit_km"][events] = np.nan
    _fit_times(Locator(draft.predictor, settings), draft.work, events[has_picks[events]])
    bare = events[~has_picks[events]]
    for name in ("rms_s", "gap_deg", "secondary_gap_deg", "nearest_station_km"):
        solutions[name][bare] = np.nan
    solutions["status"][bare] = LOCATED
    stated_s = draft.origins.seconds_of(time_ns(origins["time"]))
    solutions["origin_s"][bare] = stated_s[bare]
    # A time that the picks contradict is of another time zone, or is rounded.
    is_near = origins["time"].notna().to_numpy()[events] & (
        np.abs(stated_s - solutions["origin_s"])[events] < _SAME_ORIGIN_S
    )
    solutions["origin_s"][events[is_near]] = stated_s[events[is_near]]
    rows, event = draft.work.rows, draft.work.event_of_row
    is_used = (rows["kind"] == TIME) & (rows["use"] == USED) & np.isin(event, events[is_near])
    squares_s2 = pd.Series((rows["residual"] - solutions["origin_s"][event])[is_used] ** 2)
    rms_s = squares_s2.groupby(event[is_used]).mean() ** 0.5
    solutions["rms_s"][rms_s.index] = rms_s
    return draft


def _fit_times(locator: Locator, work: Observations, events: Ints) -> None:
    """Find the origin times and residuals of events that stay where they are."""
    freedom = work.solutions["freedom"][events]
    work.solutions["freedom"][events] = HOLD_HYPOCENTRE
    locator.solve(work, events)
    work.solutions["freedom"][events] = freedom
    work.solutions["status"][events] = LOCATED  # however badly the picks fit, which the grade says
