"""The `serve` command."""

from importlib.util import find_spec
from pathlib import Path

from arrayloc.cli import console
from arrayloc.cli.options import LanguageCode, option, switch
from arrayloc.data.errors import input_error

_NEEDED = ("starlette", "uvicorn", "plotly")


def serve(
    port: int | None = option(
        "N", "The port. Default: 8765, or any free one if that is in use.", min=0, max=65535
    ),
    no_browser: bool = switch("--no-browser", "Only print the address."),
    folder: Path | None = option("DIR", "Save the work here, and open the work or the run that is here."),
    language: LanguageCode | None = option(None, "Language of the terminal. The page has its own switch."),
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
