"""A regional model in HDF5. docs/formats.md gives the layout."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from arrayloc import __version__
from arrayloc.array.history import TEMPLATE
from arrayloc.array.matching import BearingTemplate
from arrayloc.catalogue.history import BEARING_COLUMNS, PICK_TYPES, SITE_COLUMNS, ReferenceEvents
from arrayloc.catalogue.regional import RegionalModel
from arrayloc.data import phases
from arrayloc.data.bulletin import time_ns, utc_times
from arrayloc.data.error_model import Priors
from arrayloc.data.errors import input_error
from arrayloc.data.evidence import RefitSummary
from arrayloc.data.packed import categorical, coded
from arrayloc.traveltime.blocks import Block, BlockModel
from arrayloc.traveltime.corrections import CORRECTION_COLUMNS
from arrayloc.traveltime.model import Layer, VelocityModel
from arrayloc.traveltime.printed import PrintedTable, PrintedTime
from arrayloc.traveltime.table import BaseModel

FORMAT = "arrayloc tables"
FORMAT_VERSION = 3
_OF_A_RUN = "of_a_run"
_EVENT_COLUMNS = ("event_id", "time_ns", "latitude", "longitude", "depth_km")


def write_tables(region: RegionalModel, path: Path, refits: Sequence[RefitSummary] | None = None) -> None:
    """Only `refit` has `refits` to write. Its file is the user's own, wherever it is put."""
    with h5py.File(path, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, written_by=f"arrayloc {__version__}")
        file.attrs.update(ml_scale=region.ml_scale, self_calibrated=region.is_self_calibrated)
        file.attrs[_OF_A_RUN] = refits is None
        _write_base(file, region.base)
        if region.priors is not None:
            file.create_group("priors").attrs.update(region.priors._asdict())
        if region.station_corrections is not None:
            _write_columns(file, "station_corrections", region.station_corrections)
        for number, past in enumerate(region.reference_events):
            _write_past(file.create_group(_history_name(number)), past)
        for number, refit in enumerate(refits or ()):
            circle = file.create_group(f"refits/{number}")
            circle.attrs.update({name: value for name, value in vars(refit).items() if name != "curves"})
            for curve in refit.curves:
                names = ("distance_km", "base_time_s", "refit_time_s")
                columns = {name: getattr(curve, name) for name in names}
                group = _write_columns(circle, curve.phase, pd.DataFrame(columns))
                group.attrs.update(
                    base_velocity_km_s=curve.base_velocity_km_s, refit_velocity_km_s=curve.refit_velocity_km_s
                )


def is_of_a_run(path: Path) -> bool:
    try:
        with h5py.File(path, "r") as file:
            return bool(file.attrs.get(_OF_A_RUN))
    except OSError:
        return False


def read_tables(path: Path) -> RegionalModel:
    if not path.is_file():
        raise input_error("no-such-file", "{path}: no such file", path=path)
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != FORMAT:
                raise input_error(
                    "not-tables-file-written",
                    "{path}: not a tables file written by `arrayloc refit`",
                    path=path,
                )
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise input_error(
                    "format-version-needs-newer",
                    "{path}: format version {version} needs a newer arrayloc than {other_version}",
                    path=path,
                    version=version,
                    other_version=__version__,
                )
            names = takewhile(file.__contains__, map(_history_name, count()))
            corrections = file.get("station_corrections")
            region = RegionalModel(
                _read_base(file),
                tuple(_read_past(file[name]) for name in names),
                bool(file.attrs.get("self_calibrated")),
                _read_priors(file["priors"].attrs) if "priors" in file else None,
                None if corrections is None else _read_columns(corrections, CORRECTION_COLUMNS),
                file.attrs.get("ml_scale", ""),
            )
    except (OSError, KeyError, ValueError, TypeError):
        raise input_error(
            "not-tables-file",
            "{path}: not a tables file written by `arrayloc refit`, or a damaged one",
            path=path,
        ) from None
    if not all(map(_is_whole, region.reference_events)):
        raise input_error("damaged-picks-do", "{path}: damaged: its picks do not match its events", path=path)
    return region


def _history_name(number: int) -> str:
    return f"history-{number + 1}" if number else "history"


def _read_priors(stored: h5py.AttributeManager) -> Priors:
    values = (np.asarray(stored[name], float).tolist() for name in Priors._fields)
    return Priors._make(tuple(each) if isinstance(each, list) else each for each in values)


def _write_past(group: h5py.Group, past: ReferenceEvents) -> None:
    group.attrs["own_origins"] = past.own_origins
    events = past.events.assign(time_ns=time_ns(past.events["time"]))
    _write_columns(group, "events", events[list(_EVENT_COLUMNS)])
    _write_columns(group, "picks", past.picks)
    if past.stations is not None:
        _write_columns(group, "stations", past.stations)
    if len(past.bearings):
        _write_columns(group, "bearings", past.bearings[list(BEARING_COLUMNS)])
    for row, packed in enumerate(past.bearings.get(TEMPLATE, [])):
        if isinstance(packed, bytes):
            _write_template(group, f"imprints/{row}", BearingTemplate.from_bytes(packed))


