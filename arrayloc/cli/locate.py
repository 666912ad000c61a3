"""The `locate` command."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli.console import tr
from arrayloc.cli.options import (
    BULLETIN,
    CATALOGUE,
    Arrays,
    Exports,
    Model,
    NoReport,
    Picks,
    Scheduler,
    Stations,
    with_settings,
)

if TYPE_CHECKING:
    from arrayloc.settings import Settings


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
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")],
    stations: Stations = None,
    model: Model = None,
    method: Annotated[
        LocationMethod | None, typer.Option(help="The method of location. Default: simplex.")
    ] = None,
    vp: Annotated[
        float | None, typer.Option(metavar="KM/S", help="P velocity for inglada. Default: 6.")
    ] = None,
    vp_vs: Annotated[
        float | None, typer.Option(metavar="RATIO", help="A fixed Vp/Vs, for inglada and spheres.")
    ] = None,
    history: Annotated[
        list[Path] | None,
        typer.Option(metavar="PICKS...", help="Picks of past events, used to correct the travel times."),
    ] = None,
    history_origins: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Hypocentres of those past events.")
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(metavar="FILE.h5", help="What an earlier run or `refit` learnt of the region."),
    ] = None,
    self_calibrate: Annotated[
        bool,
        typer.Option(
            "--self-calibrate", help="With no past events, compute the corrections from the catalogue itself."
        ),
    ] = False,
    waveforms: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH...", help="Waveform and inventory files, folders or patterns."),
    ] = None,
    array: Arrays = None,
    array_correction: Annotated[
        ArrayCorrection | None, typer.Option(help="How the array's back-azimuth is used. Default: weighted.")
    ] = None,
    edits: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Changes to single events, saved by the review page."),
    ] = None,
    scheduler: Scheduler = None,
    export: Exports = None,
    no_report: NoReport = False,
    *,
    settings: "Settings",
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
    with watching("Locating") as meter:
        result = locate_to_folder(request, out, not no_report, exports, meter)
    return terminal.summarise(result, out, not no_report, meter.untold(result.warnings))
