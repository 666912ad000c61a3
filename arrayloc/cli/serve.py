"""The `serve` command."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from arrayloc.cli import console
from arrayloc.cli.options import LanguageCode
from arrayloc.data.errors import input_error

_NEEDED = ("starlette", "uvicorn", "plotly")


def serve(
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65535, help="The port. Default: 8765, or any free one if that is in use."
        ),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the work here, and open the work or the run that is here."),
    ] = None,
    language: Annotated[
        LanguageCode | None, typer.Option(help="Language of the terminal. The page has its own switch.")
    ] = None,
) -> None:
    """Open a page on which to locate and review earthquakes. Only this computer can reach it."""
    console.set_language(language)
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        raise input_error(
            "page-needs-clone",
            'the page needs {names}: in the clone of arrayloc, run pip install ".[page]"',
            names=", ".join(missing),
        )
    from arrayloc.gui.server import run

    run(port, folder, open_browser=not no_browser, announce=console.say)
