"""The finished batches of a long run, kept in its output folder until the run is done."""

import codecs
import os
import shutil
import sys
import uuid
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa

from arrayloc.data.errors import input_error
from arrayloc.io.store import csv_text, pieces, windows
from arrayloc.io.store.folder import cannot_write, refuse_strangers
from arrayloc.io.store.stored_result import read_tree, write_tree

IN_PROGRESS = "in-progress"
_OURS = "saved-by-arrayloc"
_ORDER = "order"
_CODED_TEXT = pa.dictionary(pa.int32(), pa.large_string())


class SavedBatches:
    """For each batch, an Arrow file for each table, and then a ZIP with their checksums and the rest.

    A table's index sorts its rows among the other batches'. It is stored cut at the edges of the whole
    table's pieces, so that any piece can be put together without reading the others.
    """

    def __init__(self, folder: Path, key: str) -> None:
        self.folder = folder / IN_PROGRESS
        self.hidden = windows.without_length_limit(self.folder) / _OURS
        self.scratch = self.hidden / "scratch"
        self._pieces_in: dict[int, dict[str, list[int]]] = {}
        self.use_key(key)

    def use_key(self, key: str) -> None:
        self.has_others = any(path.parent.name != key for path in self.hidden.glob("*/*.zip"))
        self._home = self.hidden / key

    def save(self, batch: int, tables: Mapping[str, pd.DataFrame], rest: Any) -> None:
        """Threads may save different batches at once."""
        self._home.mkdir(exist_ok=True)
        checksums, pieces_in = {}, {}
        for name, table in tables.items():
            content, pieces_in[name] = _arrow_file(table)
            checksums[name] = zlib.crc32(content)
            with self._whole(self._path(batch, name)) as file:
                file.write(content)
        with self._whole(self._path(batch)) as file, zipfile.ZipFile(file, "w") as archive:
            write_tree(archive, {"checksums": checksums, "pieces": pieces_in, "rest": rest})
        self._pieces_in[batch] = pieces_in

    def load(self, batch: int) -> Any:
        """The rest that was saved with a batch's tables; None if anything of it is absent or damaged."""
        try:
            with zipfile.ZipFile(self._path(batch)) as archive:
                saved = read_tree(archive)
            for name, checksum in saved["checksums"].items():
                if zlib.crc32(self._path(batch, name).read_bytes()) != checksum:
                    return None
        except Exception:  # a damaged ZIP has many ways to fail
            return None
        self._pieces_in[batch] = saved["pieces"]
        return saved["rest"]

    def checkpoint(self, name: str, learn: Callable[[], Any]) -> Any:
        """What a catalogue pass learnt in an earlier run; or else what it learns now, which is saved."""
        path = self._home / f"{name}.zip"
        with suppress(Exception), zipfile.ZipFile(path) as archive:  # absent, or damaged
            return read_tree(archive)
        learnt = learn()
        self._home.mkdir(exist_ok=True)
        with self._whole(path) as file, zipfile.ZipFile(file, "w") as archive:
            write_tree(archive, learnt)
        return learnt

    @property
    def names(self) -> list[str]:
        """Of the tables, which every batch has alike."""
        return list(next(iter(self._pieces_in.values())))

    def table(self, batch: int, name: str) -> pa.Table:
        return self._read(name, [(batch, at) for at in range(len(self._pieces_in[batch][name]))])

    def pieces(self, name: str) -> pieces.Pieces:
        """One table of all the batches, in order."""
        places = defaultdict(list)
        for batch, pieces_in in sorted(self._pieces_in.items()):
            for at, piece in enumerate(pieces_in[name]):
                places[piece].append((batch, at))
        return [partial(self._read, name, places[piece]) for piece in sorted(places)]

    @contextmanager
    def listing(self, name: str) -> Iterator["Listing"]:
        """A CSV file for the user to watch grow."""
        with ExitStack() as stack:
            try:
                file = stack.enter_context((self.folder / f"{name}.csv").open("wb"))
            except PermissionError:  # a spreadsheet still has the last run's open
                file = stack.enter_context(Path(os.devnull).open("wb"))
            yield Listing(file)

    def _read(self, name: str, places: list[tuple[int, int]]) -> pa.Table:
        parts = []
        for batch, at in places:
            with pa.OSFile(os.fsencode(self._path(batch, name))) as file:
                parts.append(pa.Table.from_batches([pa.ipc.open_file(file).get_batch(at)]))
        table = _with_blanks(pa.concat_tables(parts, promote_options="default"))
        order, table = table[_ORDER].to_numpy(), table.drop_columns(_ORDER)
        if (order[1:] >= order[:-1]).all():
            return table.combine_chunks()
        # The dictionaries of scattered rows would together hold far more than these rows need.
        return pieces.decoded(table).combine_chunks().take(np.argsort(order, kind="stable"))

    def _path(self, batch: int, table: str = "") -> Path:
        return self._home / (f"{batch}-{table}.arrow" if table else f"{batch}.zip")

    @contextmanager
    def _whole(self, path: Path) -> Iterator[BinaryIO]:
        unfinished = self.scratch / uuid.uuid4().hex
        with unfinished.open("wb") as file:
            yield file
        windows.move(unfinished, path)


