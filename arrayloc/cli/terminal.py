"""What a run prints: the answer first, then how it was reached, the warnings, and where the files are."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import pandas as pd
import typer

from arrayloc.api.outputs import write_outputs
from arrayloc.cli import console
from arrayloc.cli.console import say, tr, translate_note
from arrayloc.data.notes import code_of, holds
from arrayloc.io.tables.times import iso_times
from arrayloc.report.answer import answer_of
from arrayloc.result import Result

# Why a stage is skipped when it was given nothing to work on. run.json and the report still list it.
_NO_INPUT = ("no-history", "no-waveforms", "no-array", "none-shown", "closed-form-only")


def working(text: str) -> AbstractContextManager[object]:
    if not sys.stderr.isatty():
        return nullcontext()
    from rich.console import Console

    return Console(stderr=True).status(text)


def finish(
    result: Result,
    folder: Path,
    report: bool,
    extra: Mapping[str, pd.Series] | None = None,
    exports: Sequence[str] = (),
    scratch: Path | None = None,
) -> None:
    """Write a result and print its summary. `extra` has more columns for a single event's table of stages."""
    with working(tr("Writing")):
        lost = write_outputs(result, None, folder, report, exports, scratch)
    summarise(result, folder, report, [*result.warnings, *lost], extra)


def summarise(
    result: Result,
    folder: Path,
    report: bool,
    warnings: Iterable[str],
    extra: Mapping[str, pd.Series] | None = None,
) -> None:
    stop_if_none_located(result, warnings)
    if len(result.events) == 1:
        console.say_fields(_solution(result))
        table = _stages_of_event(result.stages, extra or {})
    else:
        _say_catalogue(result)
        table = _stages_of_catalogue(result.stages)
    say()
    console.say_table(table)
    say()
    for stage, note in result.stage_notes.items():
        if _is_worth_listing(stage, note, result):
            say(tr("{stage}: {what}", stage=translate_note(stage), what=translate_note(note)))
    say()
    console.warn(warnings)
    say_where(folder, "report.html" if report else None)


def stop_if_none_located(result: Result, warnings: Iterable[str]) -> None:
    if not result.n_located:
        console.warn(warnings)
        why = translate_note(result.events["note"].iloc[0])
        console.say_error(tr("no event could be located: {why}", why=why))
        raise typer.Exit(1)


def say_where(folder: Path, page: str | None) -> None:
    if page:
        say(tr("Results are in {folder}; open {page} in a browser", folder=folder, page=folder / page))
    else:
        say(tr("Results are in {folder}", folder=folder))


def say_located(n_located: int, n_events: int) -> None:
    say(tr("Located {n:,} of {total:,} events.", n=n_located, total=n_events))


def formatted(values: pd.Series, spec: str) -> list[str]:
    return ["" if pd.isna(value) else format(value, spec) for value in values]


def _is_worth_listing(stage: str, note: str, result: Result) -> bool:
    if holds(note, "ptd-no-pairs", "ptd-found") and result.settings.depth.method != "ptd":
        return bool((result.stages["stage"] == stage).any())  # only if it gave some event its depth
    return not (code_of(note) == "skipped" and holds(note, *_NO_INPUT))


def _say_catalogue(result: Result) -> None:
    say_located(result.n_located, len(result.events))
    with console.in_own_language():
        answer = answer_of(result)
    for sentence in (*answer.sentences, *answer.doubts):
        say(sentence)


def _stages_of_event(stages: pd.DataFrame, extra: Mapping[str, pd.Series]) -> dict[str, list[str]]:
    if "x_km" in stages:
        place = {"x (km)": formatted(stages["x_km"], "z.3f"), "y (km)": formatted(stages["y_km"], "z.3f")}
    else:
        place = {
            tr("Latitude"): formatted(stages["latitude"], ".4f"),
            tr("Longitude"): formatted(stages["longitude"], ".4f"),
        }
    return {
        tr("Stage"): list(map(translate_note, stages["stage"])),
        **place,
        tr("Depth (km)"): formatted(stages["depth_km"], "z.1f"),
        tr("RMS (s)"): formatted(stages["rms_s"], ".3f"),
        tr("Picks"): formatted(stages["n_phases"], ".0f"),
        tr("Semi-major (km)"): formatted(stages["ellipse_major_km"], ".1f"),
        tr("Shift (km)"): formatted(stages["shift_km"], ".2f"),
        **{heading: formatted(values, ".2f") for heading, values in extra.items()},
    }


