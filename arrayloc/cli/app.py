"""The `arrayloc` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

import gc
import os
import sys
import threading
from itertools import pairwise
from typing import Annotated

import typer

from arrayloc import __version__
from arrayloc.cli import console
from arrayloc.cli.beam import beam
from arrayloc.cli.compare import compare_models
from arrayloc.cli.convert import convert
from arrayloc.cli.demo import demo
from arrayloc.cli.locate import locate
from arrayloc.cli.options import Language
from arrayloc.cli.pick import pick
from arrayloc.cli.refit import refit
from arrayloc.cli.relief import relief
from arrayloc.cli.relocate import relocate
from arrayloc.cli.report import report
from arrayloc.cli.serve import serve
from arrayloc.cli.usage import Command, Commands
from arrayloc.cli.warn import warn
from arrayloc.cli.wildcards import expanded
from arrayloc.data.errors import ArraylocError, MeasurementError

app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
_COMMANDS = demo, locate, relocate, report, relief, serve, refit, pick, beam, warn, compare_models, convert
for command in _COMMANDS:
    app.command(cls=Command, short_help=command.__doc__)(command)  # or the list would cut each one short

# Options that take every value up to the next option, as a shell's wildcard gives them.
_MANY_VALUED = ("--waveforms", "--history")
# Importing makes several hundred thousand and no garbage, and Python's default is 700.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
INTERRUPTED = 130  # as typer and the shells report Ctrl-C


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"arrayloc {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _options(
    ctx: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    language: Language = None,
) -> None:
    """Locate earthquakes from a station network and a seismic array together."""
    if ctx.invoked_subcommand is None:
        typer.echo(ctx.get_help())
    elif language:
        ctx.default_map = {ctx.invoked_subcommand: {"language": language.value}}


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when the run finished, 1 when nothing was located or measured, 2 for unusable input."""
    if arguments is not None:
        return _run(arguments)
    # The process is ours. Its matrices are small, so BLAS's threads would only spin, whatever --threads says.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # so that NumPy can reuse what Arrow frees
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return _run(expanded(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:])
    except SystemExit as stop:
        if stop.code == INTERRUPTED and threading.active_count() > 1:
            sys.stderr.flush()
            os._exit(INTERRUPTED)  # without waiting for the batches that were under way
        raise
    finally:
        gc.freeze()  # spares a last search through everything that was imported


def _run(arguments: list[str]) -> None:
    console.prepare()
    # The help is printed, and a wrong flag is found, before a command can set its language.
    if "--language=zh" in arguments or ("--language", "zh") in pairwise(arguments):
        console.set_language("zh")
    try:
        app(_repeat_options(arguments), prog_name="arrayloc")
    except ArraylocError as error:
        console.say_error(error.note)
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
