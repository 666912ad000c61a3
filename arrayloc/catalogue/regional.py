"""All that is learnt from many events. It holds no batches, is saved as tables.h5, and can serve any run."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from arrayloc.array.history import ArrayHistory
from arrayloc.catalogue.history import History, ReferenceEvents
from arrayloc.catalogue.refit import LocalRefit
from arrayloc.catalogue.station_corrections import LocalStationCorrections
from arrayloc.data.error_model import Priors
from arrayloc.data.memory import release_freed_memory
from arrayloc.settings import Settings
from arrayloc.traveltime.corrections import Correction
from arrayloc.traveltime.predictor import Predictor
from arrayloc.traveltime.table import BaseModel


@dataclass(frozen=True)
class RegionalModel:
    base: BaseModel
    # A history gives one set. The catalogue itself gives one for each round of self-calibration.
    reference_events: tuple[ReferenceEvents, ...] = ()
    is_self_calibrated: bool = False
    priors: Priors | None = None  # None until a run has had enough events to learn them from
    station_corrections: pd.DataFrame | None = None  # those that hold for any source: CORRECTION_COLUMNS
    ml_scale: str = ""  # the one that was found to suit the amplitudes


class CorrectionRound(NamedTuple):
    """What one set of reference events teaches."""

    refit: LocalRefit
    stations: LocalStationCorrections | None  # None where they are switched off


class LocalCorrections(NamedTuple):
    """A regional model's reference events, made ready once for all of a catalogue's batches."""

    rounds: tuple[CorrectionRound, ...] = ()
    arrays: ArrayHistory | None = None  # None where there are no bearings
    is_self_calibrated: bool = False

    @property
    def has_station_corrections(self) -> bool:
        """The first round decides, as later ones judge locations that it has already corrected."""
        stations = self.rounds[0].stations if self.rounds else None
        return stations is not None and stations.applies

    def of_round(self, number: int) -> tuple[Correction, ...]:
        refit, stations = self.rounds[number]
        return (refit, stations) if stations and self.has_station_corrections else (refit,)


def local_corrections(region: RegionalModel, predictor: Predictor, settings: Settings) -> LocalCorrections:
    past = region.reference_events
    return LocalCorrections(
        tuple(correction_round(events, predictor, settings) for events in past if len(events.picks)),
        ArrayHistory(past[0].bearings) if past and len(past[0].bearings) else None,
        region.is_self_calibrated,
    )


def correction_round(events: ReferenceEvents, predictor: Predictor, settings: Settings) -> CorrectionRound:
    release_freed_memory()
    has_relief, wanted = settings.location.relief != "top-layer", settings.history.station_terms
    history = History(events, predictor.with_local(), settings.history.radius_deg, has_relief)
    refit = LocalRefit(history, settings.history)
    release_freed_memory()
    stations = None if wanted == "off" else LocalStationCorrections(refit, wanted == "always")
    release_freed_memory()
    return CorrectionRound(refit, stations)
