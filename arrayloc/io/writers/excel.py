"""An Excel workbook, with a sheet for each table."""

from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from arrayloc.io.store.results import plain_table
from arrayloc.io.writers.export import Export
from arrayloc.io.writers.features import event_table
from arrayloc.io.writers.fields import printable
from arrayloc.io.writers.log import Log

ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header
_WIDTHS = {"time": 26, "input_time": 26, "note": 60, "reason": 50, "quality_reason": 40}


def write(export: Export, path: Path, log: Log) -> None:
    if export.is_converted:
        picks = export.arrivals.rename(columns={"input_phase": "phase", "input_weight": "weight"})
        tables = {"picks": picks, "origins": export.input_origins}
    else:
        tables = {"events": event_table(export), "arrivals": export.arrivals, "arrays": _arrays(export)}
    tables["amplitudes"] = export.amplitudes
    book = Workbook(write_only=True)
    for name, table in {**tables, "stations": export.stations}.items():
        if table is not None:
            for part, start in enumerate(range(0, len(table), ROWS_PER_SHEET), 1):
                sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
                _fill(sheet, table.iloc[start : start + ROWS_PER_SHEET])
    book.save(path)


def _arrays(export: Export) -> pd.DataFrame:
    of_bearing = ("backazimuth_deg", "backazimuth_error_deg", "slowness_s_km", "coherence")
    of_reading = ("distance_km", "network_backazimuth_deg", "omega_deg", "used", "note")
    return pd.DataFrame(
        {"event_id": event_id, "array": reading.array, "phase": reading.phase}
        | {name: getattr(reading.bearing, name) for name in of_bearing}
        | {name: getattr(reading, name) for name in of_reading}
        for event_id, readings in export.arrays.items()
        for reading in readings
    )


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for number, name in enumerate(table.columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = _WIDTHS.get(name, max(len(name), 9) + 2)
    sheet.append(list(table.columns))
    cells = plain_table(table).astype(object)
    for row in cells.where(cells.notna() & (cells != ""), None).itertuples(index=False):
        sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])


def _text_cell(sheet: Any, text: str) -> Any:
    text = printable(text)
    if text[0] not in "=#+-@":
        return text
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True  # neither a formula nor an error value, even once edited
    return cell
