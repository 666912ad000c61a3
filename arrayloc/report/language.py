"""The language of figures and pages, through gettext. The catalogues are zh/*.po.

A note's key is its code. The key of any other text is its English. A translation has the fields of the
English, where `{name!t}` translates a word such as a stage's name, and `{name!n}` is the number of a count.
"""

import gettext
import io
import string
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.resources import files
from typing import Any

from arrayloc.data.notes import Note

_LANGUAGE: ContextVar[str] = ContextVar("language", default="en")


@contextmanager
def use_language(language: str) -> Iterator[None]:
    token = _LANGUAGE.set(language)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def active_language() -> str:
    return _LANGUAGE.get()


def tr(text: str, /, **fields: object) -> str:
    """An English template in the active language, filled in. One that has no translation stays English."""
    template = text if active_language() == "en" or not text else _catalogue("words").gettext(text)
    return template.format(**fields) if fields else template


def if_any(text: str, count: int, /, **fields: object) -> list[str]:
    """`tr` of a text about `count` things, as a list that is empty if there are none."""
    return [tr(text, count=count, **fields)] if count else []


def translate_note(text: str) -> str:
    """A note, or a word such as a grade, in the active language."""
    if active_language() == "en":
        return text
    return _translated(text) if isinstance(text, Note) else tr(text)


def _translated(said: Any) -> Any:
    """What is no note, such as a user's text, stays as it is."""
    if not isinstance(said, Note):
        return said
    # A release with other fields may have stored it.
    with suppress(LookupError, ValueError, TypeError, AttributeError):
        if said.code in ("list", "clauses"):
            items = said.args["items"]
            comma = "，" if any(isinstance(each, Note) for each in items) else ", "
            return (comma if said.code == "list" else "；").join(map(_translated, items))
        if said.code == "count":
            return f"{said.args['number']:,} {_catalogue('nouns').gettext(said.args['noun'])}"
        if (template := _catalogue("notes").gettext(said.code)) != said.code:
            return _Filler().vformat(template, (), said.args)
    return said


class _Filler(string.Formatter):
    def convert_field(self, value: Any, conversion: str | None) -> Any:
        if conversion == "n":
            return f"{value.args['number']:,}"
        return (
            translate_note(value)
            if conversion == "t"
            else super().convert_field(_translated(value), conversion)
        )


@cache
def _catalogue(domain: str) -> gettext.GNUTranslations:
    """All of zh/`domain`*.po, compiled in memory."""
    from babel.messages import Catalog, mofile, pofile

    merged, compiled = Catalog(fuzzy=False), io.BytesIO()
    for file in (files("arrayloc.report") / "zh").iterdir():
        if file.name.startswith(domain) and file.name.endswith(".po"):
            for message in filter(lambda each: each.id, pofile.read_po(io.StringIO(file.read_text("utf-8")))):
                merged[message.id] = message
    mofile.write_mo(compiled, merged)
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
