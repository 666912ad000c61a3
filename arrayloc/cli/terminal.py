"""What a run prints: results to standard output, progress and warnings to standard error."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import pandas as pd
import typer

from arrayloc.api.locate import write_result
from arrayloc.data.notes import count
from arrayloc.data.result import Result
from arrayloc.io.tables.times import iso_times

_MOST_WARNINGS = 20
_ONE_EVENT = {
    "latitude": ("latitude", ".4f"),
    "longitude": ("longitude", ".4f"),
    "x_km": ("x km", ".3f"),
    "y_km": ("y km", ".3f"),
    "depth_km": ("depth km", ".1f"),
    "rms_s": ("RMS s", ".3f"),
    "n_phases": ("picks", ".0f"),
    "ellipse_major_km": ("ellipse km", ".1f"),
    "shift_km": ("moved km", ".2f"),
}


def working(what: str) -> AbstractContextManager[object]:
    return _spinner(f"{what} (the first run after installing also compiles, for under a minute)")


def _spinner(text: str) -> AbstractContextManager[object]:
    if not sys.stderr.isatty():
        return nullcontext()
    from rich.console import Console

    return Console(stderr=True).status(text)


def warn(warnings: Iterable[str]) -> None:
    for line in warning_lines(list(warnings)):
        typer.echo(line, err=True)


def warning_lines(warnings: list[str]) -> Iterator[str]:
    yield from (f"warning: {plain(warning)}" for warning in warnings[:_MOST_WARNINGS])
    if len(warnings) > _MOST_WARNINGS:
        yield f"warning: and {len(warnings) - _MOST_WARNINGS} more, which run.json lists"


def plain(text: str) -> str:
    """Text from an input, with nothing in it that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def finish(
    result: Result, folder: Path, report: bool, extra: pd.DataFrame | None = None, exports: Sequence[str] = ()
) -> None:
    """Write a result and print its summary. `extra` has more columns for a single event's table of stages."""
    warn(result.warnings)
    with _spinner("Writing"):
        lost = write_result(result, folder, report=report, exports=exports)
    warn(lost)
    summarise(result, folder, report, extra)


def summarise(result: Result, folder: Path, report: bool, extra: pd.DataFrame | None = None) -> None:
    if not result.n_located:
        typer.echo(plain(f"error: no event could be located: {result.events['note'].iloc[0]}"), err=True)
        raise typer.Exit(1)
    table = _one_event(result.stages, extra) if len(result.events) == 1 else _catalogue(result.stages)
    typer.echo(table.rename_axis(None).to_string() + "\n")
    for stage, note in result.stage_notes.items():
        typer.echo(plain(f"{stage}: {note}"))
    located = f"Located {result.n_located:,} of {len(result.events):,} events."
    typer.echo("\n" + plain(_solution(result) if len(result.events) == 1 else located))
    typer.echo(f"Results are in {folder}" + (f"; open {folder / 'report.html'}" if report else ""))


def _one_event(stages: pd.DataFrame, extra: pd.DataFrame | None) -> pd.DataFrame:
    absent = ("latitude", "longitude") if "x_km" in stages else ("x_km", "y_km")
    shown = {name: column for name, column in _ONE_EVENT.items() if name not in absent}
    table = pd.DataFrame({title: _formatted(stages[name], spec) for name, (title, spec) in shown.items()})
    if extra is not None:
        table = table.join(extra.apply(_formatted, spec=".2f"))
    return table.set_index(stages["stage"])


def _catalogue(stages: pd.DataFrame) -> pd.DataFrame:
    by_stage = stages.groupby("stage", sort=False)
    medians = {
        f"median {_ONE_EVENT[name][0]}": _formatted(by_stage[name].median(), _ONE_EVENT[name][1])
        for name in ("rms_s", "ellipse_major_km", "shift_km")
    }
    return pd.DataFrame({"events": by_stage.size(), **medians})


def _formatted(values: pd.Series, spec: str) -> pd.Series:
    return values.map(lambda value: "" if pd.isna(value) else format(value, spec))


def _solution(result: Result) -> str:
    event = result.events.iloc[0]
    depth_error = "" if pd.isna(event["depth_error_km"]) else f" ± {event['depth_error_km']:.1f}"
    time = f"{event['time_s']:z.2f}" if result.in_seconds else iso_times(result.events["time"]).iloc[0]
    place = (
        f"x {event['x_km']:z.3f} km, y {event['y_km']:z.3f} km"
        if result.is_local
        else f"{event['latitude']:.4f}, {event['longitude']:.4f}"
    )
    lines = [
        f"Origin time  {time} ± {event['time_error_s']:.2f} s",
        f"Epicentre    {place}; 90 % ellipse"
        f" {event['ellipse_major_km']:.1f} × {event['ellipse_minor_km']:.1f} km",
        f"Depth        {event['depth_km']:.1f}{depth_error} km ({event['depth_method']})",
    ]
    if event.get("local_time"):
        lines.insert(1, f"Local time   {event['local_time']}")
    if pd.notna(event.get("magnitude")):
        lines.append(f"Magnitude    {event['magnitude_type'] or 'M'} {event['magnitude']:.1f} in the input")
    if pd.notna(event.get("ml")):
        lines.append(f"ML           {event['ml']:.1f}, from {count(event['ml_stations'], 'station')}")
    if event.get("place"):
        lines.append(f"Place        {event['place']}")
    if pd.notna(event["total_error_km"]):
        lines.append(f"Total error  ± {event['total_error_km']:.1f} km")
    if pd.notna(event.get("vp_vs")):
        lines.append(f"Vp/Vs        {event['vp_vs']:.2f} ({event['vp_vs_method']})")
    if pd.notna(event.get("vs_error_km_s")):
        lines.append(f"Velocity     Vs {event['vs_km_s']:.2f} ± {event['vs_error_km_s']:.2f} km/s")
    lines.append(f"Quality      {event['quality']}: {event['quality_reason']}")
    return "\n".join([*lines, *([f"Note         {event['note']}"] if event["note"] else [])])
