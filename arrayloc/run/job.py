"""What all the batches of one catalogue share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from arrayloc.catalogue.regional import LocalCorrections, RegionalModel
from arrayloc.data import phases
from arrayloc.data.arrays import Ints
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.edits import EventEdit
from arrayloc.data.errors import no_such_event
from arrayloc.data.evidence import ChosenModel
from arrayloc.data.readings import RecordSource, SharedRecords
from arrayloc.jit.threads import MOST_AT_ONCE, n_cores
from arrayloc.network.passes import first_location, hold_at
from arrayloc.run.batches import Batches
from arrayloc.run.stage_history import StageHistory
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor, predictor_for
from arrayloc.traveltime.table import BaseModel
from arrayloc.waveform.record_checks import is_recorded

# A batch is about a second's work, which is all that a run loses by being killed.
PICKS_IN_A_BATCH = 120_000
EVENTS_IN_A_BATCH = 50_000
_GENETIC_SLOWER_BY = 10
EVENTS_IN_A_BATCH_WITH_RECORDS = 16
_BATCHES_AT_ONCE_ON_A_CLUSTER = 32  # each only waits for the workers


@dataclass(frozen=True)
class Job:
    """The context of the event passes. Given it, no event's result depends on the others."""

    batches: Batches
    settings: Settings
    region: RegionalModel
    predictor: Predictor  # with all the region's corrections
    records: RecordSource | None
    held_at: pd.DataFrame | None = None  # origins at which the events are only checked
    model: ChosenModel | None = None  # unless it was given
    notes: Mapping[str, str] = field(default_factory=dict)  # by catalogue pass, what it did
    local: LocalCorrections = field(default_factory=LocalCorrections)
    shown: tuple[int, ...] = ()  # the events that get the checks and a section of the report, in its order
    warnings: tuple[str, ...] = ()  # from the catalogue passes
    edits: Mapping[int, EventEdit] | None = None  # by event; `batches` has their picks already
    # Every batch as self-calibration left it, where they are few enough to hold; and the rounds it has had.
    begun: tuple[StageHistory, ...] = ()
    n_rounds_begun: int = 0

    @property
    def moves_events(self) -> bool:
        return self.held_at is None

    @property
    def bulletin(self) -> Bulletin:
        return self.batches.bulletin

    @property
    def n_at_once(self) -> int:
        """How many batches to run side by side."""
        return min(batches_at_once(self.settings, self.records), len(self.batches))

    @property
    def batch_settings(self) -> Settings:
        """With one batch's share of the cores."""
        share = {"threads": max(n_cores(self.settings.threads) // self.n_at_once, 1)}
        return self.settings.model_copy(update=share)

    def begin(self, events: Ints) -> StageHistory:
        """These events, which must be in ascending order, after the first pass."""
        first_pass = first_location if self.moves_events else partial(hold_at, self.held_at)
        solved, found = first_pass(self.batches.bulletin_of(events), self.predictor, self.batch_settings)
        return StageHistory.begin(solved, found, np.flatnonzero(np.isin(events, self.shown)))


def batches_at_once(settings: Settings, records: RecordSource | None) -> int:
    if isinstance(records, SharedRecords):
        return _BATCHES_AT_ONCE_ON_A_CLUSTER
    cores = n_cores(settings.threads)
    return cores // math.ceil(cores / MOST_AT_ONCE)  # any further cores go to each batch's kernels


def batches_of(bulletin: Bulletin, settings: Settings, has_records: bool) -> Batches:
    if has_records:
        return Batches(bulletin, math.inf, EVENTS_IN_A_BATCH_WITH_RECORDS)
    most_picks = PICKS_IN_A_BATCH / (_GENETIC_SLOWER_BY if settings.is_screened else 1)
    return Batches(bulletin, most_picks, EVENTS_IN_A_BATCH)


def predictor_of(bulletin: Bulletin, base: BaseModel, other_elevation_m: ArrayLike = ()) -> Predictor:
    """For this bulletin's stations and phases, and for any other elevations that its run will meet."""
    elevation_m = np.append(bulletin.stations["elevation_m"].fillna(0), other_elevation_m)
    code = bulletin.picks["code"].to_numpy()
    depth_phases = any((code == each).any() for each in np.flatnonzero(phases.ROUTE == phases.OFF_SURFACE))
    return predictor_for(base, elevation_m / 1000, depth_phases)


def named_events(bulletin: Bulletin, settings: Settings) -> list[int]:
    """Those that the settings ask to have shown in full."""
    names, known = set(settings.report.events), bulletin.event_ids
    events = [event for event, name in enumerate(known) if name in names] if names else []
    for name in sorted(names - set(known[events])):
        raise no_such_event(name, known)
    return events


def best_recorded(job: Job) -> list[int]:
    """A few events that can be located: those with records, then those with the most observations."""
    n_wanted, picks = job.settings.report.max_events, job.bulletin.picks
    if not n_wanted or len(job.bulletin.event_ids) == 1:
        return [0][:n_wanted]
    usable = (picks["reason"] == "").to_numpy()
    of_arrays = ("backazimuth_deg", "slowness_s_deg")
    measured = [picks[name].notna().to_numpy() for name in of_arrays if name in picks]
    n_observations = sum(job.batches.count_by_event(usable & has) for has in (True, *measured))
    by_id = np.argsort(job.bulletin.event_ids, kind="stable")  # so that the order of the input settles no tie
    waiting = by_id[np.argsort(-np.asarray(n_observations)[by_id], kind="stable")]
    located: list[int] = []
    recorded: list[int] = []
    n_tried = n_wanted
    while len(waiting) and len(recorded if job.records else located) < n_wanted:
        ranked, waiting, n_tried = waiting[:n_tried], waiting[n_tried:], min(4 * n_tried, 2000)
        origins = job.begin(events := np.sort(ranked)).solved.origins
        origin_ns = dict(zip(events[origins.located], origins.time_ns[origins.located], strict=True))
        for event in filter(origin_ns.__contains__, ranked.tolist()):
            located.append(event)
            if job.records and len(recorded) < n_wanted and is_recorded(job.records, int(origin_ns[event])):
                recorded.append(event)
    return list(dict.fromkeys([*recorded, *located[:n_wanted]]))[:n_wanted]
