"""What a run has to say, as codes with arguments. `report.language` puts them into the user's language."""

from collections.abc import Iterable
from typing import Any


class Note(str):
    """It reads as its English, which tables and programs get. Logic looks only at `code` and `args`."""

    code: str
    args: dict[str, Any]  # numbers, users' texts, further notes, and lists of those


def note(code: str, english: str, /, **args: Any) -> Note:
    """Both are to be written out in the call, where the test for a missing translation finds them."""
    return _note(code, english.format_map(args), args)


def count(number: int, noun: str) -> Note:
    """As in "1 pick" and "1,200 picks"."""
    return _note("count", f"{number:,} {noun}{'' if number == 1 else 's'}", {"number": number, "noun": noun})


def listed(items: Iterable[str], most: int | None = 5) -> Note:
    """As in "A, B and 3 more"."""
    items = list(items)
    shown = _note("list", ", ".join(items[:most]), {"items": items[:most]})
    if most is None or len(items) <= most:
        return shown
    return note("and-more", "{shown} and {n_more} more", shown=shown, n_more=len(items) - most)


def clauses(notes: Iterable[str]) -> str:
    """Several notes as one, with semicolons between them. Empty ones are passed over."""
    said = [each for each in notes if each]
    return _note("clauses", "; ".join(said), {"items": said}) if len(said) > 1 else next(iter(said), "")


def skipped(why: str) -> Note:
    return note("skipped", "skipped: {why}", why=why)


def code_of(text: str) -> str:
    """Empty for a user's own text."""
    return text.code if isinstance(text, Note) else ""


def _note(code: str, english: str, args: dict[str, Any]) -> Note:
    made = Note(english)
    made.code, made.args = code, args
    return made