class Listing:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._is_begun = file, False

    def add(self, table: pa.Table) -> None:
        if not self._is_begun:
            self._file.write(codecs.BOM_UTF8 + csv_text.header_line(table))
        self._file.write(csv_text.lines(table))
        self._file.flush()
        self._is_begun = True


def _arrow_file(table: pd.DataFrame) -> tuple[pa.Buffer, list[int]]:
    """The file, and the piece of the whole table that each of its parts belongs to."""
    order = table.index.to_numpy(dtype=np.int64)
    piece = order // pieces.ROWS_IN_A_PIECE
    firsts = np.append(0, np.flatnonzero(np.diff(piece)) + 1)
    rows = pieces.arrow_table(table).append_column(_ORDER, pa.array(order))
    columns = [_compact(column.combine_chunks()) for column in rows.columns]
    rows = pa.RecordBatch.from_arrays(columns, rows.column_names, metadata=rows.schema.metadata)
    content = pa.BufferOutputStream()
    with pa.ipc.new_file(content, rows.schema) as file:
        for first, stop in zip(firsts, [*firsts[1:], len(order)], strict=True):
            file.write_batch(rows[first:stop])
    return content.getvalue(), piece[firsts].tolist() if len(order) else [0]


def _compact(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type) or pa.types.is_null(column.type):
        return pa.nulls(len(column)) if column.null_count == len(column) else column
    return column if pa.types.is_primitive(column.type) else column.dictionary_encode().cast(_CODED_TEXT)


def _with_blanks(table: pa.Table) -> pa.Table:
    """Undoes what `_compact` did to a column of no numbers."""
    fields = [field.with_type(pa.float64()) if field.type == pa.null() else field for field in table.schema]
    return table.cast(pa.schema(fields, table.schema.metadata))


@contextmanager
def saved_batches(folder: Path, key: str, listed: str) -> Iterator[SavedBatches]:
    """Hold the folder for one run. What it saves is removed if it ends well, and otherwise left for the next.

    Only what was saved under the same `key` is seen. `listed` is the table that gets a `listing`.
    """
    saved = SavedBatches(folder, key)
    ours, is_new, listing = saved.hidden, not folder.exists(), saved.folder / f"{listed}.csv"
    if not ours.is_dir():
        refuse_strangers(saved.folder, [listing])
    try:
        ours.mkdir(parents=True, exist_ok=True)
        lock = hold_lock(ours / "lock", folder)
    except OSError as error:
        raise cannot_write(folder, error) from None
    is_done = False
    try:
        shutil.rmtree(saved.scratch, ignore_errors=True)
        saved.scratch.mkdir(exist_ok=True)
        yield saved
        is_done = True
    finally:
        shutil.rmtree(saved.scratch, ignore_errors=True)
        is_spent = is_done or not any(ours.glob("*/*.zip"))
        if is_spent:
            with suppress(OSError):
                listing.unlink()
            for path in ours.iterdir():
                shutil.rmtree(path, ignore_errors=True)
        if sys.platform == "win32":  # which cannot remove a file that is open, and so another run's lock
            lock.close()
        with closing(lock), suppress(OSError):
            if is_spent and not listing.exists():  # a spreadsheet may hold it, and the next run must know it
                (ours / "lock").unlink()
                for empty in (ours, saved.folder, *[folder] * is_new):
                    empty.rmdir()


def is_saved_progress(file: Path) -> bool:
    return _OURS in file.parts or (file.parent / _OURS).is_dir()


def hold_lock(path: Path, folder: Path) -> BinaryIO:
    """The system lets go of it when the process ends, however that happens."""
    file = path.open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_held = os.path.samestat(os.fstat(file.fileno()), path.stat())  # not if a run has just removed it
    except (BlockingIOError, PermissionError, FileNotFoundError):
        is_held = False
    except OSError:  # some network disks have no locks
        is_held = True
    if not is_held:
        file.close()
        raise input_error(
            "another-run-writing",
            "{folder}: another run is writing there; wait for it, or give another --out",
            folder=folder,
        )
    return file
