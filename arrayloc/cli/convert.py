"""The `convert` command."""

from pathlib import Path
from typing import Annotated

import typer

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import Language, Timezone, option


def convert(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT", help="Bulletins, station files or a model.")
    ],
    to: Annotated[
        str,
        typer.Option(
            metavar="FORMAT",
            help="quakeml, isf, nordic, hypodd, nlloc, china-report, dbo, geojson, kml, excel; or as CSV:"
            " picks, origins, stations, model.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    stations: Path | None = option("FILE", "Stations to include in hypodd, kml or excel."),
    timezone: Timezone = None,
    input_format: str | None = option("NAME", "File format of the input. Default: detected."),
    language: Language = None,
) -> None:
    """Rewrite a bulletin, station file or model in another format, without locating."""
    from arrayloc.api import convert as api
    from arrayloc.data.notes import count, listed

    console.set_language(language)
    done = api.convert(inputs, to, out, stations=stations, timezone=timezone, input_format=input_format)
    read = listed(count(n, what.removesuffix("s")) for what, n in done.counts.items())
    say(
        tr("Read {what}; wrote {file}", what=console.translate_note(read) or tr("a velocity model"), file=out)
    )
    console.warn_of_all(done.warnings)
