"""The `report` command."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli.options import with_settings

if TYPE_CHECKING:
    from arrayloc.settings import Settings


class FileFormat(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


@with_settings("event", "language")
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a finished run.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write here. Default: in place.")] = None,
    formats: Annotated[
        list[FileFormat] | None,
        typer.Option("--format", help="Of the figures. Default: png. May be repeated."),
    ] = None,
    width: Annotated[float | None, typer.Option(metavar="MM", help="Of every figure. Default: 180.")] = None,
    dpi: Annotated[int | None, typer.Option(metavar="N", help="Default: 200.")] = None,
    faults: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Fault traces: GeoJSON, shapefile or GMT text. May be repeated."),
    ] = None,
    boundaries: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Your own boundaries, likewise.")
    ] = None,
    elevation: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own elevation grid.")] = None,
    borders: Annotated[
        bool | None,
        typer.Option(
            "--borders/--no-borders", help="The base map's political borders, which are unofficial."
        ),
    ] = None,
    solutions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of other agencies' solutions.")
    ] = None,
    *,
    settings: "Settings",
) -> None:
    """Draw a finished run's report and figures again. Its inputs are not needed."""
    from arrayloc.api.report import redraw
    from arrayloc.cli import terminal
    from arrayloc.settings import changed

    flags = {
        "formats": formats,
        "width_mm": width,
        "dpi": dpi,
        "faults": faults,
        "boundaries": boundaries,
        "elevation": elevation,
        "borders": borders,
        "solutions": solutions,
    }
    settings = changed(settings, {"figures": flags})
    out = out or folder
    options = settings.figures.model_dump(exclude_unset=True)
    terminal.warn(redraw(folder, out, options, list(settings.report.events)))
    typer.echo(f"Figures are in {out / 'figures'}; open {out / 'report.html'}")
