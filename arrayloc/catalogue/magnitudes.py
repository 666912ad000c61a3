"""Local magnitudes from a bulletin's amplitudes: choosing the scale, and applying it at the new origins."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.amplitude_gains import doubt_about, with_known_gains
from arrayloc.data.amplitudes import (
    AMPLITUDE_COLUMNS,
    CHINESE_ML_NAMES,
    DOUBTFUL,
    GROUND,
    ML_COLUMNS,
    Amplitudes,
    is_for_ml,
)
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.ml_scales import GB_17740_OF, IASPEI, NM_PER_UM, Scale, built_in_scales
from arrayloc.data.notes import clauses, note, outlier, skipped
from arrayloc.data.packed import categorical
from arrayloc.data.tables import NOT_LOCATED

# Site and path make stations scatter by about 0.3. One that is three times as far from the median counts as
# if it were that far, and one at five times has a wrong gain or unit.
_CLIPPED_AT, _OUTLIER_AT = 0.9, 1.5
# Scales differ by tenths. A wrong unit, or an instrument's gain left in, is a factor of hundreds.
_OTHER_SCALE, _OTHER_UNIT = 0.3, 1.5
_CLEARLY_CLOSER = 0.01  # in the mean, to magnitudes that are printed in steps of 0.1
_USUAL_DEPTH_KM = 10.0
_OF_BULLETIN: str = note("scale-of-bulletin", "this scale reproduces the station magnitudes in the bulletin")
_REASONS = {
    "not for ML": note("not-for-ml", "not an amplitude for ML"),
    "no value": note("no-amplitude", "the reading has no amplitude"),
    "gain": note("amplitude-gain", "it may be ground motion or a Wood-Anderson trace, or its unit is wrong"),
    "unit": note("amplitude-unit", "its unit is not known to be ground displacement"),
    "weight": note("weight-zero", "weight 0 in the input"),
    "no scale": note("no-ml-scale", "no ML was computed in this run"),
    "station": note("amplitude-station", "its station is not in the station table"),
    "event": NOT_LOCATED,
    "reach": note("beyond-ml-scale", "beyond the distances of the ML scale"),
    "vertical": note("vertical-amplitude", "vertical, and the station has a horizontal amplitude"),
    "outlier": outlier(note("far-ml", "its magnitude is far from the other stations'")),
}


def with_scale(
    bulletin: Bulletin, origins: pd.DataFrame | None, asked: Scale | None
) -> tuple[Amplitudes, list[str]]:
    """The amplitudes with the scale that was `asked` for, or else the one that suits them; and warnings."""
    assert bulletin.amplitudes is not None
    table, said = bulletin.amplitudes.table, list[str]()
    if origins is not None and bulletin.descriptions is not None:  # these may have come in another file
        distance_km = np.hypot(*_given_paths(bulletin, table, origins))
        magnitude = bulletin.descriptions["magnitude"].to_numpy(float)[table["event"].to_numpy()]
        can_tell = np.isfinite(distance_km + np.fmax(magnitude, table["input_magnitude"].to_numpy(float)))
        table, said = with_known_gains(table, distance_km, magnitude, can_tell)
    if (is_doubtful := table["unit"] == DOUBTFUL).any() and not _is_sound(table).any():
        # Taken as they stand, they show how far off they are. The user's own table may allow for that.
        stated = Amplitudes(_in_unit(table, is_doubtful, GROUND))
        tried, warnings, offset = _on_best_scale(bulletin, stated, origins, asked)
        if asked and abs(offset) <= _OTHER_SCALE:
            return tried, warnings
        said += warnings if not asked and abs(offset) > _OTHER_UNIT else []
    amplitudes, warnings, _ = _on_best_scale(bulletin, Amplitudes(table), origins, asked)
    return amplitudes, [*said, *warnings, *doubt_about(amplitudes.table)]


def _in_unit(table: pd.DataFrame, rows: Any, unit: str) -> pd.DataFrame:
    units = table["unit"].array
    return table.assign(
        unit=categorical(np.where(rows, len(units.categories), units.codes), [*units.categories, unit])
    )


def _is_sound(table: pd.DataFrame) -> Flags:
    return ~np.any(list(_faults(table).values()), axis=0)


def _on_best_scale(
    bulletin: Bulletin, amplitudes: Amplitudes, origins: pd.DataFrame | None, asked: Scale | None
) -> tuple[Amplitudes, list[str], float]:
    """And the median excess over the input's magnitudes. Each scale is tried at the input's own distances."""
    table = amplitudes.table
    is_sound = _is_sound(table)
    if not is_sound.any():
        lack = note("no-ml-amplitudes", "no amplitude is marked as one for ML, in a unit of displacement")
        return replace(amplitudes, said=skipped(next(iter(doubt_about(table)), lack))), [], np.nan
    table = table[is_sound]
    epicentral_km, below_km = _given_paths(bulletin, table, origins)

    def excess(scale: Scale) -> tuple[Floats, bool]:
        ml, station = _station_magnitudes(table, scale.at(epicentral_km, below_km), scale)
        printed = table["input_magnitude"].to_numpy(float)
        if np.isfinite(ml - printed).any():
            return (ml - printed)[np.isfinite(ml - printed)], True
        if bulletin.descriptions is None:
            return np.empty(0), False
        ours = _network_magnitudes(ml, station, table["event"].to_numpy(), len(bulletin.event_ids))[0]["ml"]
        difference = ours - bulletin.descriptions["magnitude"].to_numpy()
        return difference[np.isfinite(difference)], False

    scale, why = (asked, "") if asked else _usual_scale(table)
    found, by_station = excess(scale)
    if not asked and by_station:
        misses = {each: np.abs(excess(each)[0]) for each in built_in_scales().values()}
        means = {each: np.minimum(miss, 1).mean() for each, miss in misses.items() if len(miss)}
        closest = min(means, key=means.__getitem__)
        # Only a scale that gives the printed values, to their rounding, is the agency's own.
        if means[closest] < min(means[scale] - _CLEARLY_CLOSER, 0.05):
            scale, found = closest, excess(closest)[0]
            why = _OF_BULLETIN
    said: str = clauses([note("ml-scale", "ML on the scale {name}", name=scale.name), why])
    offset = float(np.median(found)) if len(found) else np.nan
    if abs(offset) > _OTHER_UNIT and not asked:
        withheld = note(
            "ml-withheld",
            "ML is not given, as it would differ from the input's magnitudes by {offset:+.1f}: the amplitudes"
            " are probably in another unit than the file says; --ml-scale takes a table that allows for it",
            offset=offset,
        )
        return (
            Amplitudes(_in_unit(amplitudes.table, is_sound, DOUBTFUL), said=skipped(withheld)),
            [withheld],
            offset,
        )
    doubt = note(
        "ml-differs",
        "ML on the scale {name} differs from the input's magnitudes by {offset:+.1f} in the median, even at"
        " the input's origins; give your network's own scale with --ml-scale",
        name=scale.name,
        offset=offset,
    )
    return replace(amplitudes, scale=scale, said=said), [doubt] if abs(offset) > _OTHER_SCALE else [], offset


def local_magnitudes(bulletin: Bulletin, events: pd.DataFrame) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """The ML_COLUMNS at the hypocentres of `events`, and a row for each amplitude."""
    if bulletin.amplitudes is None:
        return _network_magnitudes(np.empty(0), np.empty(0, int), np.empty(0, int), len(events))[0], None
    table, scale = bulletin.amplitudes.table, bulletin.amplitudes.scale
    event = table["event"].to_numpy()
    distance_km, azimuth_deg, below_km = _paths(bulletin.stations, table, events)
    correction = scale.at(distance_km, below_km) if scale else np.full(len(table), np.nan)
    faults = _faults(table) | {
        "no scale": np.full(len(table), scale is None),
        "station": table["site"].to_numpy() < 0,
        "event": np.isnan(distance_km),
        "reach": np.isnan(correction),
    }
    is_sound = ~np.any(list(faults.values()), axis=0)
    ml, station = _station_magnitudes(table, np.where(is_sound, correction, np.nan), scale)
    columns, is_outlier = _network_magnitudes(ml, station, event, len(events))
    faults |= {"vertical": np.isnan(ml), "outlier": is_outlier}
    first = np.argmax([*faults.values(), np.ones(len(table), bool)], axis=0)
    found = {"distance_km": distance_km, "azimuth_deg": azimuth_deg, "ml": ml, "used": first == len(faults)}
    found["reason"] = categorical(first, [*(_REASONS[name] for name in faults), ""])
    more = table.drop(columns=[*AMPLITUDE_COLUMNS, "event", "site"])
    return columns, table[list(AMPLITUDE_COLUMNS)].assign(**found, **dict(more.items()))


def _faults(table: pd.DataFrame) -> dict[str, Flags]:
    return {
        "not for ML": ~is_for_ml(table),
        "no value": ~(table["amplitude"] > 0).to_numpy(),
        "gain": (table["unit"] == DOUBTFUL).to_numpy(),
        "unit": (table["unit"] != GROUND).to_numpy(),
        "weight": (table["weight"] == 0).to_numpy(),
    }


def _usual_scale(table: pd.DataFrame) -> tuple[Scale, str]:
    scales = built_in_scales()
    chinese = table["station"][table["phase"].isin(CHINESE_ML_NAMES)].astype(object)
    if 2 * len(chinese) <= len(table):
        return scales[IASPEI], ""
    regions = chinese.str.partition(".")[0].map(GB_17740_OF).dropna()
    if regions.empty:
        return scales["china-r1"], note("no-province", "the stations' codes do not show their province")
    return scales[regions.mode().iloc[0]], note(
        "scale-of-province", "this is the scale of the province where most of the stations are"
    )


def _paths(stations: pd.DataFrame, table: pd.DataFrame, sources: pd.DataFrame) -> tuple[Floats, ...]:
    """Each reading's epicentral distance, azimuth, and its source's depth below the station."""
    source = sources[["latitude", "longitude", "depth_km"]].to_numpy(float)[table["event"].to_numpy()]
    sites = stations[["latitude", "longitude", "elevation_m"]].to_numpy(float)
    site = np.vstack([sites, np.full(3, np.nan)])[table["site"].to_numpy()]
    known, measured = np.isfinite(source[:, 0] + site[:, 0]), np.full((2, len(table)), np.nan)
    if known.any():
        measured[:, known] = distance_azimuth(*source[known, :2].T, *site[known, :2].T)
    depth_km = np.nan_to_num(source[:, 2], nan=_USUAL_DEPTH_KM)
    return *measured, depth_km + np.nan_to_num(site[:, 2]) / 1000


def _given_paths(bulletin: Bulletin, table: pd.DataFrame, origins: pd.DataFrame | None) -> tuple[Floats, Any]:
    printed_km = table["distance_km"].to_numpy(float)
    if origins is None:
        return printed_km, _USUAL_DEPTH_KM
    sources = origins.drop_duplicates("event_id").set_index("event_id").reindex(bulletin.event_ids)
    distance_km, _, below_km = _paths(bulletin.stations, table, sources)
    return np.where(np.isnan(printed_km), distance_km, printed_km), below_km


def _station_magnitudes(table: pd.DataFrame, correction: Floats, scale: Scale | None) -> tuple[Floats, Ints]:
    """For each reading, its station's magnitude, or NaN if it has no part in it; and the station's number.

    GB 17740 takes the mean of the two horizontal amplitudes, and IASPEI a magnitude from each.
    """
    codes = table["station"].array.codes.astype(np.int64)
    station, distinct = pd.factorize(table["event"].to_numpy() * (codes.max(initial=0) + 1) + codes)
    channel = table["channel"].array
    is_vertical = np.asarray(channel.categories.str.endswith("Z"), bool)[channel.codes]
    is_vertical |= (table["phase"] == "SMZ").to_numpy()
    counts = np.isfinite(correction)
    has_horizontal = np.bincount(station[counts & ~is_vertical], minlength=len(distinct)) > 0
    counts &= ~(is_vertical & has_horizontal[station])
    ml = np.full(len(table), np.nan)
    own, um = station[counts], table["amplitude"].to_numpy()[counts] / NM_PER_UM

    def mean(values: Floats) -> Floats:
        return np.bincount(own, values)[own] / np.bincount(own)[own]

    is_iaspei = scale is not None and scale.name == IASPEI
    ml[counts] = (mean(np.log10(um)) if is_iaspei else np.log10(mean(um))) + mean(correction[counts])
    return ml, station


def _network_magnitudes(
    ml: Floats, station: Ints, event: Ints, n_events: int
) -> tuple[dict[str, Any], Flags]:
    """The stations' mean, as agencies take it, but robust; and which readings are outliers."""
    size, scatter, n_stations = np.full(n_events, np.nan), np.full(n_events, np.nan), np.zeros(n_events, int)
    rows, is_outlier = np.flatnonzero(np.isfinite(ml)), np.zeros(len(ml), bool)
    if len(rows):
        rows = rows[np.unique(station[rows], return_index=True)[1]]
        values, own = pd.Series(ml[rows]), event[rows]
        median = values.groupby(own).transform("median")
        is_far = (values - median).abs() > _OUTLIER_AT
        kept = (~is_far | is_far.groupby(own).transform("all")).to_numpy()
        found = values[kept].groupby(own[kept]).agg(["mean", "std", "size"])
        clipped = values.clip(median - _CLIPPED_AT, median + _CLIPPED_AT)
        found["mean"] = clipped[kept].groupby(own[kept]).mean()
        size[found.index], scatter[found.index], n_stations[found.index] = found.to_numpy().T
        is_outlier = np.isin(station, station[rows[~kept]]) & np.isfinite(ml)
    counted = pd.arrays.IntegerArray(n_stations.astype(np.int64), n_stations == 0)
    return dict(zip(ML_COLUMNS, (size, scatter, counted), strict=True)), is_outlier
