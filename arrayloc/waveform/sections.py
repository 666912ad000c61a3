"""The event pass that keeps an outline of every station's record, for the report's record section."""

import math

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Floats, Ints
from arrayloc.data.bulletin import Bulletin, stations_at
from arrayloc.data.errors import MeasurementError
from arrayloc.data.evidence import RecordSection
from arrayloc.data.findings import Counts, Findings, Summary
from arrayloc.data.origins import Origins
from arrayloc.data.readings import RecordSource
from arrayloc.data.signals import band_passed, unbroken_runs
from arrayloc.settings import Settings
from arrayloc.traveltime.corrections import sources_of
from arrayloc.traveltime.predictor import Predictor
from arrayloc.waveform.motion import motion_of

_STEPS = 700
_STATIONS_ON_A_PAGE, _MOST_PAGES = 50, 8
_SETTLING_S = 5  # for the filter
TELESEISMIC_SPAN_S = 20


def cut_sections(
    bulletin: Bulletin, origins: Origins, predictor: Predictor, records: RecordSource | None, shown: Ints
) -> Findings:
    details = {}
    for event in np.intersect1d(shown, origins.located).tolist() if records else []:
        assert records
        origin_ns = int(origins.time_ns[event])
        stations = stations_at(bulletin.stations, origin_ns, records.stations)
        stations = _recorded(
            nearest_first(predictor.at_stations(sources_of(origins, event), stations)), records, origin_ns
        )
        n_pages = min(math.ceil(len(stations) / _STATIONS_ON_A_PAGE), _MOST_PAGES)
        pages = np.array_split(np.arange(len(stations)), n_pages) if n_pages else []
        details[event] = {"sections": [_section(stations.iloc[page], records, origin_ns) for page in pages]}
    return Findings("record sections", details=details)


def sections_summary(counts: Counts, settings: Settings) -> Summary:
    """It changes no solution, so it is not listed among the stages."""
    return Summary("")


def nearest_first(paths: pd.DataFrame) -> pd.DataFrame:
    """Of what `Predictor.at_stations` gives, as far as the model reaches."""
    return paths[np.isfinite(paths["p_s"])].sort_values("distance_km", kind="stable")


def _spans_s(paths: pd.DataFrame) -> Floats:
    """How long after P a record is worth showing: to a little after S, where S is read."""
    is_regional = (paths["distance_km"] <= phases.REGIONAL_LIMIT_KM) & np.isfinite(paths["s_s"])
    return np.where(is_regional, 1.4 * (paths["s_s"] - paths["p_s"]) + 1, TELESEISMIC_SPAN_S)


def _recorded(paths: pd.DataFrame, records: RecordSource, origin_ns: int) -> pd.DataFrame:
    p_ns = [origin_ns + round(p_s * NS_PER_S) for p_s in paths["p_s"]]
    windows = zip(paths["station"], p_ns, _spans_s(paths), strict=True)
    has_record = [bool(records.window(code, ns, ns + round(s * NS_PER_S))) for code, ns, s in windows]
    return paths[np.array(has_record, bool)]


def _section(paths: pd.DataFrame, records: RecordSource, origin_ns: int) -> RecordSection:
    span_s = _spans_s(paths).max()
    edges_s = np.linspace(-0.15 * span_s - 0.5, span_s, _STEPS + 1)
    outlines = np.full((len(paths), 2, 2, _STEPS), -128, np.int8)
    for outline, path in zip(outlines, paths.itertuples(), strict=True):
        p_ns = origin_ns + round(path.p_s * NS_PER_S)
        window_ns = (p_ns + round(s * NS_PER_S) for s in (edges_s[0] - _SETTLING_S, span_s))
        try:
            record = motion_of(records.window(path.station, *window_ns), path.backazimuth_deg).record
        except MeasurementError:  # a dead station keeps its row, which is empty
            continue
        time_s = (record.start_ns - p_ns) / NS_PER_S + np.arange(len(record.vertical)) / record.rate_hz
        horizontal = record.transverse if record.transverse.any() else record.radial
        for row, trace in enumerate((record.vertical, horizontal)):
            if trace.any():
                outline[row] = outline_of(time_s, _filtered(trace, record.rate_hz, path.distance_km), edges_s)
    stations = paths[["station", "distance_km", "p_s", "s_s"]].reset_index(drop=True)
    return RecordSection(stations, (edges_s[1:] + edges_s[:-1]) / 2, outlines)


def _filtered(trace: Floats, rate_hz: float, distance_km: float) -> Floats:
    low_hz, high_hz = (1.0, 15.0) if distance_km <= phases.REGIONAL_LIMIT_KM else (0.7, 3.0)
    return passed_for_the_eye(trace, rate_hz, (min(low_hz, 0.1 * rate_hz), min(high_hz, 0.45 * rate_hz)))


def passed_for_the_eye(trace: Floats, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    """Causally, so that nothing shows ahead of an onset. Gaps stay."""
    passed = np.full(len(trace), np.nan)
    for run in unbroken_runs(trace):
        passed[run] = band_passed(trace[run], rate_hz, band_hz, causal=True)
    return passed


def outline_of(time_s: Floats, trace: Floats, edges_s: Floats) -> np.ndarray:
    """The least and the greatest value between each two edges, so that no peak is lost as by decimation."""
    at_edges = np.interp(edges_s, time_s, trace, left=np.nan, right=np.nan)
    least, greatest = np.fmin(at_edges[1:], at_edges[:-1]), np.fmax(at_edges[1:], at_edges[:-1])
    step = np.searchsorted(edges_s, time_s) - 1
    inside = (step >= 0) & (step < len(least))
    np.fmin.at(least, step[inside], trace[inside])
    np.fmax.at(greatest, step[inside], trace[inside])
    outline = np.array([least, greatest])
    peak = np.abs(np.nan_to_num(outline)).max() or 1.0
    return np.nan_to_num(np.rint(127 * outline / peak), nan=-128).astype(np.int8)
