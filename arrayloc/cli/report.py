"""The `report` command."""

import re
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import with_settings
from arrayloc.data.errors import input_error

if TYPE_CHECKING:
    from arrayloc.settings import Settings


class FileFormat(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


class ColourBy(StrEnum):
    auto = "auto"
    depth = "depth"
    time = "time"


def _line(text: str) -> tuple[float, ...]:
    with suppress(ValueError):
        if len(ends := tuple(map(float, re.split("[,，/]", text)))) == 4:
            return ends
    raise input_error(
        "section-give-four",
        "--section {text!r}: give four numbers with commas between, as 97.1,39.2,97.5,39.4",
        text=text,
    )


@with_settings("event", "language")
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a finished run.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder to write to. Default: the run's own folder.")
    ] = None,
    formats: Annotated[
        list[FileFormat] | None,
        typer.Option("--format", help="File format of the figures. Default: png. May be repeated."),
    ] = None,
    width: Annotated[
        float | None, typer.Option(metavar="MM", help="Width of every figure. Default: 180.")
    ] = None,
    dpi: Annotated[
        int | None, typer.Option(metavar="N", help="Resolution in dots per inch. Default: 200.")
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your own heading for every figure.")
    ] = None,
    no_title: Annotated[bool, typer.Option("--no-title", help="Draw no headings.")] = False,
    notes: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your own note under every figure.")
    ] = None,
    no_notes: Annotated[bool, typer.Option("--no-notes", help="Print no notes under the figures.")] = False,
    font: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="The font of the figures.")] = None,
    panel_letters: Annotated[
        bool | None,
        typer.Option("--panel-letters/--no-panel-letters", help="Mark panels (a), (b) and so on."),
    ] = None,
    extent: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W E S N", help="Edges of the main map, in degrees."),
    ] = None,
    section: Annotated[
        list[str] | None,
        typer.Option(metavar="LON,LAT,LON,LAT", help="The ends of a cross-section. May be repeated."),
    ] = None,
    section_width: Annotated[
        float | None,
        typer.Option(
            metavar="KM", help="Width of the strip that a cross-section shows. Default: all events."
        ),
    ] = None,
    colour_by: Annotated[
        ColourBy | None, typer.Option(help="What the colour of the epicentres shows. Default: auto.")
    ] = None,
    faults: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Fault traces: GeoJSON, shapefile or GMT text. May be repeated."),
    ] = None,
    boundaries: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Other boundaries, in the same formats as --faults."),
    ] = None,
    elevation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Elevation grid: from `arrayloc relief`, or your own.")
    ] = None,
    borders: Annotated[
        bool | None,
        typer.Option(
            "--borders/--no-borders", help="The base map's political borders, which are unofficial."
        ),
    ] = None,
    solutions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of other agencies' solutions.")
    ] = None,
    towns: Annotated[
        bool | None, typer.Option("--towns/--no-towns", help="Show the names of towns. Default: yes.")
    ] = None,
    national_boundaries: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="National boundaries to draw. May be repeated.")
    ] = None,
    provincial_boundaries: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Provincial boundaries to draw. May be repeated."),
    ] = None,
    approval_number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="China's map approval number, printed under every map.")
    ] = None,
    mechanisms: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Focal mechanisms: CSV, NDK or QuakeML.")
    ] = None,
    *,
    settings: "Settings",
) -> None:
    """Draw a finished run's report and figures again. Its inputs are not needed."""
    from arrayloc.api.report import redraw
    from arrayloc.settings import changed

    flags = {
        "formats": formats,
        "width_mm": width,
        "dpi": dpi,
        "title": False if no_title else title,
        "notes": False if no_notes else notes,
        "font": font,
        "panel_letters": panel_letters,
        "extent": extent,
        "sections": [_line(text) for text in section] if section else None,
        "section_width_km": section_width,
        "colour_by": colour_by,
        "faults": faults,
        "boundaries": boundaries,
        "elevation": elevation,
        "borders": borders,
        "solutions": solutions,
        "towns": towns,
        "national_boundaries": national_boundaries,
        "provincial_boundaries": provincial_boundaries,
        "approval_number": approval_number,
        "mechanisms": mechanisms,
    }
    settings = changed(settings, {"figures": flags})
    out = out or folder
    options = settings.figures.model_dump(exclude_unset=True)
    console.warn_of_all(redraw(folder, out, options, list(settings.report.events)))
    say(
        tr(
            "Figures are in {folder}; open {page} in a browser",
            folder=out / "figures",
            page=out / "report.html",
        )
    )
