"""The `convert` command."""

from pathlib import Path
from typing import Annotated

import typer

from arrayloc.cli.options import Timezone


def convert(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT", help="Bulletins, station files or a model.")
    ],
    to: Annotated[
        str,
        typer.Option(
            metavar="FORMAT",
            help="quakeml, isf, nordic, hypodd, nlloc, geojson, kml, excel; or as CSV: picks, origins,"
            " stations, model.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Stations to include in hypodd, kml or excel.")
    ] = None,
    timezone: Timezone = None,
    input_format: Annotated[
        str | None, typer.Option(metavar="NAME", help="Force the format of the input.")
    ] = None,
) -> None:
    """Rewrite a bulletin, station file or model in another format, without locating."""
    from arrayloc.api import convert as api
    from arrayloc.cli import terminal

    done = api.convert(inputs, to, out, stations=stations, timezone=timezone, input_format=input_format)
    for warning in done.warnings:
        terminal.warn([warning])
    read = ", ".join(f"{n:,} {what.removesuffix('s' if n == 1 else '')}" for what, n in done.counts.items())
    typer.echo(terminal.plain(f"Read {read or 'a model'}; wrote {out}"))
