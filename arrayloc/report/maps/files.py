"""Opening the files that a user adds to the maps."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note
from arrayloc.data.text import decode

MAX_FILE_BYTES = 500 * 2**20
Content = TypeVar("Content")


def read_once(reader: Callable[[Path], Content], name: str | Path) -> Content:
    """What `reader` makes of a file, kept until the file changes, since every map asks for it."""
    path = Path(name)
    try:
        status = path.stat()
        if not path.is_file():
            raise InputError(
                about(
                    path,
                    note("folder-not-file", "a folder, not a file")
                    if path.is_dir()
                    else note("not-a-file", "not a file"),
                )
            )
        if status.st_size > MAX_FILE_BYTES:
            raise input_error(
                "larger-than-limit-mib",
                "{path}: larger than the limit of {max_file_bytes} MiB",
                path=path,
                max_file_bytes=MAX_FILE_BYTES // 2**20,
            )
        return _read(reader, path, (status.st_ino, status.st_mtime_ns, status.st_size))
    except FileNotFoundError:
        raise input_error("no-such-file", "{path}: no such file", path=path) from None
    except OSError as error:
        raise InputError(
            about(path, error.strerror or note("file-damaged", "the file is damaged or cut short"))
        ) from None


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


def text_of(path: Path) -> str:
    return decode(path.read_bytes(), path)


def decoded(content: bytes) -> str:
    """For a name in a shapefile, which is better garbled than refused."""
    for encoding in ("utf-8-sig", "gb18030"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")


@lru_cache(maxsize=16)
def _read(reader: Callable[[Path], Any], path: Path, _version: tuple[int, ...]) -> Any:
    return reader(path)