def _read_past(group: h5py.Group) -> ReferenceEvents:
    events = _read_columns(group["events"], _EVENT_COLUMNS)
    events.insert(1, "time", utc_times(events.pop("time_ns").to_numpy()))
    stations = _read_columns(group["stations"], SITE_COLUMNS) if "stations" in group else None
    picks = _read_picks(group["picks"], has_sites=stations is not None)
    past = ReferenceEvents(events, picks, stations, bool(group.attrs["own_origins"]))
    if "bearings" not in group:
        return past
    bearings = _read_columns(group["bearings"], BEARING_COLUMNS)
    templates = {int(row): _read_template(each) for row, each in group.get("imprints", {}).items()}
    bearings[TEMPLATE] = pd.Series([templates.get(row) for row in range(len(bearings))], dtype=object)
    return replace(past, bearings=bearings)


def _is_whole(past: ReferenceEvents) -> bool:
    event, known = past.picks["event"], [phases.NAMES[code] for code in phases.WAVE_OF]
    has_sites = past.stations is None or past.picks["site"].between(0, len(past.stations) - 1).all()
    in_order = event.is_monotonic_increasing and event.between(0, len(past.events) - 1).all()
    return bool(has_sites and in_order and past.picks["phase"].isin(known).all())


def _write_template(file: h5py.Group, name: str, template: BearingTemplate) -> None:
    group = _write_columns(file, name, pd.DataFrame({"station": template.stations}))
    group.create_dataset("samples", data=template.samples, fletcher32=True)
    group.attrs.update(
        rate_hz=template.rate_hz, band_hz=template.band_hz, slowness_s_km=template.slowness_s_km
    )


def _read_template(group: h5py.Group) -> bytes:
    stations, samples = np.char.decode(group["station"][()], "utf-8"), group["samples"][()]
    if samples.ndim != 2 or len(samples) != len(stations):
        raise ValueError(group.name)
    return BearingTemplate(
        stations, samples, *(group.attrs[name] for name in BearingTemplate._fields[2:])
    ).to_bytes()


def _write_base(file: h5py.Group, base: BaseModel) -> None:
    if isinstance(base, PrintedTable):
        table = pd.DataFrame(base.times)
        named = table.assign(phase=np.array(phases.NAMES)[table["phase"]])
        group = _write_columns(file, "printed_table", named)
    else:
        group = _write_columns(file, "model", pd.DataFrame(base.layers))
        group.attrs["top_km"] = base.top_km
    group.attrs["name"] = base.name
    for number, block in enumerate(base.blocks if isinstance(base, BlockModel) else ()):
        own = file.create_group(f"blocks/{number}")
        own.attrs.update(edges=block[:4], origin=block.origin or ())
        _write_base(own, block.column)


def _read_block(group: h5py.Group) -> Block:
    edges, origin = (group.attrs[name].tolist() for name in ("edges", "origin"))
    return Block._make([*edges, tuple(origin) or None, _read_base(group)])


def _read_base(file: h5py.Group) -> BaseModel:
    if "model" in file:
        layers, about = _read_columns(file["model"], Layer._fields).to_numpy().tolist(), file["model"].attrs
        own = about["name"], tuple(Layer(*layer) for layer in layers), float(about["top_km"])
        blocks = tuple(_read_block(file[f"blocks/{number}"]) for number in range(len(file.get("blocks", ()))))
        return BlockModel(*own, blocks) if blocks else VelocityModel(*own)
    times = _read_columns(file["printed_table"], PrintedTime._fields).to_numpy().tolist()
    entries = tuple(PrintedTime(phases.NAMES.index(name), *numbers) for name, *numbers in times)
    return PrintedTable(file["printed_table"].attrs["name"], entries)


def _write_columns(parent: h5py.Group, name: str, table: pd.DataFrame) -> h5py.Group:
    group = parent.create_group(name)
    for column, values in table.items():
        if not pd.api.types.is_numeric_dtype(values):
            texts = coded(values)
            data = np.array([text.encode() for text in texts.categories], dtype=bytes)[texts.codes]
        else:
            data = values.to_numpy({"f": np.float64, "i": np.int64}.get(values.dtype.kind))
        # The checksum turns a damaged file into an error, not into wrong times.
        group.create_dataset(column, data=data, compression="gzip", fletcher32=True)
    return group


def _read_picks(group: h5py.Group, has_sites: bool) -> pd.DataFrame:
    """Each column is made small before the next is read."""
    columns: dict[str, Any] = {}
    for name, kind in PICK_TYPES.items():
        if kind == "category":
            data = group[name][()]
            texts = np.unique(data)
            columns[name] = categorical(np.searchsorted(texts, data), np.char.decode(texts, "utf-8").tolist())
        elif has_sites or name != "site":
            columns[name] = group[name].astype(kind)[()]
    return pd.DataFrame(columns, copy=False)


def _read_columns(group: h5py.Group, names: Sequence[str]) -> pd.DataFrame:
    columns = {name: group[name][()] for name in names}
    texts = {name: np.char.decode(data, "utf-8") for name, data in columns.items() if data.dtype.kind == "S"}
    return pd.DataFrame(columns | texts)
