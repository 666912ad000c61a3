"""The `locate` command."""

from enum import StrEnum
from pathlib import Path

from arrayloc.cli.console import tr
from arrayloc.cli.options import (
    BULLETIN,
    CATALOGUE,
    Arrays,
    ChosenSettings,
    Exports,
    Model,
    NoReport,
    Out,
    Picks,
    Scheduler,
    Stations,
    Tables,
    option,
    switch,
    with_settings,
)


class LocationMethod(StrEnum):
    simplex = "simplex"
    genetic = "genetic"
    inglada = "inglada"
    spheres = "spheres"


class ArrayCorrection(StrEnum):
    weighted = "weighted"
    rotate = "rotate"
    off = "off"


@with_settings("fit_model", "explosion", "event", *CATALOGUE, *BULLETIN, "history_format")
def locate(
    picks: Picks,
    out: Out,
    stations: Stations = None,
    model: Model = None,
    method: LocationMethod | None = option(None, "The method of location. Default: simplex."),
    vp: float | None = option("KM/S", "P velocity for inglada. Default: 6."),
    vp_vs: float | None = option("RATIO", "A fixed Vp/Vs, for inglada and spheres."),
    history: list[Path] | None = option(
        "PICKS...", "Picks of past events, used to correct the travel times."
    ),
    history_origins: Path | None = option("FILE", "Hypocentres of those past events."),
    tables: Tables = None,
    self_calibrate: bool = switch(
        "--self-calibrate", "With no past events, compute the corrections from the catalogue itself."
    ),
    waveforms: list[str] | None = option("PATH...", "Waveform and inventory files, folders or patterns."),
    array: Arrays = None,
    array_correction: ArrayCorrection | None = option(
        None, "How the array's back-azimuth is used. Default: weighted."
    ),
    edits: Path | None = option("FILE.json", "Changes to single events, saved by the review page."),
    scheduler: Scheduler = None,
    export: Exports = None,
    no_report: NoReport = False,
    *,
    settings: ChosenSettings,
) -> None:
    """Locate events, and write events.csv, arrivals.csv and report.html."""
    from arrayloc.api.inputs.request import Request
    from arrayloc.api.locate import locate_in_memory
    from arrayloc.api.locate_to_folder import locate_to_folder
    from arrayloc.api.report import check_figures
    from arrayloc.cli import terminal
    from arrayloc.cli.progress import watching
    from arrayloc.data.errors import input_error
    from arrayloc.io.writers import check_formats
    from arrayloc.settings import changed

    exports = check_formats(export or ())
    flags = {
        "method": method,
        "closed_form": {"vp_km_s": vp, "vp_vs": vp_vs},
        "array": {"correction": array_correction, "elements": array or None},
        "history": {"self_calibrate": self_calibrate or None},
    }
    settings = changed(settings, flags)
    if (vp or vp_vs) and settings.method not in ("inglada", "spheres"):
        raise input_error(
            "vp-needs-closed-form",
            "--vp and --vp-vs are for --method inglada and spheres; the others take --model",
        )
    if not no_report:
        check_figures(settings)
    request = Request(
        settings, picks, stations, model, history, history_origins, tables, waveforms, scheduler, edits=edits
    )
    if request.needs_no_tables:
        with terminal.working(tr("Locating")):
            result = locate_in_memory(request)
        return terminal.finish(result, out, report=not no_report, exports=exports)
    with watching("Locating") as progress:
        result = locate_to_folder(request, out, not no_report, exports, progress)
    return terminal.summarise(result, out, not no_report, progress.unprinted(result.warnings))
