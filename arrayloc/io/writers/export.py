"""What every writer is given: a run's result, or a bulletin that is only being converted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.data.amplitudes import AMPLITUDE_COLUMNS, ML_COLUMNS
from arrayloc.data.descriptions import CHINESE_CODES, DESCRIBED_TEXTS, Magnitude, magnitudes_in
from arrayloc.data.evidence import ArrayReading
from arrayloc.data.notes import holds, note
from arrayloc.data.packed import CARRIED_TEXTS, has_code, plain_text
from arrayloc.io.formats.remarks import WIDTH, Cells, remarks_on
from arrayloc.io.tables.columns import PRINTED_ONLY
from arrayloc.io.writers.log import Log
from arrayloc.result import Result

CONFIDENCE_PERCENT = 90
AS_GIVEN = "as-given"  # the status of an event that was converted, not located
_PICK_TEXTS = ("station", "input_phase", "phase", "source", "reason", *CARRIED_TEXTS)
_PICK_NUMBERS = (
    *("input_weight", "uncertainty_s", "backazimuth_deg", "backazimuth_error_deg", "slowness_s_deg"),
    *("distance_km", "azimuth_deg", "residual_s", "weight", "correction_s", "takeoff_deg"),
    *("backazimuth_residual_deg", "slowness_residual_s_deg", *PRINTED_ONLY),
)


class ExportedOrigin(NamedTuple):
    """A hypocentre, with the columns of events.csv. One from the input has only the first four."""

    time: pd.Timestamp
    latitude: float = nan
    longitude: float = nan
    depth_km: float = nan
    time_error_s: float = nan
    depth_error_km: float = nan
    ellipse_major_km: float = nan
    ellipse_minor_km: float = nan
    ellipse_azimuth_deg: float = nan
    rms_s: float = nan
    gap_deg: float = nan
    secondary_gap_deg: float = nan
    nearest_station_km: float = nan
    n_stations: float = nan
    n_phases: float = nan
    depth_method: str = ""
    relative_minor_km: float = nan
    relative_depth_error_km: float = nan


class LocalMagnitude(NamedTuple):
    value: float
    scatter: float
    n_stations: int


class ExportedEvent(NamedTuple):
    id: str
    status: str
    remark: str  # empty, or what a reader of the file must know
    solution: ExportedOrigin | None
    given: ExportedOrigin | None
    magnitudes: list[Magnitude]  # the input's, with the preferred one first
    about: dict[str, str]  # its place, event_type, agency and CHINESE_CODES, each perhaps empty
    ml: LocalMagnitude | None
    amplitudes: list[Any]  # rows with the columns of amplitudes.csv
    picks: list[Any]  # rows with the columns of arrivals.csv; `phase` is the input's where we chose none
    arrays: list[ArrayReading]
    listed_time: pd.Timestamp | None = None  # the origin time of an event that came with no epicentre

    @property
    def magnitude(self) -> float:
        """For a format with room for one: the input's, or else ours."""
        return next((each.value for each in (*self.magnitudes, self.ml) if each), nan)

    @property
    def preferred(self) -> ExportedOrigin | None:
        """The input's origin never stands in for a solution that failed."""
        return self.given if self.status == AS_GIVEN else self.solution

    @property
    def origins(self) -> list[ExportedOrigin]:
        return [origin for origin in (self.solution, self.given) if origin]


