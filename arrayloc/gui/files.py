"""What an uploaded file is called, and what it holds."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Literal

from arrayloc.data.errors import InputError
from arrayloc.io.maps.files import first_bytes, read_once
from arrayloc.io.maps.traces import SHAPEFILE_MARK, read_traces
from arrayloc.io.models import load_model
from arrayloc.io.registry import read_file
from arrayloc.io.tables.layouts import suffices
from arrayloc.io.tables.text import read_text

Role = Literal["picks", "stations", "model", "waveforms", "history", "history_origins", "faults", "unknown"]
SHAPEFILE_PARTS = (".dbf", ".prj", ".shx", ".cpg", ".sbn", ".sbx", ".qix")  # beside the .shp
_DEVICES = r"(?i)(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))"  # names that Windows keeps
_LONGEST_NAME = 60
_MARK_WITHIN = 100_000


def safe_name(name: str) -> str:
    """A plain file name, which can be neither a path nor a pattern."""
    name = re.sub(r"[^\w.-]", "_", re.split(r"[/\\]", name)[-1])[-_LONGEST_NAME:].strip(".") or "file"
    return f"_{name}" if re.match(_DEVICES, name) else name


def role_of(path: Path) -> Role:
    """By its layout, so that a sheet of picks with a fault in it is still a sheet of picks."""
    with suppress(InputError):
        if path.suffix.lower() in SHAPEFILE_PARTS or (seems_lines(path) and read_once(read_traces, path)):
            return "faults"
    with suppress(InputError):
        picks = read_file(path, "picks").picks
        if picks and ({"phase", "time"} & set(picks.cells)) and "station" in picks.cells:
            return "picks"
    with suppress(InputError):
        stations = read_file(path, "stations").stations
        if stations is None or suffices(stations.cells.columns, "stations"):
            return "stations"
    with suppress(InputError):
        load_model(path)
        return "model"
    with suppress(InputError):
        from arrayloc.io.records.opening import open_records

        open_records([path], [])
        return "waveforms"
    return "unknown"


def seems_lines(path: Path) -> bool:
    """Bare pairs of numbers may as well be a model, so GMT text must mark its segments or be named so."""
    with suppress(InputError):
        is_marked = first_bytes(path).startswith(SHAPEFILE_MARK) or path.suffix.lower() in (".gmt", ".xy")
        return is_marked or bool(re.search(r'(?m)^[ \t]*>|"coordinates"', read_text(path)[:_MARK_WITHIN]))
    return False
