"""A batch of events on its way through the stages, and what each stage has found."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from arrayloc.catalogue.corrector import Corrector
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, Rows, Texts
from arrayloc.data.bulletin import Bulletin, utc_times
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.notes import skipped
from arrayloc.data.packed import texts_at
from arrayloc.data.result import EventDetail
from arrayloc.network.errors.uncertainty import ellipse_of
from arrayloc.network.locator import Locator
from arrayloc.network.observations import catalogue_of
from arrayloc.network.state import TIME, USED, Catalogue
from arrayloc.settings import Settings
from arrayloc.stages.array_history import ArrayHistory
from arrayloc.stages.blocks import with_block_delays
from arrayloc.traveltime.predictor import BaseModel, Predictor, predictor_for

# Plain numbers, texts, lists and dictionaries, which `summary` adds up over the batches and puts into words.
Facts = dict[str, Any]


@dataclass
class Correcting:
    """How a history is being applied."""

    corrector: Corrector
    station_of_site: Ints  # in the history's numbering; -1 for a station that it lacks
    is_own_catalogue: bool  # so that it is learnt again as the events move
    uncorrected: Rows = None  # solutions whose errors stand, where corrections rest on our own origins
    with_terms: bool = False  # once their stage has begun


@dataclass
class Run:
    bulletin: Bulletin
    locator: Locator
    catalogue: Catalogue
    correcting: Correcting | None = None
    array_history: ArrayHistory | None = None
    stages: list[tuple[str, Ints, dict[str, Any]]] = field(default_factory=list)  # name, events, solutions
    facts: dict[str, Facts] = field(default_factory=dict)  # by stage, in order
    warnings: list[str] = field(default_factory=list)
    event_notes: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    details: dict[int, EventDetail] = field(default_factory=dict)
    columns: dict[str, Floats] = field(default_factory=dict)  # further figures for each event

    @property
    def settings(self) -> Settings:
        return self.locator.settings

    @property
    def located(self) -> Ints:
        return self.catalogue.located

    @property
    def corrector(self) -> Corrector | None:
        return self.correcting.corrector if self.correcting else None

    @property
    def uncorrected(self) -> Rows:
        return self.correcting and self.correcting.uncorrected

    def column(self, name: str) -> Floats:
        return self.columns.setdefault(name, np.full(len(self.bulletin.event_ids), np.nan))

    def solve(self, events: Ints) -> None:
        """Locate these events again from where they are."""
        self.locator.solve(self.catalogue, events)
        if self.uncorrected is not None:
            solutions = self.catalogue.solutions
            events = events[solutions["freedom"][events] == self.uncorrected["freedom"][events]]
            for name in ("covariance_km2", "depth_error_km", "time_error_s", "depth_resolved"):
                solutions[name][events] = self.uncorrected[name][events]

    def tally(self, stage: str, **facts: Any) -> None:
        """Row what this stage's note is to be made of. It is called for every batch, or for none."""
        plain = {name: fact.item() if isinstance(fact, np.generic) else fact for name, fact in facts.items()}
        self.facts.setdefault(stage, {}).update(plain)

    def skip(self, stage: str, why: str) -> None:
        """For a cause that holds for every batch."""
        self.tally(stage, note=skipped(why))

    def keep(self, stage: str, events: Ints, note: str = "") -> None:
        """Row the present solutions of these events as this stage's. A note must hold for every batch."""
        events = np.intersect1d(events, self.located)
        self.tally(stage, note=note)
        self.stages.append((stage, events, solution_columns(self.catalogue, events)))
        for event in np.intersect1d(events, list(self.details)):
            detail = self.details[event]
            detail.residuals = pd.concat([detail.residuals, self._residuals(event, stage)], ignore_index=True)

    def stage_table(self) -> pd.DataFrame:
        """Of the located events, and indexed by event."""
        names, events, solutions = zip(*self.stages, strict=True)
        event, stage = np.concatenate(events), np.repeat(np.arange(len(names)), list(map(len, events)))
        order = np.argsort(event, kind="stable")
        order = order[np.isin(event[order], self.located)]
        event = event[order]
        columns = {name: np.concatenate([each[name] for each in solutions])[order] for name in solutions[0]}
        later = np.flatnonzero(event[1:] == event[:-1]) + 1
        ends = [columns[name][rows] for rows in (later - 1, later) for name in ("latitude", "longitude")]
        shift_km = np.full(len(event), np.nan)
        shift_km[later] = distance_azimuth(*ends)[0]
        labels = {
            "event_id": texts_at(self.bulletin.event_ids, event),
            "stage": texts_at(names, stage[order]),
        }
        columns |= {"time": utc_times(columns["time"]), "shift_km": shift_km}
        return pd.DataFrame(labels | columns, index=event, copy=False)

    def _residuals(self, event: int, stage: str) -> pd.DataFrame:
        rows = self.catalogue.rows_of(event)
        rows = rows[rows["kind"] == TIME]
        return pd.DataFrame(
            {
                "stage": stage,
                "station": self.bulletin.stations["station"].to_numpy()[rows["site"]],
                "phase": phase_names(rows["branch"], rows["distance_km"], self.below_crust(event)),
                "distance_km": rows["distance_km"],
                "residual_s": rows["residual"] - self.catalogue.solutions["origin_s"][event],
                "used": rows["use"] == USED,
            }
        )

    def below_crust(self, events: Ints | int) -> np.ndarray:
        """Whether sources lie too deep in the mantle for their waves to be called Pn and Sn."""
        return self.catalogue.solutions["depth_km"][events] > self.locator.predictor.model.moho_km + 30


