"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from arrayloc.cli import console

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
_Config = Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Settings file; flags override it.")]


class _Flag(NamedTuple):
    setting: str
    annotation: Any
    default: Any = None


_Events = Annotated[
    list[str] | None, typer.Option(metavar="ID", help="An event to show in detail. May be repeated.")
]
_Threads = Annotated[int | None, typer.Option(metavar="N", min=1, help="Cores to use. Default: all.")]
_DeriveStations = Annotated[
    bool,
    typer.Option(
        "--derive-stations",
        help="Compute missing stations' positions from the bulletin's distances and azimuths.",
    ),
]
_FitModel = Annotated[
    bool, typer.Option("--fit-model", help="Fit the velocities of the --model to the picks.")
]
_Explosion = Annotated[
    bool, typer.Option("--explosion", help="Fix the depth of every source at the ground surface.")
]
_LocalTime = Annotated[
    str | None, typer.Option(metavar="ZONE", help="Show this zone's time beside UTC, such as +08:00.")
]
_MlScale = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="Scale of the local magnitude (ML): auto (the default), none, iaspei,"
        " gb17740-r11 to -r15, china-r1 or a table.",
    ),
]
_FORMATS = {
    "picks_format": "File format of the picks. Default: detected.",
    "stations_format": "File format of the stations. Default: detected.",
    "origins_format": "File format of the origins. Default: detected.",
    "history_format": "File format of the history. Default: detected.",
    "model_format": "File format of the model. Default: detected.",
}
_FLAGS = {
    "local_time": _Flag("local_time", _LocalTime),
    "ml_scale": _Flag("ml_scale", _MlScale),
    "fit_model": _Flag("fit_model", _FitModel, False),
    "explosion": _Flag("depth.explosion", _Explosion, False),
    "event": _Flag("report.events", _Events),
    "language": _Flag("figures.language", Language),
    "threads": _Flag("threads", _Threads),
    "timezone": _Flag("input.timezone", Timezone),
    "derive_stations": _Flag("input.derive_stations", _DeriveStations, False),
    **{
        name: _Flag(f"input.{name}", Annotated[str | None, typer.Option(metavar="NAME", help=meaning)])
        for name, meaning in _FORMATS.items()
    },
}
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
                section, _, key = _FLAGS[name].setting.rpartition(".")
                change = {key: arguments.pop(name) or None}
                nested = {section: change} if section else change
                settings = changed(settings, nested, f"--{name.replace('_', '-')}")
            if not flagged:
                console.set_language(settings.figures.language)
            command(**arguments, settings=settings)

        flags = {"config": _Flag("", _Config)} | {name: _FLAGS[name] for name in names}
        parameters = [own for own in inspect.signature(command).parameters.values() if own.name != "settings"]
        parameters += [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=flag.default, annotation=flag.annotation
            )
            for name, flag in flags.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
