"""A file's bytes or text, unpacked and within limits."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note
from arrayloc.data.text import decode

MAX_FILE_BYTES = 4 * 2**30
MAX_PACKING_RATIO = 200  # bulletins pack 5 to 30 times
_ANY_RATIO_BYTES = 64 * 2**20
_UNPACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY&SY": bz2.open, rb"\xfd7zXZ": lzma.open}
IS_FOLDER = note("folder-not-file", "a folder, not a file")
_DAMAGED = note("compressed-file-damaged", "the compressed file is damaged or cut short")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


@contextmanager
def opening(path: Path) -> Iterator[None]:
    """Says in the user's terms why the system could not read the file."""
    try:
        yield
    except FileNotFoundError:
        raise input_error("no-such-file", "{path}: no such file", path=path) from None
    except OSError as error:
        why = error.strerror or note("file-damaged", "the file is damaged or cut short")
        raise InputError(about(path, IS_FOLDER if path.is_dir() else why)) from None


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is compressed."""
    with opening(path):
        if path.stat().st_size > MAX_FILE_BYTES:
            raise input_error(
                "larger-than-limit",
                "{path}: larger than the limit of {max_file_bytes} GiB",
                path=path,
                max_file_bytes=MAX_FILE_BYTES // 2**30,
            )
        with path.open("rb") as file:
            content = file.read() if path.is_file() else _bounded(file, path)
    for mark, unpacker in _UNPACKERS.items():
        if re.match(mark, content):
            packed = io.BytesIO(content)
            try:
                return _bounded(unpacker(packed), path, packed)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise InputError(about(path, _DAMAGED)) from None
    return content


def read_blocks(path: Path, n_bytes: int) -> Iterator[bytes]:
    """The file's content, unpacked, in blocks of about this size that end where a line does."""
    try:
        with path.open("rb") as file:
            unpackers = [unpacker for mark, unpacker in _UNPACKERS.items() if re.match(mark, file.peek(10))]
            stream = unpackers[0](file) if unpackers else file
            while block := stream.read(n_bytes) + stream.readline(n_bytes):
                check_unpacked_size(path, file.tell(), stream.tell())
                yield block
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(about(path, getattr(error, "strerror", None) or _DAMAGED)) from None


def check_unpacked_size(path: Path, n_packed: int, n_unpacked: int) -> None:
    if n_unpacked > MAX_FILE_BYTES:
        raise input_error(
            "unpacks-more-than-limit-gib",
            "{path}: unpacks to more than the limit of {max_file_bytes} GiB",
            path=path,
            max_file_bytes=MAX_FILE_BYTES // 2**30,
        )
    if n_unpacked > max(_ANY_RATIO_BYTES, MAX_PACKING_RATIO * n_packed):
        raise input_error(
            "unpacks-more-than-limit",
            "{path}: unpacks to more than the limit of {max_packing_ratio} times its size; if it"
            " is sound, unpack it first",
            path=path,
            max_packing_ratio=MAX_PACKING_RATIO,
        )


def _bounded(stream: Any, path: Path, packed: io.BytesIO | None = None) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(2**22):
        content.write(piece)
        check_unpacked_size(path, (packed or content).tell(), content.tell())
    return content.getvalue()
