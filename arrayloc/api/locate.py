"""Locating, checking and writing results."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from arrayloc.api.inputs import Inputs
from arrayloc.api.refit import learn_from
from arrayloc.api.report import check_figures, write_pages
from arrayloc.api.swapped import swap_warnings
from arrayloc.api.workers import Scheduler, workers_at
from arrayloc.bulletin import Bulletin
from arrayloc.errors import InputError
from arrayloc.io import results
from arrayloc.io.folder import staged
from arrayloc.io.inputs import Source, as_list
from arrayloc.io.settings_file import SettingsSource, load_settings
from arrayloc.io.stored_result import store_result
from arrayloc.pipeline import check_catalogue, locate_catalogue
from arrayloc.result import Result
from arrayloc.settings import Settings, changed
from arrayloc.traveltime.history import Calibration
from arrayloc.traveltime.tables import BaseModel

if TYPE_CHECKING:
    from arrayloc.io.waveforms import Records


def locate(
    picks: Source,
    stations: Source = None,
    *,
    model: Source = None,
    history: Source = None,
    history_origins: Source = None,
    tables: str | Path | None = None,
    waveforms: Source = None,
    arrays: str | Sequence[str] | None = None,
    method: str | None = None,
    scheduler: Scheduler = None,
    settings: SettingsSource = None,
) -> Result:
    """Locate every event in `picks`.

    Each input is a path, a data frame with the documented columns, or an ObsPy object (Catalog, Inventory,
    Stream). `history` holds past events' picks and `history_origins` their hypocentres; `tables` is a file
    from `refit`, to be given in their place. `arrays` are patterns such as "HT*" that name each array's
    elements. `settings` is a Settings, nested dictionaries or a TOML file; the other arguments override it.
    Without `stations`, they are placed by the coordinates, or the distances and azimuths, beside the picks.
    `scheduler` is a Dask scheduler's address, or a Client, whose workers then pick and beam the `waveforms`.

    Raises InputError for unusable input. An event that cannot be located is a row with a reason.
    """
    chosen = changed(
        load_settings(settings), {"method": method, "array": {"elements": as_list(arrays) or None}}
    )
    if chosen.method in ("inglada", "spheres"):
        from arrayloc.api.closed_form import locate_by_ranges

        past = history_origins if history is None else history
        others = {"model": model, "history": past, "tables": tables, "waveforms": waveforms}
        return locate_by_ranges(picks, stations, chosen, others | {"scheduler": scheduler})
    if chosen.array.elements and waveforms is None:
        raise InputError(f"the array {chosen.array.elements[0]!r} was named, but no waveforms were given")
    with workers_at(scheduler, waveforms) as shared:
        job = _job(picks, stations, model, (history, history_origins, tables), chosen, waveforms)
        result = locate_catalogue(job.bulletin, job.base, job.settings, job.calibration, shared(job.records))
    job.warnings[:0] = swap_warnings(job.bulletin, job.base, replace(result, input_origins=job.origins))
    if job.records:  # only now is it known which files were read, and which of them were damaged
        job.warnings += job.records.warnings
        job.provenance["inputs"] += results.describe_inputs(
            "waveforms", job.records.files or as_list(waveforms)
        )
    return job.finished(result)


def check(
    picks: Source,
    stations: Source,
    origins: Source,
    *,
    model: Source = None,
    tables: str | Path | None = None,
    settings: SettingsSource = None,
) -> Result:
    """Residuals, PTD depth, leave-one-station-out and the RMS map at given hypocentres, which do not move."""
    job = _job(picks, stations, model, (None, None, tables), load_settings(settings), origins=origins)
    job.provenance["inputs"] += results.describe_inputs("origins", [origins])
    return job.finished(check_catalogue(job.bulletin, job.origins, job.base, job.settings, job.calibration))


def write_result(
    result: Result, folder: str | Path, *, report: bool = True, exports: str | Sequence[str] = ()
) -> list[str]:
    """Write the tables, the record of the run and, unless told not to, `report.html` and `figures/`.

    `exports` names further formats, such as "quakeml". Returns a warning for whatever they could not hold.
    Nothing in `folder` changes until every file is complete. Files of an earlier run there are then replaced.
    """
    if exports and (result.is_local or result.in_seconds):
        lacking = "local x and y" if result.is_local else "plain seconds"
        raise InputError(
            f"exports need latitude, longitude and dates, and this result has {lacking}: leave out --export,"
            " and use events.csv"
        )
    if report:
        check_figures(result.settings)
    folder = Path(folder)
    inputs = {Path(entry["path"]) for entry in result.provenance.get("inputs", []) if "path" in entry}
    inputs |= {Path(name).resolve() for name in result.settings.figures.files}
    warnings: list[str] = []
    earlier = results.recorded_outputs(folder)
    with staged(folder, inputs) as staging:
        results.write_tables(result, staging)
        if len(derived := result.stations[result.stations.get("derived", [False] * len(result.stations))]):
            results.write_csv(derived.drop(columns="elevation_m"), staging / "derived-stations.csv")
        if exports:
            from arrayloc.io.writers import write_exports

            warnings = write_exports(result, exports, staging)
            result = replace(result, warnings=[*result.warnings, *warnings])
        if report:
            write_pages(result, staging)
        store_result(result, staging, folder)
        results.write_run_record(result, staging)
    for stale in earlier - results.recorded_outputs(folder) - inputs:
        stale.unlink()
    return warnings


@dataclass
class _Job:
    """The inputs of one run, read and checked."""

    bulletin: Bulletin
    origins: pd.DataFrame | None  # those that came with the picks
    base: BaseModel
    settings: Settings
    records: "Records | None"
    calibration: Calibration | None = None
    provenance: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def finished(self, result: Result) -> Result:
        return replace(
            result,
            warnings=[*self.warnings, *result.warnings],
            provenance=self.provenance,
            input_origins=self.origins,
        )


def _job(
    picks: Source,
    stations: Source,
    model: Source,
    past: tuple[Any, Any, Any],
    settings: Settings,
    waveforms: Source = None,
    origins: Source = None,
) -> _Job:
    history, history_origins, tables = past
    if history is not None and tables is not None:
        raise InputError("give either a history or stored tables, not both")
    if history is None and history_origins is not None:
        raise InputError("the history's origins were given without its picks")
    read = Inputs(settings.input)
    given = read.picks(picks)
    past_picks = None if history is None else read.picks(history, of_history=True)
    network, records = read.network(stations, [given, *as_list(past_picks)], waveforms)
    own_origins = read.origins_for(given, origins)
    bulletin = read.bulletin(given, network, None if origins is None else own_origins)
    if isinstance(model, str | Path):
        settings = changed(settings, {"model": str(model)})
    model_was_chosen = model is not None or "model" in settings.model_fields_set
    model = settings.model if model is None else model
    job = _Job(bulletin, own_origins, read.model(model), settings, records)
    if past_picks is not None:
        job.calibration, job.warnings = learn_from(
            read, past_picks, history_origins, network, job.base, settings
        )
    elif tables is not None:
        from arrayloc.io.store import read_calibration

        job.calibration = read_calibration(Path(tables))
        stored = job.calibration.base
        if model_was_chosen and replace(stored, name="") != replace(job.base, name=""):
            raise InputError(
                f"{tables}: made for the model {stored.name!r}, which differs from {job.base.name!r};"
                " leave the model out"
            )
        job.base = stored
    job.warnings[:0] = dict.fromkeys(read.notes)
    sources = {
        "picks": picks,
        "stations": stations,
        "model": model,
        "history": history,
        "history_origins": history_origins,
        "tables": tables,
    }
    job.provenance = results.provenance_of(job.base.name, sources)
    return job
