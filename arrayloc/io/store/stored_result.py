"""A whole result in one file, from which its report can be drawn again.

The file is a ZIP of one JSON tree, with its tables as Parquet and its arrays as NPY. Nothing in it is run.
The events, arrivals and stages are in pieces, so that no more than one need be held to write them.
"""

import dataclasses
import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from arrayloc.data.descriptions import description_columns, descriptions_of
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import Note, from_json, note, stored_note, to_json
from arrayloc.io.store import notes_v1
from arrayloc.io.store.edits_file import refuse_newer
from arrayloc.io.store.pieces import Pieces, filled, plain_arrow_table
from arrayloc.result import Result, with_figures, with_notes_changed
from arrayloc.settings import Settings, changed

STORED_RESULT = "result.zip"
FORMAT_VERSION = 3
_TREE = "result.json"
_MOST_BYTES = 2**33
_NOT_STORED = ("_correlations", "_regional")  # dt.cc and tables.h5 have them
# The only classes that a file may name, and where they are.
_HOMES = {
    name: f"arrayloc.{module}"
    for module, names in {
        "result": ("Result",),
        "data.evidence": (
            *("EventDetail", "RefitSummary", "RefitCurve", "SgReading", "ArrayReading"),
            *("PtdDepth", "ChosenModel", "Checks", "WadatiDiagram", "VelocityScan", "RecordSection"),
            "Relocation",
        ),
        "data.readings": ("RotatedRecord", "Onset", "Bearing", "SlownessMap", "Track"),
        "warning.replay": ("Replay",),
        "warning.update": ("Update", "Fit"),
    }.items()
    for name in names
}


@dataclasses.dataclass(frozen=True)
class _InPieces:
    members: list[str]


class Store:
    """The file as it is being written: first the pieces of its tables, and then the rest."""

    def __init__(self, archive: zipfile.ZipFile, folder: Path) -> None:
        self._archive, self._home = archive, folder.resolve()
        self._members: dict[str, list[str]] = defaultdict(list)

    def add_piece(self, table: str, content: pa.Buffer) -> None:
        self._members[table].append(_add(self._archive, ".parquet", memoryview(content)))

    def finish(self, result: Result) -> None:
        tables: dict[str, Any] = {name: _InPieces(members) for name, members in self._members.items()}
        write_tree(self._archive, dataclasses.replace(_with_overlays(result, self._portable), **tables))

    def _portable(self, path: Path) -> Path:
        """A file inside the folder moves with it."""
        path = path.resolve()
        return path.relative_to(self._home) if path.is_relative_to(self._home) else path


@contextmanager
def storing(staging: Path, folder: Path) -> Iterator[Store]:
    """Write to `staging` the file that will stand in `folder`."""
    with zipfile.ZipFile(staging / STORED_RESULT, "w") as archive:
        yield Store(archive, folder)


def write_tree(archive: zipfile.ZipFile, value: Any) -> None:
    tree = {"format_version": FORMAT_VERSION, "result": _encoded(value, archive)}
    _add(archive, "", json.dumps(tree).encode(), _TREE)


def read_tree(archive: zipfile.ZipFile) -> Any:
    return _decoded(_stored(archive)["result"], archive)


def _stored(archive: zipfile.ZipFile) -> dict[str, Any]:
    stored = json.loads(archive.read(_TREE))
    refuse_newer(archive.filename, stored["format_version"], FORMAT_VERSION)
    return stored


def _upgraded(archive: zipfile.ZipFile) -> tuple[Any, Callable[[str], str] | None]:
    """The tree of a result; and for the versions whose cells had only English, what gives a cell its code."""
    stored = _stored(archive)
    if stored["format_version"] == 1:
        return notes_v1.coded_tree(stored["result"]), notes_v1.coded
    if stored["format_version"] > 2:
        return stored["result"], None
    (fields,) = stored["result"].values()
    pieces = (_table(archive, member).to_pydict() for member in fields.pop("_notes")["pieces"])
    book = {text: tree for rows in pieces for text, tree in zip(rows["text"], rows["note"], strict=True)}
    return stored["result"], lambda text: stored_note(text, book[text]) if text in book else text


