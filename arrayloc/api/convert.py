"""Rewriting a bulletin, a station file or a model in another format, without locating."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from arrayloc.data.amplitude_gains import doubt_about
from arrayloc.data.descriptions import CHINESE_CODES
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import holds, note
from arrayloc.io.contents import KINDS, Kind
from arrayloc.io.inputs import Source, as_list, load_origins, load_picks, load_stations
from arrayloc.io.models import load_model
from arrayloc.io.registry import formats, open_document
from arrayloc.io.store.folder import staged
from arrayloc.io.store.results import add_copies_for_excel, write_csv
from arrayloc.io.tables.columns import PRINTED_ONLY
from arrayloc.io.writers import check_formats, write_export
from arrayloc.io.writers.export import AS_GIVEN, Export
from arrayloc.io.writers.log import log_path
from arrayloc.io.writers.model import write_model
from arrayloc.traveltime.blocks import BlockModel

# What each format can be written from, the fullest first.
_SOURCE_KINDS: dict[str, tuple[Kind, ...]] = {
    **{kind: (kind,) for kind in KINDS},
    **dict.fromkeys(("geojson", "kml", "excel"), KINDS[:3]),
    "nlloc": ("picks",),
    "csv": KINDS,
}
_AS_ARRIVALS = {"phase": "input_phase", "weight": "input_weight"}


@dataclass(frozen=True)
class Converted:
    counts: dict[str, int]  # of the events, picks, stations and amplitudes that were read
    warnings: list[str]  # what was assumed, and what the format could not hold


class _Conversion(NamedTuple):
    sources: list[Source]
    timezone: str | None
    format_name: str | None
    notes: list[str]


def convert(
    inputs: Source,
    to: str,
    out: str | Path,
    *,
    stations: Source = None,
    timezone: str | None = None,
    input_format: str | None = None,
) -> Converted:
    """Write `inputs` to the file `out` in the format `to`.

    That is one of the export formats, or one of our own tables: "picks", "origins", "stations", "model", or
    "csv" for whichever of those the input holds. `stations` go with a bulletin into hypodd, kml and excel.
    """
    names, out = check_formats(to, also=(*KINDS, "csv")), Path(out)
    job = _Conversion(as_list(inputs), timezone, input_format, [])
    if len(names) != 1 or not job.sources:
        raise input_error("give-least-one", "give at least one input, and exactly one format to write")
    if out.is_dir():
        raise input_error(
            "folder-give-name", "{out}: this is a folder; give the name of the file to write", out=out
        )
    name = names[0]
    kind, export = _first_readable(job, _SOURCE_KINDS.get(name, KINDS[:2]))
    if stations is not None and kind in ("picks", "origins") and name in ("hypodd", "kml", "excel"):
        known = load_stations(stations, timezone)
        export = replace(export, stations=known.table)
        job.notes.extend(known.notes)
    elif stations is not None:
        job.notes.append(
            note(
                "station-file-not-used",
                "the station file was not used, as {name} written from {kind} has no place for it",
                name=name,
                kind=kind,
            )
        )
    files = [Path(source) for source in (*job.sources, stations) if isinstance(source, str | Path)]
    with staged(out.parent, files, named=[out], superseded=[log_path(out)]) as staging:
        path = staging / out.name
        if kind == "model":
            model = load_model(job.sources[0], job.format_name)
            if isinstance(model, BlockModel):
                raise input_error(
                    "block-model-no-other", "{name}: a block model has no other form", name=model.name
                )
            job.notes.extend(write_model(model, path))
        elif name in (kind, "csv"):
            job.notes.extend(_write_table(export, kind, path))
        else:
            job.notes.extend(write_export(export, name, path))
        add_copies_for_excel(staging)
    n_stations = 0 if export.stations is None else export.stations["station"].nunique()
    counts = {"events": len(export.events), "picks": len(export.arrivals), "stations": n_stations}
    counts["amplitudes"] = 0 if export.amplitudes is None else len(export.amplitudes)
    return Converted({what: n for what, n in counts.items() if n}, job.notes)


def _first_readable(job: _Conversion, kinds: tuple[Kind, ...]) -> tuple[Kind, Export]:
    """The first of these kinds that the input holds. A fault in one that it seems to hold is never hidden."""
    errors: dict[Kind, InputError] = {}
    for kind in kinds:
        try:
            export = _read(job, kind)
        except InputError as error:
            errors[kind] = error
        else:
            job.notes.extend(
                note("only-kind-read", "only the {kind} were read: {why}", kind=kind, why=error.note)
                for one, error in errors.items()
                if _seems(job, one)
            )
            return kind, export
    raise next((error for kind, error in errors.items() if _seems(job, kind)), errors[kinds[0]])


def _seems(job: _Conversion, kind: Kind) -> bool:
    source = job.sources[0]
    if not isinstance(source, str | Path) or not Path(source).is_file():
        return False
    document = open_document(source, kind)
    return any(kind in known.holds and known.recognises(document) for known in formats())


def _read(job: _Conversion, kind: Kind) -> Export:
    picks = pd.DataFrame(columns=["event_id", "station", "time"])
    origins, stations, event_ids = None, None, []
    amplitudes, unplaced, notes = None, None, list[str]()
    if kind == "picks":
        given = load_picks(job.sources, job.timezone, job.format_name)
        picks, origins, event_ids, notes = given.table, given.origins, given.event_ids, given.notes
        amplitudes, unplaced = given.amplitudes, given.unplaced
        notes = notes if amplitudes is None else [*notes, *doubt_about(amplitudes)]
    elif kind == "origins":
        tables = [load_origins(source, job.timezone, job.format_name, notes) for source in job.sources]
        origins = _joined(tables, ["event_id"])
        event_ids = list(origins["event_id"])
    elif kind == "stations":
        parts = [load_stations(source, job.timezone, job.format_name) for source in job.sources]
        stations = _joined([part.table for part in parts], ["station", "start", "end"])
        notes = [said for part in parts for said in part.notes]
    elif len(job.sources) > 1:
        raise input_error("models-converted-one", "models are converted one at a time")
    else:
        load_model(job.sources[0], job.format_name, notes)
    job.notes.extend(notes)
    events = pd.DataFrame({"event_id": pd.Series(event_ids, dtype=object), "status": AS_GIVEN})
    return Export(
        events,
        picks.rename(columns=_AS_ARRIVALS),
        origins,
        stations,
        amplitudes=amplitudes,
        unplaced=unplaced,
        has_unknown_zone=holds(notes, "maybe-beijing-time"),
    )


def _joined(tables: list[pd.DataFrame], key: list[str]) -> pd.DataFrame:
    table = pd.concat(tables).drop_duplicates(ignore_index=True)
    if (clashes := table.duplicated(key)).any():
        raise input_error(
            "inputs-disagree-about",
            "the inputs disagree about {key} {value!r}",
            key=key[0],
            value=table[key[0]][clashes].iloc[0],
        )
    return table


def _write_table(export: Export, kind: Kind, path: Path) -> list[str]:
    picks = export.arrivals.rename(columns={theirs: ours for ours, theirs in _AS_ARRIVALS.items()})
    table = {"picks": picks, "origins": export.input_origins, "stations": export.stations}[kind]
    assert table is not None
    filled = (table.notna() & (table != "")).any() | (table.columns == "depth_km")
    write_csv(table.loc[:, filled].drop(columns=[*PRINTED_ONLY, *CHINESE_CODES], errors="ignore"), path)
    if kind == "picks" and export.amplitudes is not None:
        write_csv(export.amplitudes, path.with_name(f"{path.stem}.amplitudes.csv"))
    n_empty = len(export.events) - picks["event_id"].nunique() if kind == "picks" else 0
    said = note(
        "no-row-events",
        "{name}: has no row for the {n_empty:,} events without picks",
        name=path.name,
        n_empty=n_empty,
    )
    return [said] if n_empty else []
