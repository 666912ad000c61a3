"""The `arrayloc` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

import io
import sys
from typing import Annotated

import typer

from arrayloc import __version__
from arrayloc.cli.beam import beam
from arrayloc.cli.compare import compare_models
from arrayloc.cli.convert import convert
from arrayloc.cli.demo import demo
from arrayloc.cli.locate import locate
from arrayloc.cli.pick import pick
from arrayloc.cli.refit import refit
from arrayloc.cli.report import report
from arrayloc.cli.serve import serve
from arrayloc.cli.warn import warn
from arrayloc.errors import ArraylocError, MeasurementError

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for command in (demo, locate, report, serve, refit, pick, beam, warn, compare_models, convert):
    app.command()(command)

# Options that take every value up to the next option, as a shell's wildcard gives them.
_MANY_VALUED = ("--waveforms", "--history")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"arrayloc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Locate earthquakes from a station network and a seismic array together."""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when the run finished, 1 when nothing was located or measured, 2 for unusable input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console's code page may lack a station's name
    try:
        app(_repeat_options(sys.argv[1:] if arguments is None else arguments), prog_name="arrayloc")
    except ArraylocError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(1 if isinstance(error, MeasurementError) else 2)


def _repeat_options(arguments: list[str]) -> list[str]:
    """Spell `--waveforms a b` as `--waveforms a --waveforms b`, the only form that typer takes."""
    spelt: list[str] = []
    option = None
    for argument in arguments:
        if argument.startswith("-"):
            option = argument if argument in _MANY_VALUED else None
        elif option and spelt[-1] != option:
            spelt.append(option)
        spelt.append(argument)
    return spelt
