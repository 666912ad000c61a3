"""Learning each array's errors from past events, and taking them off its new readings."""

import re
from collections import Counter, defaultdict
from functools import partial

import numpy as np
import pandas as pd

from arrayloc.array.history import BEARING_RESIDUAL, SLOWNESS_RESIDUAL, TEMPLATE
from arrayloc.array.measuring import ASSUMED_DEPTH_KM, Hypocentre, measure_event
from arrayloc.catalogue.history import BEARING_COLUMNS, PICK_TYPES, ReferenceEvents
from arrayloc.data import phases
from arrayloc.data.bulletin import Bulletin, time_ns
from arrayloc.data.geodesy import KM_PER_DEG, distance_azimuth, turn_deg
from arrayloc.data.notes import code_of, headline, note
from arrayloc.data.packed import coded
from arrayloc.data.readings import RecordSource, for_each_event
from arrayloc.settings.array import ArraySettings
from arrayloc.traveltime.predictor import Predictor, predictor_for
from arrayloc.traveltime.table import BaseModel

_NEAREST_KM = 10.0  # nearer, the origin's own error decides the bearing


def waves_of(names: pd.Series) -> np.ndarray:
    """P or S, by the last leg of each phase; empty where it is neither."""

    def wave(name: str) -> str:
        code = phases.phase_code(name)
        legs = re.findall("[PS]", name if code == phases.UNKNOWN else phases.NAMES[code])
        return legs[-1] if legs else ""

    return names.map({name: wave(name) for name in names.unique()}).to_numpy(dtype=object)


def bearings_in_picks(bulletin: Bulletin, origins: pd.DataFrame, predictor: Predictor) -> pd.DataFrame:
    """The picks' bearings against their origins. Only the epicentre is needed, and any body wave will do."""
    picks = bulletin.picks
    reasons = coded(picks["reason"])
    sound = reasons.isin(["", *(each for each in reasons.categories if code_of(each) == "phase-unused")])
    picks = picks[sound & picks["backazimuth_deg"].notna() & (picks["weight"] != 0)]
    picks = picks[picks["event_id"].isin(origins["event_id"])]
    source, site = origins.set_index("event_id").loc[picks["event_id"]], bulletin.stations.iloc[picks["site"]]
    place = {name: site[name].to_numpy() for name in ("station", "latitude", "longitude")}
    distance_km, true_deg = distance_azimuth(
        place["latitude"], place["longitude"], source["latitude"].to_numpy(), source["longitude"].to_numpy()
    )
    code = picks["code"].to_numpy()
    tabulated = (code >= 0) & (distance_km <= predictor.reach_km)
    depth_km = source["depth_km"].fillna(ASSUMED_DEPTH_KM).clip(*predictor.depth_range_km).to_numpy()
    predicted_s_km = np.full(len(picks), np.nan)
    predicted = predictor.table_times(code[tabulated], distance_km[tabulated], depth_km[tabulated])
    predicted_s_km[tabulated] = predicted.slowness_s_km
    found = pd.DataFrame(
        {
            "event_id": picks["event_id"].to_numpy(),
            "time_ns": time_ns(picks["time"]),
            **place,
            "aperture_km": np.nan,
            "wave": waves_of(picks["phase"]),
            "backazimuth_deg": true_deg,
            "distance_km": distance_km,
            BEARING_RESIDUAL: turn_deg(picks["backazimuth_deg"].to_numpy(), true_deg),
            "backazimuth_error_deg": picks["backazimuth_error_deg"].where(lambda deg: deg > 0).to_numpy(),
            SLOWNESS_RESIDUAL: picks["slowness_s_deg"].to_numpy() / KM_PER_DEG - predicted_s_km,
        }
    )
    return found[(found["wave"] != "") & (distance_km >= _NEAREST_KM)].reset_index(drop=True)


def bearings_in_records(
    records: RecordSource,
    stations: pd.DataFrame,
    origins: pd.DataFrame,
    predictor: Predictor,
    settings: ArraySettings,
) -> tuple[pd.DataFrame, list[str]]:
    """The bearings of past events, measured as `locate` measures a new one. Returns warnings too."""
    origins = origins[origins["latitude"].notna() & origins["time"].notna()]
    places = origins[["latitude", "longitude", "depth_km"]].to_numpy().tolist()
    times_ns = time_ns(origins["time"]).tolist()
    jobs = [(Hypocentre(origin_ns, *place), False) for origin_ns, place in zip(times_ns, places, strict=True)]
    found = for_each_event(partial(measure_event, stations, settings), records, predictor, jobs)
    rows = []
    causes: dict[str, Counter[str]] = defaultdict(Counter)
    for event_id, measured in zip(origins["event_id"], found, strict=True):
        for pattern, one in measured:
            if isinstance(one, str):
                causes[pattern][headline(one)] += 1
                continue
            bearing = one.bearing
            rows.append(
                (
                    *(event_id, bearing.start_ns, pattern, bearing.latitude, bearing.longitude),
                    *(bearing.aperture_km, one.wave, one.backazimuth_deg, one.distance_km),
                    turn_deg(bearing.backazimuth_deg, one.backazimuth_deg),
                    bearing.backazimuth_error_deg,
                    np.nan if settings.slowness == "model" else bearing.slowness_s_km - one.slowness_s_km,
                    one.template and one.template.to_bytes(),
                )
            )
    warnings: list[str] = [
        note(
            "arrivals-without-bearing",
            "history: array {pattern}: {number} of the arrivals gave no back-azimuth, because {cause}",
            pattern=pattern,
            number=number,
            cause=cause,
        )
        for pattern, counted in causes.items()
        for cause, number in counted.most_common(3)
    ]
    return pd.DataFrame(rows, columns=[*BEARING_COLUMNS, TEMPLATE]), warnings


def arrays_alone(
    records: RecordSource,
    stations: pd.DataFrame,
    origins: pd.DataFrame,
    base: BaseModel,
    settings: ArraySettings,
) -> tuple[ReferenceEvents, list[str]]:
    """A calibration from records and origins, which holds no travel times."""
    bearings, warnings = bearings_in_records(records, stations, origins, predictor_for(base), settings)
    events = origins[["event_id", "time", "latitude", "longitude", "depth_km"]][:0]
    picks = pd.DataFrame(columns=list(PICK_TYPES)).astype(PICK_TYPES)
    return ReferenceEvents(events, picks, None, own_origins=False, bearings=bearings), warnings
