"""Locating, checking and writing results."""

from collections.abc import Sequence
from pathlib import Path

from arrayloc.api.inputs.request import Request, opened
from arrayloc.api.outputs import write_outputs
from arrayloc.data.errors import input_error
from arrayloc.io.inputs import Source, as_list
from arrayloc.io.store.settings_file import SettingsSource, load_settings
from arrayloc.pipeline import locate_catalogue
from arrayloc.result import Result
from arrayloc.run.workers import Scheduler
from arrayloc.settings import changed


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
    edits: str | Path | None = None,
    settings: SettingsSource = None,
) -> Result:
    """Locate every event in `picks`.

    Each input is a path, a data frame with the documented columns, or an ObsPy object (Catalog, Inventory,
    Stream). `history` holds past events' picks and `history_origins` their hypocentres; `tables` is a file
    from `refit`, to be given in their place. `arrays` are patterns such as "HT*" that name each array's
    elements. `settings` is a Settings, nested dictionaries or a TOML file; the other arguments override it.
    Without `stations`, they are placed by the coordinates, or the distances and azimuths, beside the picks.
    `scheduler` is a Dask scheduler's address, or a Client, whose workers then pick and beam the `waveforms`.
    `edits` is the file of changes to single events that the page saves.

    Raises InputError for unusable input. An event that cannot be located is a row with a reason.
    """
    overrides = {"method": method, "array": {"elements": as_list(arrays) or None}}
    chosen = changed(load_settings(settings), overrides)
    sources = picks, stations, model, history, history_origins, tables, waveforms
    return locate_in_memory(Request(chosen, *sources, scheduler, edits=edits))


def locate_in_memory(request: Request) -> Result:
    if request.needs_no_tables:
        from arrayloc.api.closed_form import locate_in_closed_form

        past = request.history_origins if request.history is None else request.history
        names = ("model", "history", "tables", "waveforms", "scheduler")
        others = {name: getattr(request, name) for name in names}
        others["history"] = past
        return locate_in_closed_form(request.picks, request.stations, request.settings, others, request.edits)
    with opened(request) as given:
        return given.finished(locate_catalogue(given.planned()))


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
    if origins is None:
        raise input_error(
            "check-needs-origins",
            "check needs the origins at which to hold the events; to find them, use locate",
        )
    request = Request(load_settings(settings), picks, stations, model, tables=tables, origins=origins)
    with opened(request) as given:
        return given.finished(locate_catalogue(given.planned()))


def write_result(
    result: Result, folder: str | Path, *, report: bool = True, exports: str | Sequence[str] = ()
) -> list[str]:
    """Write the tables, the record of the run and, unless told not to, `report.html` and `figures/`.

    `exports` names further formats, such as "quakeml". Returns a warning for whatever they could not hold.
    Nothing in `folder` changes until every file is complete. Files of an earlier run there are then replaced.
    """
    return write_outputs(result, None, Path(folder), report, exports)