def read_stored_result(folder: Path, fill: Callable[[Result, dict[str, Pieces]], Result] = filled) -> Result:
    """`fill` puts the tables into the result."""
    path = folder / STORED_RESULT
    if not path.is_file():
        cause = (
            note("lacks-stored-result", "it has no {stored_result}", stored_result=STORED_RESULT)
            if folder.is_dir()
            else note("no-such-folder", "there is no such folder")
        )
        raise input_error(
            "not-out-folder",
            "{folder}: not the --out folder of `locate`, `relocate`, `demo` or `warn`: {cause}",
            folder=folder,
            cause=cause,
        )
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise input_error(
                    "holds-over-gb",
                    "{path}: holds over {most_bytes} GB",
                    path=path,
                    most_bytes=_MOST_BYTES // 2**30,
                )
            tree, with_code = _upgraded(archive)
            result = _with_overlays(_decoded(tree, archive), folder.joinpath)
            tables: dict[str, Pieces] = {
                name: [partial(_table, archive, member) for member in table.members]
                for name, table in vars(result).items()
                if isinstance(table, _InPieces)
            }
            result = fill(result, tables) if tables else result
            return _with_descriptions(with_notes_changed(result, with_code) if with_code else result)
    except InputError:
        raise
    except Exception as error:  # ZIP, JSON, Parquet and NPY each have their own ways to fail
        raise input_error(
            "damaged-not-written",
            "{path}: damaged, or not written by arrayloc ({error!r:.200})",
            path=path,
            error=error,
        ) from None


def _with_descriptions(result: Result) -> Result:
    """Earlier results kept the magnitudes only beside the input's origins."""
    if "magnitude" in result.events:
        return result
    described = descriptions_of(result.events["event_id"].to_numpy(object), result.input_origins)
    columns = description_columns(described, len(result.events))
    blank = {"ml": np.nan, "ml_error": np.nan, "ml_stations": pd.array([None] * len(result.events), "Int64")}
    return dataclasses.replace(result, events=result.events.assign(**columns, **blank))


def _with_overlays(result: Result, moved: Callable[[Path], Path]) -> Result:
    return with_figures(result, result.settings.figures.with_files(lambda name: moved(Path(name)).as_posix()))


def _encoded(value: Any, archive: zipfile.ZipFile) -> Any:
    """A plain JSON value, or an object whose one key says what it holds."""
    if isinstance(value, Note):
        return {"note": to_json(value)}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Settings):
        return {"settings": value.model_dump(mode="json", exclude_none=True)}
    if isinstance(value, pd.DataFrame):
        content = as_parquet(plain_arrow_table(value, keep_index=None))
        return {"table": _add(archive, ".parquet", memoryview(content))}
    if isinstance(value, _InPieces):
        return {"pieces": value.members}
    if isinstance(value, np.ndarray):
        buffer = io.BytesIO()
        np.save(buffer, value, allow_pickle=False)
        return {"array": _add(archive, ".npy", buffer.getvalue())}
    if type(value).__name__ in _HOMES:
        fields = value._asdict() if hasattr(value, "_asdict") else vars(value)
        return {
            type(value).__name__: {
                name: _encoded(each, archive) for name, each in fields.items() if name not in _NOT_STORED
            }
        }
    if isinstance(value, dict):
        return {"dict": [[_encoded(key, archive), _encoded(each, archive)] for key, each in value.items()]}
    if isinstance(value, list | tuple):
        items = [_encoded(each, archive) for each in value]
        return items if isinstance(value, list) else {"tuple": items}
    return value


def _decoded(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decoded(each, archive) for each in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "note":
        return from_json(content)
    if kind == "settings":
        return changed(Settings(), content, str(archive.filename))
    if kind == "table":
        return _table(archive, content).to_pandas(use_threads=False)
    if kind == "pieces":
        return _InPieces(content)
    if kind == "array":
        return np.load(io.BytesIO(archive.read(content)), allow_pickle=False)
    if kind in ("dict", "tuple"):
        return (dict if kind == "dict" else tuple)(_decoded(content, archive))
    build = getattr(import_module(_HOMES[kind]), kind)
    return build(**{name: _decoded(each, archive) for name, each in content.items()})


def as_parquet(table: pa.Table) -> pa.Buffer:
    content = pa.BufferOutputStream()
    texts = [field.name for field in table.schema if not pa.types.is_primitive(field.type)]
    parquet.write_table(table, content, compression="zstd", use_dictionary=texts, write_statistics=False)
    return content.getvalue()


def _table(archive: zipfile.ZipFile, member: str) -> pa.Table:
    return parquet.ParquetFile(pa.BufferReader(archive.read(member))).read(use_threads=False)


def _add(archive: zipfile.ZipFile, suffix: str, content: bytes | memoryview, name: str = "") -> str:
    name = name or f"{len(archive.filelist)}{suffix}"
    packing = zipfile.ZIP_STORED if suffix == ".parquet" else zipfile.ZIP_DEFLATED
    archive.writestr(zipfile.ZipInfo(name), content, packing, 1)  # undated, so that like runs give like files
    return name
