"""A file's text, however it was saved."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from arrayloc.data.errors import InputError
from arrayloc.data.notes import about, note

MAX_FILE_BYTES = 4 * 2**30
MAX_PACKING_RATIO = 200  # bulletins pack 5 to 30 times
_ANY_RATIO_BYTES = 64 * 2**20
_UNPACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY&SY": bz2.open, rb"\xfd7zXZ": lzma.open}
_GUESSES = {"gb18030": "GBK", "cp1252": "Western European (Windows-1252)", "latin-1": "Latin-1"}
# A declaration of UTF-8 or UTF-16 is left to the content, as editors change the one and not the other.
_DECLARED = re.compile(
    rb"""<\?xml[^>]{0,100}encoding=["']((?:iso|latin|windows|cp|gb|big5|shift|euc|koi)[\w-]*)""",
    re.IGNORECASE,
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is compressed."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                note(
                    "larger-than-limit",
                    "{path}: larger than the limit of {max_file_bytes} GiB",
                    path=path,
                    max_file_bytes=MAX_FILE_BYTES // 2**30,
                )
            )
        with path.open("rb") as file:
            content = file.read() if path.is_file() else _bounded(file, path)
    except FileNotFoundError:
        raise InputError(note("no-such-file", "{path}: no such file", path=path)) from None
    except OSError as error:
        raise InputError(
            about(
                path,
                note("folder-not-file", "a folder, not a file") if path.is_dir() else str(error.strerror),
            )
        ) from None
    for mark, unpacker in _UNPACKERS.items():
        if re.match(mark, content):
            packed = io.BytesIO(content)
            try:
                return _bounded(unpacker(packed), path, packed)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise InputError(
                    note(
                        "compressed-file-damaged-cut",
                        "{path}: the compressed file is damaged or cut short",
                        path=path,
                    )
                ) from None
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
        cause = getattr(error, "strerror", None) or note(
            "compressed-file-damaged", "the compressed file is damaged or cut short"
        )
        raise InputError(about(path, cause)) from None


def check_unpacked_size(path: Path, n_packed: int, n_unpacked: int) -> None:
    if n_unpacked > MAX_FILE_BYTES:
        raise InputError(
            note(
                "unpacks-more-than-limit-gib",
                "{path}: unpacks to more than the limit of {max_file_bytes} GiB",
                path=path,
                max_file_bytes=MAX_FILE_BYTES // 2**30,
            )
        )
    if n_unpacked > max(_ANY_RATIO_BYTES, MAX_PACKING_RATIO * n_packed):
        raise InputError(
            note(
                "unpacks-more-than-limit",
                "{path}: unpacks to more than the limit of {max_packing_ratio} times its size; if it"
                " is sound, unpack it first",
                path=path,
                max_packing_ratio=MAX_PACKING_RATIO,
            )
        )


def _bounded(stream: Any, path: Path, packed: io.BytesIO | None = None) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(2**22):
        content.write(piece)
        check_unpacked_size(path, (packed or content).tell(), content.tell())
    return content.getvalue()


def decode(content: bytes, path: Path, notes: list[str] | None = None) -> str:
    """The text, with every kind of line end as a newline. `notes` is told of an encoding that was guessed."""
    guesses: list[str] = []
    text = _decoded(content, path, guesses).rstrip("\x1a")
    if "\0" in text:
        raise InputError(note("not-text-file", "{path}: not a text file", path=path))
    if notes is not None:
        notes += guesses
    return with_newlines(text)


def with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decoded(content: bytes, path: Path, notes: list[str]) -> str:
    if declared := _DECLARED.match(content):
        with suppress(LookupError, UnicodeError):
            return content.decode(declared[1].decode())
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    head = content[:400]
    if not encodings and head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    lines = []
    for encoding in encodings or _unmarked_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            lines.append(content.count(b"\n", 0, error.start) + 1)
            continue
        if encoding in _GUESSES:
            said = note(
                "encoding-guessed",
                "not UTF-8, so the text was taken as {encoding}",
                encoding=_GUESSES[encoding],
            )
            notes.append(about(path, said))
        return text
    raise InputError(
        note(
            "line-not-utf",
            "{path}, line {lines}: not UTF-8, UTF-16 or GBK text; save the file as UTF-8",
            path=path,
            lines=max(lines),
        )
    )


def _unmarked_encodings(content: bytes) -> Iterator[str]:
    """UTF-8, and only once that has failed, the likeliest code pages."""
    yield "utf-8"
    # Chinese takes its high bytes in pairs; an accented letter or a degree sign stands alone.
    runs = re.findall(rb"[\x80-\xff]+", content[: 2**24])
    n_alone = sum(len(run) == 1 for run in runs)
    yield from ["cp1252", "latin-1"] if n_alone > len(runs) / 2 else ["gb18030"]
