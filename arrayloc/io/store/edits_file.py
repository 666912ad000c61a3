"""An analyst's edits, and other small records, as JSON."""

import json
import os
import uuid
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from arrayloc.data.edits import EDITS_VERSION, Edits, EventEdit, PickIndex
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about
from arrayloc.data.text import not_json
from arrayloc.io.store import windows
from arrayloc.io.store.folder import cannot_write
from arrayloc.io.tables.text import read_text

EDITS_FILE = "edits.json"
Record = TypeVar("Record", bound=BaseModel)


def read_edits(path: Path) -> Edits:
    return read_record(path, Edits, EDITS_VERSION)


def edits_for(index: PickIndex, path: str | Path) -> dict[int, EventEdit]:
    """By event. Every one must fit these picks."""
    edits = read_edits(Path(path))
    try:
        return index.matched(edits)
    except InputError as error:
        raise InputError(about(path, error.note)) from None


def read_record(path: Path, kind: type[Record], version: int) -> Record:
    try:
        tree = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise not_json(path, error) from None
    except RecursionError:
        tree = None
    if not isinstance(tree, dict) or not isinstance(tree.get("format_version"), int):
        raise input_error(
            "not-file-page", "{path}: not a file that the page saved: it has no format_version", path=path
        )
    refuse_newer(path, tree["format_version"], version)
    try:
        return kind.model_validate(tree)
    except ValidationError as error:
        raise InputError(about(path, first_fault(error))) from None


def refuse_newer(path: object, format_version: int, version: int) -> None:
    if format_version > version:
        raise input_error(
            "format-version-but-arrayloc",
            "{path}: its format is version {format_version}, but this arrayloc reads version"
            " {version}; upgrade arrayloc",
            path=path,
            format_version=format_version,
            version=version,
        )


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    place = ", ".join(f"number {part + 1}" if isinstance(part, int) else part for part in fault["loc"])
    value = "" if isinstance(fault["input"], dict | list | bytes) else f" {fault['input']!r}"
    if fault["type"] == "value_error":
        return f"{place}:{value} {fault['ctx']['error']}"
    return f"{place}{value and ' is'}{value}: {fault['msg'][0].lower()}{fault['msg'][1:]}"


def write_record(record: BaseModel, path: Path) -> None:
    tree = record.model_dump(mode="json", include={"format_version"})
    tree |= record.model_dump(mode="json", exclude_defaults=True)
    write_whole(path, (json.dumps(tree, indent=1, ensure_ascii=False) + "\n").encode())


def write_whole(path: Path, content: bytes) -> None:
    """The file is the old one or the new one, whenever the program or the power is cut off."""
    unfinished = windows.without_length_limit(path.parent) / f".incomplete-{uuid.uuid4().hex[:12]}"
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        windows.move(unfinished, path)
    except OSError as error:
        raise cannot_write(path.parent, error) from None
    finally:
        unfinished.unlink(missing_ok=True)
