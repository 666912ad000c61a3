"""The `warn` command."""

import json
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import BULLETIN, ChosenSettings, Model, NoReport, Stations, option, with_settings
from arrayloc.data.errors import input_error


class WarningMethod(StrEnum):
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
    out: Path | None = option("DIR", "Folder for a replay's results."),
    stations: Stations = None,
    model: Model = None,
    method: WarningMethod | None = option(None, "The method of location. Default: combined."),
    first: int | None = option("N", "Stop at each event's Nth trigger. Default: 10."),
    delays: Path | None = option("FILE", "Transmission delays, with the columns station and delay_s."),
    outages: Path | None = option("FILE", "Station outages, with the columns station, start and end."),
    tick: float | None = option("S", "In a replay, also update this often between triggers."),
    no_report: NoReport = False,
    *,
    settings: ChosenSettings,
) -> None:
    """Locate events from their first P triggers, as an early-warning system does."""
    is_live = Path("-") in picks
    if is_live and len(picks) > 1:
        raise input_error("give-either-files", "give either files of picks or -, not both")
    if not is_live and out is None:
        raise input_error("give-folder-results", "give a folder for the results with --out")

    from arrayloc.settings import changed

    flags = {"warning": {"method": method, "first": first, "tick_s": tick}}
    options = {"model": model, "delays": delays, "outages": outages, "settings": changed(settings, flags)}
    if is_live or out is None:
        if out or tick or settings.report.events:
            console.warn(
                [tr("--out, --tick and --event are for replays: live solutions go to standard output")]
            )
        _listen(stations, options)
    else:
        _replay(picks, stations, options, out, report=not no_report)


def _listen(stations: Path | None, options: dict[str, Any]) -> None:
    from arrayloc.api.stream import answers
    from arrayloc.api.tracker import Tracker

    tracker = Tracker(stations, **options)
    console.warn_of_all(tracker.warnings)
    console.tell(tr("Ready for triggers."))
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
    with terminal.working(tr("Replaying")):
        result = api.warn(picks, stations, **options)
        write_result(result, out, report=report)
    terminal.stop_if_none_located(result, result.warnings)
    terminal.say_located((result.events["status"] == "located").sum(), len(result.events))
    if len(result.events) == 1:
        console.say_fields(
            {tr("Epicentre"): terminal.place_of(result.events.iloc[0])} | terminal.verdict_on(result)
        )
    by_count = result.stages.drop_duplicates(["event_id", "n_triggers"]).groupby("n_triggers")
    n_events = by_count["latitude"].count()
    say()
    console.say_table(
        {
            tr("Triggers"): list(map(str, n_events.index)),
            tr("Number of events"): terminal.formatted(n_events, ","),
            tr("Median region (km²)"): terminal.formatted(by_count["region_area_km2"].median(), ".1f"),
            tr("Median semi-major (km)"): terminal.formatted(by_count["ellipse_major_km"].median(), ".1f"),
        }
    )
    say()
    console.warn(result.warnings)
    terminal.say_where(out, "report.html" if report else None)
