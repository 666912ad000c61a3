"""Options that several commands share."""

import functools
from collections.abc import Callable
from enum import StrEnum
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from arrayloc.cli import console

if TYPE_CHECKING:
    from arrayloc.settings import Settings

ChosenSettings: TypeAlias = "Settings"  # by name, as --help must not wait for pydantic
Command = Callable[..., None]


class LanguageCode(StrEnum):
    en = "en"
    zh = "zh"


Picks = Annotated[list[Path], typer.Argument(metavar="PICKS", help="Files of picks.", show_default=False)]
Waveforms = Annotated[
    list[str], typer.Argument(metavar="WAVEFORMS", help="Files, folders, patterns or SDS archives.")
]
Stations = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Station table or inventory. Default: the coordinates in the other inputs."
    ),
]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="Velocity model: auto (the default), ak135, iasp91, jb,"
        " south-china, teng, a model file or a table of travel times.",
    ),
]
Exports = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FORMAT",
        help="Also write quakeml, isf, nordic, hypodd, nlloc, china-report, dbo, geojson, kml or excel."
        " May be repeated.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")]
Tables = Annotated[
    Path | None, typer.Option(metavar="FILE.h5", help="What an earlier run or `refit` learnt of the region.")
]
Arrays = Annotated[
    list[str] | None,
    typer.Option(
        metavar="GLOB", help="The station codes of an array: 'HT*', A1,A2,A3 or auto. May be repeated."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler. Its workers then process the waveforms."),
]
Timezone = Annotated[
    str | None,
    typer.Option(
        metavar="ZONE",
        help="Time zone of times given without one, such as +08:00 or Asia/Shanghai. Default: UTC.",
    ),
]
Language = Annotated[
    LanguageCode | None,
    typer.Option(help="Language of the terminal, the report and the figures. Default: en."),
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report.html or figures.")]


def option(metavar: str | None, meaning: str, default: Any = None, **limits: Any) -> Any:
    """A flag that takes a value. Without `metavar`, the help lists its choices."""
    return typer.Option(default, metavar=metavar, help=meaning, **limits)


def switch(name: str, meaning: str, default: bool | None = False) -> Any:
    return typer.Option(default, name, help=meaning)


def _setting_flags(
    *,
    config: Path | None = option("FILE.toml", "Settings file; flags override it."),
    local_time: str | None = option("ZONE", "Show this zone's time beside UTC, such as +08:00."),
    ml_scale: str | None = option(
        "NAME|FILE",
        "Scale of the local magnitude (ML): auto (the default), none, iaspei,"
        " gb17740-r11 to -r15, china-r1 or a table.",
    ),
    fit_model: bool = switch("--fit-model", "Fit the velocities of the --model to the picks."),
    explosion: bool = switch("--explosion", "Fix the depth of every source at the ground surface."),
    event: list[str] | None = option("ID", "An event to show in detail. May be repeated."),
    language: Language = None,
    threads: int | None = option("N", "Cores to use. Default: all.", min=1),
    timezone: Timezone = None,
    derive_stations: bool = switch(
        "--derive-stations", "Compute missing stations' positions from the bulletin's distances and azimuths."
    ),
    picks_format: str | None = option("NAME", "File format of the picks. Default: detected."),
    stations_format: str | None = option("NAME", "File format of the stations. Default: detected."),
    origins_format: str | None = option("NAME", "File format of the origins. Default: detected."),
    history_format: str | None = option("NAME", "File format of the history. Default: detected."),
    model_format: str | None = option("NAME", "File format of the model. Default: detected."),
) -> None:
    """The flags that `with_settings` can give a command."""


# Each flag's setting, unless it is that of the same name in the section `input`.
_SETTINGS = {name: name for name in ("local_time", "ml_scale", "fit_model", "threads")}
_SETTINGS |= {"explosion": "depth.explosion", "event": "report.events", "language": "figures.language"}
# For the commands that write a catalogue.
CATALOGUE = ("local_time", "ml_scale", "language", "threads")
# For every command that reads a bulletin.
BULLETIN = ("timezone", "derive_stations", "picks_format", "stations_format", "model_format")


def with_settings(*names: str) -> Callable[[Command], Command]:
    """Give a command --config and these flags. It gets what they all amount to as its argument `settings`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(config: Path | None, **arguments: Any) -> None:
            from arrayloc.io.store.settings_file import load_settings
            from arrayloc.settings import changed

            flagged = arguments.get("language")
            console.set_language(flagged)  # in time for a fault in the settings
            settings = load_settings(config)
            for name in names:
                section, _, key = _SETTINGS.get(name, f"input.{name}").rpartition(".")
                change = {key: arguments.pop(name) or None}
                nested = {section: change} if section else change
                settings = changed(settings, nested, f"--{name.replace('_', '-')}")
            if not flagged:
                console.set_language(settings.figures.language)
            command(**arguments, settings=settings)

        parameters = [own for own in signature(command).parameters.values() if own.name != "settings"]
        parameters += [signature(_setting_flags).parameters[name] for name in ("config", *names)]
        run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
