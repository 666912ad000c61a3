"""The language of figures and pages. English text is its own key.

zh/words.txt and zh/notes.txt have one line for each text: the English, " => ", and the Chinese.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from importlib.resources import files

_LANGUAGE = ContextVar("language", default="en")
# In a note's pattern: a user's text, a number, a further note, and a plural.
_MARKS = {"{}": "(.+?)", "{#}": r"([-+−]?[\d.,e]*\d|nan|inf)", "{*}": "(.+?)", "(s)": "s?"}
_MARK = re.compile("(" + "|".join(map(re.escape, _MARKS)) + ")")
_LONGEST_CLAUSE = 600


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _LANGUAGE.set(language)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def active_language() -> str:
    return _LANGUAGE.get()


def tr(text: str, /, **fields: object) -> str:
    """An English template in the active language, filled in. One that has no translation stays English."""
    template = text if active_language() == "en" else _words().get(text, text)
    return template.format(**fields) if fields else template


def retold(note: str) -> str:
    """One of the run's own notes in the active language, clause by clause. An unknown one stays English."""
    if active_language() == "en":
        return note
    return "\N{FULLWIDTH SEMICOLON}".join(map(_clause, note.split("; ")))


@lru_cache(maxsize=4096)
def _clause(text: str) -> str:
    for pattern, marks, chinese in _patterns() if len(text) <= _LONGEST_CLAUSE else ():
        if found := pattern.fullmatch(text):
            parts = zip(marks, found.groups(), strict=True)
            return chinese.format(*(_clause(part) if mark == "{*}" else part for mark, part in parts))
    return _words().get(text, text)


@cache
def _words() -> dict[str, str]:
    return _lines("words.txt")


@cache
def _patterns() -> list[tuple[re.Pattern[str], list[str], str]]:
    """In the file's order, in which the first that fits is taken."""
    return [
        (
            re.compile("".join(_MARKS.get(part) or re.escape(part) for part in _MARK.split(english))),
            [mark for mark in _MARK.findall(english) if mark != "(s)"],
            chinese,
        )
        for english, chinese in _lines("notes.txt").items()
    ]


def _lines(name: str) -> dict[str, str]:
    lines = (files("arrayloc.report") / "zh" / name).read_text(encoding="utf-8").splitlines()
    return dict(line.split(" => ") for line in lines if line and not line.startswith("#"))
