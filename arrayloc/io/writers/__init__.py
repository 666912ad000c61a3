"""A module for each format that is written. Each has `write(export, path, log)`."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from arrayloc.data.errors import input_error, nearest_match_hint
from arrayloc.io.writers.export import Export, export_of
from arrayloc.io.writers.log import Log
from arrayloc.result import Result

FILE_NAMES = {
    "quakeml": "events.xml",
    "isf": "events.isf",
    "nordic": "events.nordic",
    "hypodd": "events.pha",
    "nlloc": "events.obs",
    "china-report": "events.report.txt",
    "dbo": "events.dbo",
    "geojson": "events.geojson",
    "kml": "events.kml",
    "excel": "events.xlsx",
}
_ALIASES = {"ims": "isf", "ims1.0": "isf", "nlloc_obs": "nlloc", "nonlinloc": "nlloc", "xlsx": "excel"}


def check_formats(names: str | Iterable[str], also: Iterable[str] = ()) -> list[str]:
    """Our names for these formats, each once. Several may be given as one, with commas between."""
    known = [*FILE_NAMES, *also]
    given = (names if isinstance(names, str) else ",".join(names)).lower().replace(",", " ").split()
    formats = [_ALIASES.get(name, name) for name in given]
    for name in formats:
        if name not in known:
            hint = nearest_match_hint(name, known)
            raise input_error(
                "cannot-write-format",
                "cannot write the format {name!r}{hint}; the formats are {names}",
                name=name,
                hint=hint,
                names=", ".join(known),
            )
    return list(dict.fromkeys(formats))


def write_exports(result: Result, formats: str | Iterable[str], folder: Path) -> list[str]:
    """Write a file for each format, and return a warning for whatever a format could not hold."""
    names = check_formats(formats)
    if not names:
        return []
    export = export_of(result)
    return [warning for name in names for warning in write_export(export, name, folder / FILE_NAMES[name])]


def write_export(export: Export, name: str, path: Path) -> list[str]:
    log = Log()
    import_module(f"{__name__}.{name.replace('-', '_')}").write(export, path, log)
    return log.write_beside(path)
