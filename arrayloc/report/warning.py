"""The report of an early-warning replay."""

from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

from arrayloc.report import gallery, rows, tables
from arrayloc.report.figures.warning import shrinking_region
from arrayloc.report.html import MOST_WARNINGS, save_figures, write_run_page
from arrayloc.report.language import tr, use_language
from arrayloc.report.tables import Column
from arrayloc.result import Result
from arrayloc.warning.replay import Replay

_MOST_UPDATES = 200
_CAPTION = (
    "The smallest region that contains the source with 90 % probability, as more stations trigger and"
    " time passes."
)
_UPDATE_COLUMNS = (
    Column("update_time", "Update (UTC)"),
    Column("n_triggers", "Triggers", 0),
    Column("stage", "Stage"),
    *tables.HYPOCENTRE[1:],
    tables.MAJOR_AXIS,
    Column("region_area_km2", "Region (km²)", 0),
    Column("false_triggers", "False"),
    Column("overdue_stations", "Overdue"),
    Column("note", "Note"),
)


def replay_figures(result: Result, event_id: str) -> list[gallery.PlannedFigure]:
    assert isinstance(result, Replay)
    has_region = any(len(update.cells) for update in result.shown.get(event_id, ()))
    return [
        gallery.PlannedFigure("region", _CAPTION, partial(shrinking_region, result, event_id))
    ] * has_region


def write_replay_report(result: Result, folder: Path) -> None:
    """`result.details`, which a replay leaves empty, may name other events to show."""
    assert isinstance(result, Replay)

    def section(number: int, event_id: str) -> dict[str, Any]:
        updates = tables.text_table(rows.of_event(result.stages, event_id), _UPDATE_COLUMNS, _MOST_UPDATES)
        pictures = save_figures(replay_figures(result, event_id), folder, result.settings, f"event-{number}-")
        return {"event_id": event_id, "updates": updates, "pictures": pictures}

    with use_language(result.settings.figures.language):
        sections = starmap(section, enumerate(result.details or result.shown, 1))
        title, warnings = tr("Early warning"), result.warnings[:MOST_WARNINGS]
        write_run_page("warning.html", result, folder, sections, title=title, warnings=warnings)