def _stages_of_catalogue(stages: pd.DataFrame) -> dict[str, list[str]]:
    by_stage = stages.groupby("stage", sort=False)
    n_events = by_stage.size()
    return {
        tr("Stage"): list(map(translate_note, n_events.index)),
        tr("Number of events"): formatted(n_events, ","),
        tr("Median RMS (s)"): formatted(by_stage["rms_s"].median(), ".3f"),
        tr("Median semi-major (km)"): formatted(by_stage["ellipse_major_km"].median(), ".1f"),
        tr("Median shift (km)"): formatted(by_stage["shift_km"].median(), ".2f"),
    }


def _solution(result: Result) -> dict[str, str]:
    event = result.events.iloc[0]
    time = f"{event['time_s']:z.2f}" if result.in_seconds else iso_times(result.events["time"]).iloc[0]
    fields = {tr("Origin time"): f"{time} ± {event['time_error_s']:.2f} s"}
    if event.get("local_time"):
        fields[tr("Local time")] = event["local_time"]
    fields[tr("Epicentre")] = place_of(event)
    fields[tr("Depth")] = _depth(event)
    fields[tr("Error ellipse")] = tr(
        "semi-axes {major:.1f} and {minor:.1f} km; all these errors are at 90 % confidence",
        major=event["ellipse_major_km"],
        minor=event["ellipse_minor_km"],
    )
    if round(event["total_error_km"], 1) > round(event["ellipse_major_km"], 1):
        fields[tr("Total error")] = tr("± {km:.1f} km, including the checks", km=event["total_error_km"])
    if pd.notna(event.get("magnitude")):
        size = f"{event['magnitude_type'] or 'M'} {event['magnitude']:.1f}"
        fields[tr("Magnitude")] = tr("{size}, as given in the input", size=size)
    if pd.notna(event.get("ml")):
        fields["ML"] = tr("{ml:.1f} (stations used: {n:.0f})", ml=event["ml"], n=event["ml_stations"])
    if event.get("place"):
        fields[tr("Place")] = event["place"]
    if pd.notna(event.get("vp_vs")):
        fields["Vp/Vs"] = f"{event['vp_vs']:.2f} ({translate_note(event['vp_vs_method'])})"
    if pd.notna(event.get("vs_error_km_s")):
        fields[tr("Velocity")] = f"Vs {event['vs_km_s']:.2f} ± {event['vs_error_km_s']:.2f} km/s"
    return fields | verdict_on(result)


def place_of(event: pd.Series) -> str:
    if "x_km" in event:
        return f"x {event['x_km']:z.3f} km, y {event['y_km']:z.3f} km"
    return f"{event['latitude']:.4f}, {event['longitude']:.4f}"


def verdict_on(result: Result) -> dict[str, str]:
    """The grade and the note of a result's one event."""
    event = result.events.iloc[0]
    why = translate_note(event["quality_reason"])
    fields = {tr("Quality"): tr("{grade}: {why}", grade=translate_note(event["quality"]), why=why)}
    return fields | ({tr("Note"): translate_note(event["note"])} if event["note"] else {})


def _depth(event: pd.Series) -> str:
    error = "" if pd.isna(event["depth_error_km"]) else f" ± {event['depth_error_km']:.1f}"
    depth = f"{event['depth_km']:z.1f}{error} km"
    return {
        "not-resolved": tr("{depth} (not resolved by the picks: do not quote it)", depth=depth),
        "fixed": tr("{depth} (fixed, not measured)", depth=depth),
        "ptd": tr("{depth} (from the time difference between Pn and Pg: the PTD method)", depth=depth),
        "depth-phases": tr("{depth} (from depth phases)", depth=depth),
    }.get(event["depth_method"], depth)