def run_on(bulletin: Bulletin, predictor: Predictor, settings: Settings) -> Run:
    catalogue = catalogue_of(bulletin, predictor, settings.location)
    return Run(bulletin, Locator(with_block_delays(predictor, bulletin, catalogue), settings), catalogue)


def tables_for_picks(bulletin: Bulletin, base: BaseModel, other_elevation_m: ArrayLike = ()) -> Predictor:
    """For this bulletin's stations and phases, and for any other elevations that its run will meet."""
    elevation_m = np.append(bulletin.stations["elevation_m"].fillna(0), other_elevation_m)
    code = bulletin.picks["code"].to_numpy()
    depth_phases = bool(((code == phases.SURFACE_PP) | (code == phases.SURFACE_SP)).any())
    return predictor_for(base, elevation_m / 1000, depth_phases)


def solution_columns(catalogue: Catalogue, events: Ints) -> dict[str, Any]:
    """What every stage reports of a solution, with `time` in nanoseconds."""
    solutions = catalogue.solutions
    major_km, minor_km, azimuth_deg = ellipse_of(solutions["covariance_km2"][events])
    plain = ("latitude", "longitude", "depth_km", "rms_s", "n_stations", "n_phases")
    return {
        "time": catalogue.origin_ns()[events],
        **{name: solutions[name][events] for name in plain},
        "ellipse_major_km": major_km,
        "ellipse_minor_km": minor_km,
        "ellipse_azimuth_deg": azimuth_deg,
        "depth_error_km": solutions["depth_error_km"][events],
    }


def phase_codes(branch: Ints, distance_km: Floats, below_crust: np.ndarray) -> Ints:
    """Of the names that these arrivals go by."""
    through_mantle = (distance_km > phases.REGIONAL_LIMIT_KM) | below_crust
    code = np.where(through_mantle & (branch == phases.PN), phases.FIRST_P, branch)
    return np.where(through_mantle & (branch == phases.SN), phases.FIRST_S, code)


def phase_names(branch: Ints, distance_km: Floats, below_crust: np.ndarray) -> Texts:
    return np.array(phases.NAMES, dtype=object)[phase_codes(branch, distance_km, below_crust)]
