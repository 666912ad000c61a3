"""Text from bytes, however it was saved."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note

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


def decode(content: bytes, path: Path, notes: list[str] | None = None) -> str:
    """The text, with every kind of line end as a newline. `notes` is told of an encoding that was guessed."""
    guesses: list[str] = []
    text = _decoded(content, path, guesses).rstrip("\x1a")
    if "\0" in text:
        raise _not_text(path)
    if notes is not None:
        notes += guesses
    return with_newlines(text)


def shown_name(name: str) -> str:
    """A file's name as text. One from an old archive may be GBK, which Python keeps as lone surrogates."""
    for encoding in ("utf-8", "gb18030"):
        with suppress(UnicodeError):
            return name.encode(errors="surrogateescape").decode(encoding)
    return name.encode(errors="backslashreplace").decode()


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
    if not encodings and b"\0" in content:
        raise _not_text(path)
    raise input_error(
        "line-not-utf",
        "{path}, line {lines}: not UTF-8, UTF-16 or GBK text; save the file as UTF-8",
        path=path,
        lines=max(lines),
    )


def _unmarked_encodings(content: bytes) -> Iterator[str]:
    """UTF-8, and only once that has failed, the likeliest code pages."""
    yield "utf-8"
    # Chinese takes its high bytes in pairs; an accented letter or a degree sign stands alone.
    runs = re.findall(rb"[\x80-\xff]+", content[: 2**24])
    n_alone = sum(len(run) == 1 for run in runs)
    yield from ["cp1252", "latin-1"] if n_alone > len(runs) / 2 else ["gb18030"]


def not_json(path: Path, error: json.JSONDecodeError) -> InputError:
    figures = {"path": path, "lineno": error.lineno, "msg": error.msg}
    return input_error("line-not-valid", "{path}, line {lineno}: not valid JSON ({msg})", **figures)


def _not_text(path: Path) -> InputError:
    return input_error(
        "not-text-file-if", "{path}: not a text file; if it is an archive, unpack it", path=path
    )
