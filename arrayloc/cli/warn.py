"""The `warn` command."""

import json
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from arrayloc.cli.options import BULLETIN, Model, NoReport, Stations, with_settings
from arrayloc.data.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from arrayloc.settings import Settings


class Method(StrEnum):
    tnow = "tnow"
    four_station = "four-station"
    combined = "combined"


@with_settings("event", "language", *BULLETIN)
def warn(
    picks: Annotated[
        list[Path],
        typer.Argument(
            metavar="PICKS", help="Files of picks to replay, or - for JSON lines on standard input."
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for a replay's results.")] = None,
    stations: Stations = None,
    model: Model = None,
    method: Annotated[Method | None, typer.Option(help="Default: combined.")] = None,
    first: Annotated[
        int | None, typer.Option(metavar="N", help="Stop at each event's Nth trigger. Default: 10.")
    ] = None,
    delays: Annotated[Path | None, typer.Option(metavar="FILE", help="Columns station, delay_s.")] = None,
    outages: Annotated[Path | None, typer.Option(metavar="FILE", help="Columns station, start, end.")] = None,
    tick: Annotated[
        float | None, typer.Option(metavar="S", help="In a replay, also update this often between triggers.")
    ] = None,
    no_report: NoReport = False,
    *,
    settings: "Settings",
) -> None:
    """Locate events from their first P triggers, as an early-warning system does."""
    is_live = Path("-") in picks
    if is_live and len(picks) > 1:
        raise InputError("give either files of picks or -, not both")
    if not is_live and out is None:
        raise InputError("give a folder for the results with --out")

    from arrayloc.cli import terminal
    from arrayloc.settings import changed

    flags = {"warning": {"method": method, "first": first, "tick_s": tick}}
    options = {"model": model, "delays": delays, "outages": outages, "settings": changed(settings, flags)}
    if is_live or out is None:
        if out or tick or settings.report.events:
            terminal.warn(["--out, --tick and --event are for replays: live solutions go to standard output"])
        _listen(stations, options)
    else:
        _replay(picks, stations, options, out, report=not no_report)


def _listen(stations: Path | None, options: dict[str, Any]) -> None:
    from arrayloc.api.stream import answers
    from arrayloc.api.tracker import Tracker
    from arrayloc.cli import terminal

    tracker = Tracker(stations, **options)
    terminal.warn(tracker.warnings)
    typer.echo("Ready for triggers.", err=True)
    try:
        for answer in answers(tracker, sys.stdin.buffer):
            print(json.dumps(answer), flush=True)
    except BrokenPipeError:  # the reader has gone; Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _replay(
    picks: list[Path], stations: Path | None, options: dict[str, Any], out: Path, report: bool
) -> None:
    from arrayloc.api import warn as api
    from arrayloc.api.locate import write_result
    from arrayloc.api.report import check_figures
    from arrayloc.cli import terminal

    if report:
        check_figures(options["settings"])
    with terminal.working("Replaying"):
        result = api.warn(picks, stations, **options)
        write_result(result, out, report=report)
    terminal.warn(result.warnings)
    if not result.n_located:
        raise MeasurementError(terminal.plain(f"no event could be located: {result.events['note'].iloc[0]}"))
    by_count = result.stages.drop_duplicates(["event_id", "n_triggers"]).groupby("n_triggers")
    medians = {"region_area_km2": "median region km²", "ellipse_major_km": "median ellipse km"}
    table = by_count[list(medians)].median().rename(columns=medians)
    table.insert(0, "events", by_count["latitude"].count())
    typer.echo(table.rename_axis("triggers").reset_index().round(1).to_string(index=False) + "\n")
    if len(result.events) == 1:
        last = result.events.iloc[0]
        typer.echo(
            f"Epicentre {last['latitude']:.4f}, {last['longitude']:.4f}; {last['quality']}:"
            f" {last['quality_reason']}"
        )
        if last["note"]:
            typer.echo(terminal.plain(f"Note: {last['note']}"))
    typer.echo(f"Located {(result.events['status'] == 'located').sum():,} of {len(result.events):,} events.")
    typer.echo(f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else ""))
