"""Opening the files that a user adds to the maps."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note
from arrayloc.io.tables.text import IS_FOLDER, opening

MAX_FILE_BYTES = 500 * 2**20
Content = TypeVar("Content")


def read_once(reader: Callable[[Path], Content], name: str | Path) -> Content:
    """What `reader` makes of a file, kept until the file changes, since every map asks for it."""
    with opening(path := Path(name)):
        status = path.stat()
        if not path.is_file():
            raise InputError(about(path, IS_FOLDER if path.is_dir() else note("not-a-file", "not a file")))
        if status.st_size > MAX_FILE_BYTES:
            raise input_error(
                "larger-than-limit-mib",
                "{path}: larger than the limit of {max_file_bytes} MiB",
                path=path,
                max_file_bytes=MAX_FILE_BYTES // 2**20,
            )
        return _read(reader, path, (status.st_ino, status.st_mtime_ns, status.st_size))


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


@lru_cache(maxsize=16)
def _read(reader: Callable[[Path], Any], path: Path, _version: tuple[int, ...]) -> Any:
    return reader(path)
