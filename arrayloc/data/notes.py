"""What a run has to say, as codes with arguments. `report.language` puts them into the user's language."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any


class Note(str):
    """It reads as its English, which tables and programs get. Logic looks only at `code` and `args`."""

    __slots__ = ("args", "code")
    code: str
    args: dict[str, Any]  # numbers, users' texts, further notes, and lists of those


class _StoredNote(Note):
    """A table may hold a million, of which few are looked into. So its JSON is parsed only when needed."""

    __slots__ = ("json",)
    json: str

    def __getattr__(self, name: str) -> Any:
        if name not in Note.__slots__:
            raise AttributeError(name)
        return getattr(from_json(self.json), name)


def note(code: str, english: str, /, **args: Any) -> Note:
    """Both are to be written out in the call, where the test for a missing translation finds them."""
    return worded(code, english, args)


def worded(code: str, english: str, args: dict[str, Any]) -> Note:
    """For a function that takes the same arguments as `note`."""
    return remade(code, english.format_map(args), args)


def count(number: int, noun: str) -> Note:
    """As in "1 pick" and "1,200 picks"."""
    return remade("count", f"{number:,} {noun}{'' if number == 1 else 's'}", {"number": number, "noun": noun})


def listed(items: Iterable[str], most: int | None = 5) -> Note:
    """As in "A, B and 3 more"."""
    items = list(items)
    shown = remade("list", ", ".join(items[:most]), {"items": items[:most]})
    if most is None or len(items) <= most:
        return shown
    return note("and-more", "{shown} and {n_more} more", shown=shown, n_more=len(items) - most)


def clauses(notes: Iterable[str]) -> str:
    """Several notes as one, with semicolons between them. Empty ones are passed over."""
    said = [each for each in notes if each]
    return remade("clauses", "; ".join(said), {"items": said}) if len(said) > 1 else next(iter(said), "")


def skipped(why: str) -> Note:
    return note("skipped", "skipped: {why}", why=why)


def outlier(why: str) -> Note:
    return note("outlier", "outlier: {why}", why=why)


def duplicate(why: str) -> Note:
    return note("duplicate", "duplicate: {why}", why=why)


def with_aside(what: str, aside: str | None) -> str:
    return note("with-aside", "{what} ({aside})", what=what, aside=aside) if aside else what


def about(where: object, what: str) -> Note:
    return note("about", "{where}: {what}", where=where, what=what)


def on_line(path: object, line: object) -> Note:
    return note("on-line", "{path}, line {line}", path=path, line=line)


def code_of(text: str) -> str:
    """Empty for a user's own text."""
    return text.code if isinstance(text, Note) else ""


def headline(said: str) -> str:
    """Its English up to the first stop, which leaves out what differs from event to event."""
    head = re.split("[,:(]", said)[0].strip()
    return remade(said.code, head, said.args) if isinstance(said, Note) else head


def parts_of(said: Any) -> Iterator[Note]:
    """Every note in a text or a list of them, however deep."""
    if isinstance(said, Note):
        yield said
        said = list(said.args.values())
    for each in said if isinstance(said, list | tuple) else ():
        yield from parts_of(each)


def holds(said: Any, *codes: str) -> bool:
    return any(part.code in codes for part in parts_of(said))


def replaced(said: Any, old: str, new: str) -> Any:
    """As `str.replace`, in a note's arguments too."""
    if isinstance(said, list | tuple):
        return [replaced(each, old, new) for each in said]
    if old not in (text := str(said)):
        return said
    if isinstance(said, Note) and text != old:
        args = {name: replaced(each, old, new) for name, each in said.args.items()}
        return remade(said.code, text.replace(old, new), args)
    return new if text == old else text.replace(old, new)


def to_json(said: Note) -> str:
    return said.json if isinstance(said, _StoredNote) else json.dumps(_tree(said))


def stored_note(english: str, as_json: str) -> Note:
    made = _StoredNote(english)
    made.json = as_json
    return made


def from_json(text: str) -> Note:
    return json.loads(text, object_hook=lambda tree: remade(*tree[""]) if "" in tree else tree)


def _tree(value: Any) -> Any:
    if isinstance(value, Note):
        return {"": [value.code, value, {name: _tree(each) for name, each in value.args.items()}]}
    if isinstance(value, list | tuple):
        return list(map(_tree, value))
    if getattr(value, "shape", None) == ():  # one of NumPy's scalars
        return value.item() if value.dtype.kind in "biuf" else str(value)
    return value if isinstance(value, str | int | float) else str(value)


def remade(code: str, english: str, args: dict[str, Any]) -> Note:
    made = Note(english)
    made.code, made.args = code, args
    return made
