"""Where each event starts in a relocation: at its given origin, or where its picks put it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.catalogue.relocation.pairs import paired_times
from arrayloc.catalogue.relocation.solve import Start
from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Flags
from arrayloc.data.bulletin import time_ns
from arrayloc.data.errors import input_error, nearest_match_hint
from arrayloc.data.findings import Findings
from arrayloc.data.notes import count, note
from arrayloc.data.origins import LOCATED, SIGMAS_90_1D
from arrayloc.network.given import error_columns
from arrayloc.network.passes import placed_at
from arrayloc.network.residual_tables import fitted_times
from arrayloc.run.job import Job
from arrayloc.run.stage_history import StageHistory

PLACE = ["latitude", "longitude", "depth_km"]
_OF_SOLUTION = ("ground_km", "size_factor", "hills_of_rock", "prior_depth_km", "prior_width_km")


class StartedBatch(NamedTuple):
    stages: StageHistory | None
    events: pd.DataFrame  # at the start
    own: pd.DataFrame  # where their own picks put them, with the errors; blank if nowhere
    times: pd.DataFrame


def given_origins(origins: pd.DataFrame | None, ids: np.ndarray, warnings: list[str]) -> pd.DataFrame:
    """A row for each event, which is blank unless it has a whole origin."""
    if origins is None:
        return pd.DataFrame(np.nan, range(len(ids)), PLACE).assign(
            time=pd.Series(dtype="datetime64[ns, UTC]")
        )
    given = (
        origins.dropna(subset=PLACE)
        .set_index("event_id")[[*PLACE, "time"]]
        .reindex(ids)
        .reset_index(drop=True)
    )
    if (n_without := int(given["latitude"].isna().sum())) == len(ids):
        raise input_error("no-event-id-picks", "no event id of the picks has an origin with a depth")
    if n_without:
        warnings.append(
            note(
                "start-from-own",
                "no origin with a depth for {events}, so they start from arrayloc's own locations",
                events=count(n_without, "event"),
            )
        )
    return given


def held_events(hold: Sequence[str], ids: np.ndarray, given: pd.DataFrame) -> Flags:
    for name, row in zip(hold, pd.Index(ids).get_indexer(hold), strict=True):
        if row < 0:
            raise input_error(
                "hold-no-event",
                "--hold: no event {name!r} is among the picks{hint}",
                name=name,
                hint=nearest_match_hint(name, ids[:5000]),
            )
        if np.isnan(given["latitude"][row]):
            raise input_error(
                "hold-give-place",
                "--hold: give the place of event {name!r}, with its depth, in --origins",
                name=name,
            )
    return np.isin(ids, hold)


def started(stages: StageHistory, job: Job, given: pd.DataFrame, batch: int) -> StartedBatch:
    """Even where an origin is given, our own location names the picks and gives the absolute errors."""
    said = note("start-given", "the given origins")
    said = said if given["latitude"].notna().any() else note("start-own", "arrayloc's own locations")
    given, first = given.iloc[job.batches.events_of(batch)].reset_index(drop=True), stages.solved
    has_picks = pd.Series(np.diff(first.work.offsets) > 0)
    solved = placed_at(first, given.where(has_picks, axis=0), job.batch_settings)
    own = pd.DataFrame(
        {name: first.work.solutions[name] for name in PLACE} | error_columns(first.work.solutions)
    )
    events = pd.DataFrame({name: solved.work.solutions[name] for name in (*PLACE, *_OF_SOLUTION)}).assign(
        event_id=solved.bulletin.event_ids,
        is_located=solved.work.solutions["status"] == LOCATED,
        origin_ns=solved.origins.time_ns,
    )
    # Correlation times alone may yet place these.
    if (is_bare := ~has_picks & given.notna().all(axis=1)).any():
        events.loc[is_bare, PLACE], events.loc[is_bare, "origin_ns"] = (
            given[PLACE],
            time_ns(given["time"][is_bare]),
        )
        events.loc[is_bare, ["is_located", "ground_km", "size_factor"]] = True, np.nan, np.nan
    return StartedBatch(
        stages.after(solved, Findings("start", solved.located, said)),
        events,
        own.where(pd.Series(first.work.solutions["status"] == LOCATED), axis=0),
        paired_times(fitted_times(solved), job.batches.edges[batch]),
    )


def start_of(job: Job, events: pd.DataFrame, own: pd.DataFrame, is_held: Flags) -> Start:
    depth, places = job.settings.depth, events[PLACE].where(events["is_located"], 0.0, axis=0).to_numpy()
    is_sized = events["is_located"] & (events["size_factor"] > 0)
    usual = events.loc[is_sized, ["ground_km", "size_factor", "prior_depth_km", "prior_width_km"]].median()
    usual = usual.fillna(
        {
            "size_factor": 1.0,
            "prior_depth_km": tuned.USUAL_DEPTH_KM,
            "prior_width_km": tuned.USUAL_DEPTH_WIDTH_KM,
        }
    )
    known = events[usual.index].where(is_sized, usual, axis=1)
    least_km, most_km = job.predictor.depths_within(depth)
    if depth.min_km is None:
        least_km = np.maximum(least_km, np.nan_to_num(known["ground_km"], neginf=0.0))
    is_fixed = depth.fixed_km is not None or depth.explosion
    top_km, bottom_km = (
        places[:, 2] if is_fixed else pick(limit, places[:, 2])
        for pick, limit in ((np.minimum, least_km), (np.maximum, most_km))
    )
    peak_km, width_km = known[["prior_depth_km", "prior_width_km"]].to_numpy().T
    variances_km2 = np.array(
        [own["east_km2"], own["north_km2"], (own["depth_error_km"] / SIGMAS_90_1D) ** 2]
    ).T
    error_km = (
        pd.DataFrame(variances_km2).where(variances_km2 > 0).median().fillna(usual["size_factor"] ** 2) ** 0.5
    )
    limits = top_km, bottom_km, peak_km, width_km, error_km.to_numpy()
    return Start(np.ascontiguousarray(places), *limits, is_held, float(usual["size_factor"]))
