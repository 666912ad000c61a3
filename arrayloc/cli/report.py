"""The `report` command."""

import re
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import ChosenSettings, option, switch, with_settings
from arrayloc.data.errors import input_error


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
    out: Path | None = option("DIR", "Folder to write to. Default: the run's own folder."),
    formats: Annotated[
        list[FileFormat] | None,
        typer.Option("--format", help="File format of the figures. Default: png. May be repeated."),
    ] = None,
    width: float | None = option("MM", "Width of every figure. Default: 180."),
    dpi: int | None = option("N", "Resolution in dots per inch. Default: 200."),
    title: str | None = option("TEXT", "Your own heading for every figure."),
    no_title: bool = switch("--no-title", "Draw no headings."),
    notes: str | None = option("TEXT", "Your own note under every figure."),
    no_notes: bool = switch("--no-notes", "Print no notes under the figures."),
    font: str | None = option("NAME|FILE", "The font of the figures."),
    panel_letters: bool | None = switch(
        "--panel-letters/--no-panel-letters", "Mark panels (a), (b) and so on.", None
    ),
    extent: tuple[float, float, float, float] | None = option(
        "W E S N", "Edges of the main map, in degrees."
    ),
    section: list[str] | None = option("LON,LAT,LON,LAT", "The ends of a cross-section. May be repeated."),
    section_width: float | None = option(
        "KM", "Width of the strip that a cross-section shows. Default: all events."
    ),
    colour_by: ColourBy | None = option(None, "What the colour of the epicentres shows. Default: auto."),
    faults: list[Path] | None = option(
        "FILE", "Fault traces: GeoJSON, shapefile or GMT text. May be repeated."
    ),
    boundaries: list[Path] | None = option("FILE", "Other boundaries, in the same formats as --faults."),
    elevation: Path | None = option("FILE", "Elevation grid: from `arrayloc relief`, or your own."),
    borders: bool | None = switch(
        "--borders/--no-borders", "The base map's political borders, which are unofficial.", None
    ),
    solutions: Path | None = option("FILE", "A table of other agencies' solutions."),
    towns: bool | None = switch("--towns/--no-towns", "Show the names of towns. Default: yes.", None),
    national_boundaries: list[Path] | None = option("FILE", "National boundaries to draw. May be repeated."),
    provincial_boundaries: list[Path] | None = option(
        "FILE", "Provincial boundaries to draw. May be repeated."
    ),
    approval_number: str | None = option("TEXT", "China's map approval number, printed under every map."),
    mechanisms: Path | None = option("FILE", "Focal mechanisms: CSV, NDK or QuakeML."),
    *,
    settings: ChosenSettings,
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
