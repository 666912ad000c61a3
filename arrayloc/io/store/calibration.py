"""Calibrations in HDF5. docs/formats.md gives the layout."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from arrayloc import __version__
from arrayloc.array.history import TEMPLATE
from arrayloc.array.matching import BearingTemplate
from arrayloc.catalogue.history import BEARING_COLUMNS, PICK_TYPES, ReferenceEvents
from arrayloc.data import phases
from arrayloc.data.bulletin import time_ns, utc_times
from arrayloc.data.errors import input_error
from arrayloc.data.packed import categorical, coded
from arrayloc.data.result import RefitSummary
from arrayloc.traveltime.learnt import FAMILY_OF_BRANCH
from arrayloc.traveltime.model import Layer, VelocityModel
from arrayloc.traveltime.predictor import BaseModel
from arrayloc.traveltime.printed import PrintedTable, PrintedTime

FORMAT = "arrayloc tables"
FORMAT_VERSION = 2
_EVENT_COLUMNS = ("event_id", "time_ns", "latitude", "longitude", "depth_km")


def write_calibration(calibration: ReferenceEvents, refits: Sequence[RefitSummary], path: Path) -> None:
    with h5py.File(path, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, written_by=f"arrayloc {__version__}")
        _write_base(file, calibration.base)
        events = calibration.events.assign(time_ns=time_ns(calibration.events["time"]))
        _write_columns(file, "history/events", events[list(_EVENT_COLUMNS)])
        _write_columns(file, "history/picks", calibration.picks[list(PICK_TYPES)])
        file["history"].attrs["own_origins"] = calibration.own_origins
        if len(calibration.bearings):
            _write_columns(file, "history/bearings", calibration.bearings[list(BEARING_COLUMNS)])
        for row, packed in enumerate(calibration.bearings.get(TEMPLATE, [])):
            if isinstance(packed, bytes):
                _write_template(file, f"history/imprints/{row}", BearingTemplate.from_bytes(packed))
        for number, refit in enumerate(refits):
            region = file.create_group(f"refits/{number}")
            region.attrs.update({name: value for name, value in vars(refit).items() if name != "curves"})
            for curve in refit.curves:
                names = ("distance_km", "base_time_s", "refit_time_s")
                columns = {name: getattr(curve, name) for name in names}
                group = _write_columns(region, curve.phase, pd.DataFrame(columns))
                group.attrs.update(
                    base_velocity_km_s=curve.base_velocity_km_s, refit_velocity_km_s=curve.refit_velocity_km_s
                )


def read_calibration(path: Path) -> ReferenceEvents:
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
            events = _read_columns(file["history/events"], _EVENT_COLUMNS)
            picks = _read_picks(file["history/picks"])
            events.insert(1, "time", utc_times(events.pop("time_ns").to_numpy()))
            own_origins = bool(file["history"].attrs["own_origins"])
            calibration = ReferenceEvents(_read_base(file), events, picks, own_origins)
            if "history/bearings" in file:
                bearings = _read_columns(file["history/bearings"], BEARING_COLUMNS)
                templates = {
                    int(row): _read_template(each) for row, each in file.get("history/imprints", {}).items()
                }
                bearings[TEMPLATE] = pd.Series(
                    [templates.get(row) for row in range(len(bearings))], dtype=object
                )
                calibration = replace(calibration, bearings=bearings)
    except (OSError, KeyError, ValueError, TypeError):
        raise input_error(
            "not-tables-file",
            "{path}: not a tables file written by `arrayloc refit`, or a damaged one",
            path=path,
        ) from None
    known = [name for name, family in zip(phases.NAMES, FAMILY_OF_BRANCH, strict=False) if family >= 0]
    event = picks["event"]
    in_order = event.is_monotonic_increasing and event.between(0, len(events) - 1).all()
    if not (in_order and picks["phase"].isin(known).all()):
        raise input_error("damaged-picks-do", "{path}: damaged: its picks do not match its events", path=path)
    return calibration


def _write_template(file: h5py.File, name: str, template: BearingTemplate) -> None:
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


def _write_base(file: h5py.File, base: BaseModel) -> None:
    if isinstance(base, PrintedTable):
        table = pd.DataFrame(base.times)
        named = table.assign(phase=np.array(phases.NAMES)[table["phase"]])
        group = _write_columns(file, "printed_table", named)
    else:
        group = _write_columns(file, "model", pd.DataFrame(base.layers))
        group.attrs["top_km"] = base.top_km
    group.attrs["name"] = base.name


def _read_base(file: h5py.File) -> BaseModel:
    if "model" in file:
        layers = _read_columns(file["model"], Layer._fields).to_numpy().tolist()
        about = file["model"].attrs
        return VelocityModel(about["name"], tuple(Layer(*layer) for layer in layers), float(about["top_km"]))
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


def _read_picks(group: h5py.Group) -> pd.DataFrame:
    """Each column is made small before the next is read."""
    columns: dict[str, Any] = {}
    for name, kind in PICK_TYPES.items():
        if kind == "category":
            data = group[name][()]
            texts = np.unique(data)
            columns[name] = categorical(np.searchsorted(texts, data), np.char.decode(texts, "utf-8").tolist())
        else:
            columns[name] = group[name].astype(kind)[()]
    return pd.DataFrame(columns, copy=False)


def _read_columns(group: h5py.Group, names: Sequence[str]) -> pd.DataFrame:
    columns = {name: group[name][()] for name in names}
    texts = {name: np.char.decode(data, "utf-8") for name, data in columns.items() if data.dtype.kind == "S"}
    return pd.DataFrame(columns | texts)
