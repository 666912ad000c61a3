"""Printing for a person, in the command's language: results to standard output, the rest to standard error.

Only what passes through here is translated, so files and JSON stay English whatever the language.
"""

import codecs
import io
import logging
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager

from arrayloc.report import language

_MOST_WARNINGS = 20
_FEWEST_COMPILED = 12
_SPELT_IN_ASCII = {"±": "+/-", "×": "x", "→": "->", "°": " deg", "²": "2", "−": "-", "–": "-", "σ": "sigma"}
_NEAREST_ASCII = "arrayloc-nearest-ascii"
_asked = _language = "en"


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(
        _SPELT_IN_ASCII.get(each, "?") for each in error.object[error.start : error.end]
    ), error.end


class _CompilingNotice(logging.Handler):
    """Speaks once, when so many functions have been compiled that the wait will be felt."""

    _n_compiled = 0

    def emit(self, record: logging.LogRecord) -> None:
        self._n_compiled += 1
        if self._n_compiled == _FEWEST_COMPILED:
            tell(tr("Compiling, which takes about half a minute. Later runs will not need this."))


def prepare() -> None:
    """Begin in English, on streams that survive a sign or a station's name that their code page lacks."""
    codecs.register_error(_NEAREST_ASCII, _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_NEAREST_ASCII)
    set_language("en")
    compiling = logging.getLogger("arrayloc.compiling")
    compiling.handlers, compiling.propagate = [_CompilingNotice()], False
    compiling.setLevel(logging.INFO)


def set_language(asked: str | None) -> None:
    """Use this language for the rest of the command, if the console can show it."""
    global _asked, _language
    if _asked == (asked or "en"):
        return
    _asked = _language = str(asked or "en")
    encodings = [getattr(stream, "encoding", None) or "utf-8" for stream in (sys.stdout, sys.stderr)]
    lacking = [encoding for encoding in encodings if not "震".encode(encoding, "ignore").strip(b"?")]
    if _language == "zh" and lacking:
        _language = "en"
        advice = "set the environment variable PYTHONUTF8=1, or PYTHONIOENCODING=utf-8"
        warn([f"this console's encoding, {lacking[0]}, has no Chinese, so it gets English: {advice}"])


def in_own_language() -> AbstractContextManager[None]:
    """Have `report` make its words in the console's language."""
    return language.use_language(_language)


def is_english() -> bool:
    return _language == "en"


def tr(text: str, /, **fields: object) -> str:
    """An English template in the console's language, filled in."""
    with in_own_language():
        return language.tr(text, **fields)


def translate_note(text: str) -> str:
    """A note, or a word such as a grade."""
    with in_own_language():
        return language.translate_note(text)


def plain(text: str) -> str:
    """Text from an input, with nothing in it that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def say(text: str = "") -> None:
    print(plain(translate_note(text)), flush=True)  # in order with what goes to standard error


def tell(news: str) -> None:
    print(plain(translate_note(news)), file=sys.stderr, flush=True)  # rich keeps this stream clear of its bar


def warn(warnings: Iterable[str]) -> None:
    warnings = list(warnings)
    for warning in warnings[:_MOST_WARNINGS]:
        tell(tr("warning: {what}", what=translate_note(warning)))
    if len(warnings) > _MOST_WARNINGS:
        tell(tr("warning: there are {n:,} more, which run.json lists", n=len(warnings) - _MOST_WARNINGS))


def warn_of_all(warnings: Iterable[str]) -> None:
    """For a command that writes no run.json to hold the rest."""
    for warning in warnings:
        warn([warning])


def say_error(why: str) -> None:
    tell(tr("error: {what}", what=translate_note(why)))


def say_fields(fields: Mapping[str, str]) -> None:
    """A line for each name and its value."""
    width = max(map(width_of, fields))
    for name, value in fields.items():
        say(f"{name}{' ' * (width - width_of(name))}  {value}")


def say_table(columns: Mapping[str, Sequence[str]]) -> None:
    """The first column is set to the left, and the others to the right."""
    padded: list[list[str]] = []
    for heading, cells in columns.items():
        texts = [heading, *cells]
        width = max(map(width_of, texts))
        gaps = [" " * (width - width_of(text)) for text in texts]
        padded.append([gap + text if padded else text + gap for text, gap in zip(texts, gaps, strict=True)])
    for row in zip(*padded, strict=True):
        say("  ".join(row).rstrip())


def width_of(text: str) -> int:
    from rich.cells import cell_len  # a Chinese character takes two columns

    return cell_len(text)
