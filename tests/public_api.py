"""All that is public, as one fact to a line. `python -m tests.public_api` adds new ones to the promises."""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from enum import Enum
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin

import pandas as pd
import typer
from pydantic import BaseModel

import arrayloc
from arrayloc.api.convert import Converted
from arrayloc.api.pick import Picking
from arrayloc.api.refit import RefitResult
from arrayloc.cli.app import app, main
from arrayloc.data.evidence import RefitCurve, RefitSummary
from arrayloc.data.readings import Bearing, Track
from arrayloc.demo.scenario import make_scenario, write_scenario
from arrayloc.io.registry import formats
from arrayloc.io.writers import FILE_NAMES
from arrayloc.traveltime.model import BUILT_IN_MODELS
from tests.synthetic_reports import STATIONS, report_in

PROMISES = Path(__file__).parent / "samples/public-api.txt"
EXAMPLES = Path(__file__).parents[1] / "examples"
# The rest of a bearing is for drawing it.
_PUBLIC_OF_BEARING = (
    *("backazimuth_deg", "backazimuth_error_deg", "slowness_s_km", "slowness_error_s_km", "coherence"),
    *("beam_backazimuth_deg", "delay_backazimuth_deg", "latitude", "longitude", "aperture_km", "start_ns"),
    *("length_s", "band_hz", "stations", "notes", "track"),
)


def signature_facts(name, function):
    """A new parameter adds a fact, unless it is required or moves another."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    required = [
        each.name for each in parameters if each.default is each.empty and each.kind < each.VAR_KEYWORD
    ]
    yield f"{name} requires ({', '.join(required)})"
    for position, each in enumerate(parameters):
        place = f"argument {position}" if each.kind < each.KEYWORD_ONLY else each.kind.description
        yield f"{name} {place} {each.name}" + ("" if each.default is each.empty else f" = {each.default!r}")


def python_facts():
    for name in arrayloc.__all__:
        value = getattr(arrayloc, name)
        if inspect.isfunction(value):
            yield from signature_facts(name, value)
        else:
            bases = [
                base.__name__ for base in value.__mro__ if base.__name__ in (*arrayloc.__all__, "Exception")
            ]
            yield from (f"{name} is a {base}" for base in bases)
    for name, method in inspect.getmembers(arrayloc.Tracker, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            yield from signature_facts(f"Tracker.{name}", method)
    for kind in (arrayloc.Result, Picking, RefitResult, RefitSummary, RefitCurve, Converted, Bearing, Track):
        names = [field.name for field in dataclasses.fields(kind)]
        names += [name for name, value in vars(kind).items() if isinstance(value, property)]
        public = [name for name in names if kind is not Bearing or name in _PUBLIC_OF_BEARING]
        yield from (f"{kind.__name__} has {name}" for name in public if not name.startswith("_"))


def settings_facts(section=arrayloc.Settings, prefix=""):
    for name, field in section.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from settings_facts(type(field.default), f"{name}.")
            continue
        yield f"setting {prefix}{name} defaults to {'nothing' if field.default is None else 'a value'}"
        yield from (f"setting {prefix}{name} takes {kind}" for kind in _kinds(field.annotation))


def _kinds(annotation):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kinds(arguments[0])
    if origin is Literal:
        return list(map(repr, arguments))
    if origin in (tuple, list):
        how_many = len(arguments) if origin is tuple and ... not in arguments else "several"
        return [f"{how_many} of {kind}" for kind in _kinds(arguments[0])]
    if origin:
        return [kind for each in arguments if each is not type(None) for kind in _kinds(each)]
    return (
        [repr(each.value) for each in annotation] if issubclass(annotation, Enum) else [annotation.__name__]
    )


def command_facts():
    group = typer.main.get_command(app)
    yield from (f"arrayloc takes {spelling}" for each in group.params for spelling in each.opts)
    for declared, (name, command) in zip(app.registered_commands, group.commands.items(), strict=True):
        required = sorted(each.opts[0] for each in command.params if each.required)
        yield f"arrayloc {name} requires ({', '.join(required)})"
        for each in command.params:
            kinds = _kinds(declared.callback.__annotations__[each.name])
            spellings = (*each.opts, *each.secondary_opts)
            yield from (
                f"arrayloc {name} {spelling} takes {kind}" for spelling in spellings for kind in kinds
            )
    yield from (f"reads {kind} as {known.name}" for known in formats() for kind in known.holds)
    yield from (f"exports {name} to {file}" for name, file in FILE_NAMES.items())
    yield from (f"has the model {name}" for name in BUILT_IN_MODELS)


def _run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main(list(map(str, arguments)))
    return printed.getvalue()


def output_facts(folder):
    """The files, columns and JSON keys that real runs on synthetic inputs give."""
    local = (EXAMPLES / "picks.csv", "--stations", EXAMPLES / "stations.csv", "--no-report")
    _run("locate", *local, "--out", folder / "locate")
    _run("warn", *local, "--first", 4, "--out", folder / "warn")
    STATIONS.to_csv(folder / "stations.csv", index=False)
    bulletin = (
        report_in(folder),
        "--stations",
        folder / "stations.csv",
        "--local-time",
        "+08:00",
        "--no-report",
    )
    _run("locate", *bulletin, "--out", folder / "bulletin")
    for method in ("inglada", "spheres"):
        _run(
            "locate", EXAMPLES / f"{method}.csv", "--method", method, "--no-report", "--out", folder / method
        )
    scenario = make_scenario(0)
    (folder / "inputs").mkdir()
    paths = write_scenario(scenario, folder / "inputs")
    origin = pd.DataFrame([scenario.truth]).assign(event_id="1")
    arrayloc.pick(scenario.stream.select(station="YUT"), paths.stations, origin, out=folder / "pick")
    for run in ("locate", "bulletin", "warn", "inglada", "spheres", "pick"):
        for path in sorted(filter(Path.is_file, (folder / run).iterdir())):
            yield f"{run} writes {path.name}"
            if path.suffix == ".csv":
                yield from (f"{run} {path.name} has {name}" for name in pd.read_csv(path))
            elif path.suffix == ".json":
                yield from (f"{run} {path.name} has {name}" for name in json.loads(path.read_text("utf-8")))

    window = ("--start", "2014-02-12T09:20:35", "--length", 4, "--band", 1, 4)
    bearing = json.loads(_run("beam", paths.waveforms, "--stations", paths.stations, *window, "--json"))
    yield from (f"beam --json has {key}" for key in bearing)
    ranking = arrayloc.compare_models(EXAMPLES / "picks.csv", EXAMPLES / "stations.csv", ["ak135", "ak135"])
    yield from (f"compare_models has {name}" for name in ranking)
    solution = arrayloc.Tracker(EXAMPLES / "stations.csv").trigger("S00", "2021-05-21T13:48:37.36Z")
    yield from (f"a live solution has {key}" for key in solution)


def facts(folder):
    return [*python_facts(), *settings_facts(), *command_facts(), *output_facts(folder)]


def promises():
    return [line for line in PROMISES.read_text("utf-8").splitlines() if not line.startswith("#")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, PROMISES.open("a", encoding="utf-8") as file:
        made = set(promises())
        file.writelines(f"{fact}\n" for fact in dict.fromkeys(facts(Path(scratch))) if fact not in made)