@dataclass(frozen=True)
class Export:
    events: pd.DataFrame  # as events.csv, or at least its event_id and status
    arrivals: pd.DataFrame  # as arrivals.csv, or only the columns that come from the input
    input_origins: pd.DataFrame | None = None
    stations: pd.DataFrame | None = None
    arrays: dict[str, list[ArrayReading]] = field(default_factory=dict)
    amplitudes: pd.DataFrame | None = None
    unplaced: pd.DataFrame | None = None  # the time and description of each event that came with no epicentre
    # Whether the input was one of China's formats that state no zone, and its times were taken as they stood.
    has_unknown_zone: bool = False

    @property
    def is_converted(self) -> bool:
        return "latitude" not in self.events

    def each_event(self, log: Log | None = None) -> Iterator[ExportedEvent]:
        """Every event in order. Picks come only with a `log`, which is told of those that have no time."""
        picks = {} if log is None else self._picks_by_event(log)
        given, unplaced, amplitudes = (
            _by_id(self.input_origins),
            _by_id(self.unplaced),
            self._amplitudes_by_event(),
        )
        for row in self.events.to_dict("records"):
            event_id, status, own = row["event_id"], row["status"], given.get(row["event_id"])
            verdict = {AS_GIVEN: "" if own else "no origin in the input", "located": ""}.get(
                status, f"NOT LOCATED ({status})"
            )
            if status == "located" and row.get("quality"):
                verdict = f"quality {row['quality']}, depth {row['depth_method']}"
            if status == "located" and not pd.isna(row.get("cluster")):
                verdict = "; ".join(filter(None, (verdict, _relocation_remark(row))))
            yield ExportedEvent(
                str(event_id),
                status,
                "; ".join(filter(None, (verdict, row.get("note")))),
                _origin(row) if status == "located" else None,
                _origin(own) if own else None,
                *_description(unplaced.get(event_id, {}) | (own or {}) | row),
                LocalMagnitude(*map(row.get, ML_COLUMNS)) if pd.notna(row.get("ml")) else None,
                amplitudes.get(event_id, []),
                picks.get(event_id, []),
                self.arrays.get(event_id, []),
                None if pd.isna(time := unplaced.get(event_id, {}).get("time")) else time,
            )

    def bare_events(self) -> list[ExportedEvent]:
        """Those with neither readings nor an epicentre, which only some formats can list."""
        listed = set(self.events["event_id"])
        rows = (
            row for name, row in _by_id(self.unplaced).items() if name not in listed and pd.notna(row["time"])
        )
        return [
            ExportedEvent(
                row["event_id"],
                AS_GIVEN,
                "",
                None,
                ExportedOrigin(row["time"]),
                *_description(row),
                None,
                [],
                [],
                [],
            )
            for row in rows
        ]

    def _amplitudes_by_event(self) -> dict[str, list[Any]]:
        amplitudes: dict[str, list[Any]] = {}
        if self.amplitudes is not None:
            more = ["record_type", "input_magnitude_residual", "ml", "used"]
            table = plain_text(self.amplitudes).reindex(columns=[*AMPLITUDE_COLUMNS, *more])
            table["record_type"] = table["record_type"].astype(object).fillna("")
            for reading in table.itertuples(index=False):
                amplitudes.setdefault(reading.event_id, []).append(reading)
        return amplitudes

    def _picks_by_event(self, log: Log) -> dict[str, list[Any]]:
        table = self.arrivals.reindex(columns=["event_id", "time", *_PICK_TEXTS, *_PICK_NUMBERS])
        for name in _PICK_TEXTS:
            table[name] = table[name].astype(object).fillna("")
        table["phase"] = table["phase"].where(table["phase"] != "", table["input_phase"])
        table["is_wrong"] = has_code(table["reason"], "outlier", "duplicate") & (not self.is_converted)
        table["used"] = self.arrivals.get("used", False)
        # A format without reasons must not turn a pick that could not be used into one that can.
        if self.is_converted:
            table["input_weight"] = table["input_weight"].where(table["reason"] == "", 0.0)
        picks: dict[str, list[Any]] = {}
        for pick in table.itertuples(index=False):
            if pick.time is pd.NaT or not pick.station:
                log.pick_left_out(pick, note("no-time-or-station", "no time or no station"))
            else:
                picks.setdefault(pick.event_id, []).append(pick)
        return picks


def export_of(result: Result) -> Export:
    arrays = {event_id: detail.arrays for event_id, detail in result.details.items() if detail.arrays}
    # A line that could not be read must not come back as a sound pick.
    unread = has_code(result.arrivals["reason"], "about")
    arrivals = result.arrivals
    if unread.any():
        arrivals = arrivals.assign(input_weight=arrivals["input_weight"].mask(unread, 0.0))
    return Export(
        result.events,
        arrivals,
        result.input_origins,
        result.stations,
        arrays,
        result.amplitudes,
        result._unplaced,
        holds(result.warnings, "maybe-beijing-time"),
    )


def _by_id(table: pd.DataFrame | None) -> dict[str, dict[str, Any]]:
    return {} if table is None else {row["event_id"]: row for row in table.to_dict("records")}


def _description(row: dict[str, Any]) -> tuple[list[Magnitude], dict[str, str]]:
    texts = {name: "" if pd.isna(row.get(name)) else row[name] for name in (*DESCRIBED_TEXTS, *CHINESE_CODES)}
    kind, others = texts.pop("magnitude_type"), magnitudes_in(texts.pop("other_magnitudes"))
    return [Magnitude(row["magnitude"], kind), *others] if pd.notna(row.get("magnitude")) else others, texts


def prior_weight(pick: Any) -> float:
    """The weight for another program to start from: the input's, but none for a pick that we found wrong."""
    if pick.is_wrong:
        return 0.0
    return 1.0 if pd.isna(pick.input_weight) else float(pick.input_weight)


def as_given(written: Iterable[tuple[Any, Cells]]) -> list[str]:
    """The comments by which we read an event's picks back as they were given to us.

    Each pick comes with the cells that a reader finds in its fields. A bearing or slowness among them is
    only rounded, and needs no comment.
    """
    pairs = []
    for pick, cells in written:
        given = {"phase": pick.input_phase, "weight": pick.input_weight, "uncertainty_s": pick.uncertainty_s}
        if pd.isna(pick.input_weight) and cells.get("weight") == 1:
            del given["weight"]
        network, _, code = pick.station.partition(".")
        given |= {"network": network} if network and code == cells["station"] else {"station": pick.station}
        readings = ("backazimuth_deg", "backazimuth_error_deg", "slowness_s_deg")
        pairs.append((cells, given | {name: getattr(pick, name) for name in readings if name not in cells}))
    return [line for line in remarks_on(pairs) if len(line) <= WIDTH]


def _relocation_remark(row: dict[str, Any]) -> str:
    """The formats' own fields hold the absolute errors."""
    major_km, depth_km = row["relative_major_km"], row["relative_depth_error_km"]
    said = f"relocated in cluster {int(row['cluster'])}"
    if pd.isna(major_km) or pd.isna(depth_km):
        return said
    return f"{said}, with relative errors of {major_km:.3f} km (semi-major) and {depth_km:.3f} km (depth)"


def _origin(row: dict[str, Any]) -> ExportedOrigin:
    cells: dict[str, Any] = {name: row[name] for name in ExportedOrigin._fields if not pd.isna(row.get(name))}
    return ExportedOrigin(**cells)
