"""What all the batches of one catalogue share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from arrayloc.catalogue.history import Calibration
from arrayloc.data.arrays import NS_PER_S, Ints
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.errors import InputError, nearest_match_hint
from arrayloc.data.readings import RecordSource
from arrayloc.data.result import EventDetail
from arrayloc.jit.threads import MOST_AT_ONCE, n_cores
from arrayloc.settings import Settings
from arrayloc.stages.batches import Batches
from arrayloc.stages.history import Past, past_of
from arrayloc.stages.run import Run, run_on, tables_for_picks
from arrayloc.stages.spread import SharedRecords
from arrayloc.traveltime.predictor import BaseModel, Predictor

# A batch is about a second's work, which is all that a run loses by being killed.
PICKS_IN_A_BATCH = 120_000
EVENTS_IN_A_BATCH = 50_000
_GENETIC_SLOWER_BY = 10
EVENTS_IN_A_BATCH_WITH_RECORDS = 16
_BATCHES_AT_ONCE_ON_A_CLUSTER = 32  # each only waits for the workers
_RECORDS_SOUGHT_FOR_S = 120


@dataclass(frozen=True)
class Job:
    batches: Batches
    settings: Settings
    predictor: Predictor
    past: Past
    records: RecordSource | None
    shown: tuple[int, ...] = ()  # the events that get the checks and a section of the report, in its order

    @property
    def bulletin(self) -> Bulletin:
        return self.batches.bulletin

    @property
    def n_at_once(self) -> int:
        """How many batches to run side by side."""
        return min(batches_at_once(self.settings, self.records), len(self.batches))

    def begin(self, events: Ints) -> Run:
        """A run on these events, in ascending order, with its share of the cores."""
        cores = max(n_cores(self.settings.threads) // self.n_at_once, 1)
        settings = self.settings.model_copy(update={"threads": cores})
        run = run_on(self.batches.bulletin_of(events), self.predictor, settings)
        run.details = {int(event): EventDetail() for event in np.flatnonzero(np.isin(events, self.shown))}
        return run


def batches_at_once(settings: Settings, records: RecordSource | None) -> int:
    if isinstance(records, SharedRecords):
        return _BATCHES_AT_ONCE_ON_A_CLUSTER
    cores = n_cores(settings.threads)
    return cores // math.ceil(cores / MOST_AT_ONCE)  # any further cores go to each batch's kernels


def prepare(
    bulletin: Bulletin,
    base: BaseModel,
    settings: Settings,
    calibration: Calibration | None,
    records: RecordSource | None,
    place: Callable[[Run], object],
) -> Job:
    """Build the tables and the history, and choose the events to show. `place` gives a first hypocentre."""
    named = _named_events(bulletin, settings)
    predictor = tables_for_picks(
        bulletin, base, calibration.picks["elevation_m"].unique() if calibration else []
    )
    if calibration is None and settings.history.self_calibrate:
        batches = Batches(bulletin, math.inf)  # every event is then corrected by the others
    elif records is not None:
        batches = Batches(bulletin, math.inf, EVENTS_IN_A_BATCH_WITH_RECORDS)
    else:
        is_slow = settings.method == "genetic" or settings.genetic.screen_simplex
        batches = Batches(
            bulletin, PICKS_IN_A_BATCH / (_GENETIC_SLOWER_BY if is_slow else 1), EVENTS_IN_A_BATCH
        )
    job = Job(batches, settings, predictor, past_of(calibration, settings, predictor), records)
    return replace(job, shown=tuple(named or _best_recorded(job, place)))


def _named_events(bulletin: Bulletin, settings: Settings) -> list[int]:
    names, known = set(settings.report.events), bulletin.event_ids
    events = [event for event, name in enumerate(known) if name in names] if names else []
    for name in sorted(names - set(known[events])):
        raise InputError(f"no event {name!r} is among the picks{nearest_match_hint(name, known[:5000])}")
    return events


def _best_recorded(job: Job, place: Callable[[Run], object]) -> list[int]:
    """A few events that can be located: those with records, then those with the most observations."""
    n_wanted, picks = job.settings.report.max_events, job.bulletin.picks
    if not n_wanted or len(job.bulletin.event_ids) == 1:
        return [0][:n_wanted]
    usable = (picks["reason"] == "").to_numpy()
    measured = [
        picks[name].notna().to_numpy() for name in ("backazimuth_deg", "slowness_s_deg") if name in picks
    ]
    n_observations = sum(job.batches.count_by_event(usable & has) for has in (True, *measured))
    waiting = np.argsort(-np.asarray(n_observations), kind="stable")
    located: list[int] = []
    recorded: list[int] = []
    n_tried = n_wanted
    while len(waiting) and len(recorded if job.records else located) < n_wanted:
        ranked, waiting, n_tried = waiting[:n_tried], waiting[n_tried:], min(4 * n_tried, 2000)
        run = job.begin(events := np.sort(ranked))
        place(run)
        origin_ns = dict(zip(events[run.located], run.catalogue.origin_ns()[run.located], strict=True))
        for event in filter(origin_ns.__contains__, ranked.tolist()):
            located.append(event)
            if job.records and len(recorded) < n_wanted and _is_recorded(job.records, int(origin_ns[event])):
                recorded.append(event)
    return list(dict.fromkeys([*recorded, *located[:n_wanted]]))[:n_wanted]


def _is_recorded(records: RecordSource, origin_ns: int) -> bool:
    end_ns = origin_ns + _RECORDS_SOUGHT_FOR_S * NS_PER_S
    return any(records.window(station, origin_ns, end_ns) for station in records.stations)
