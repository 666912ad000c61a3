"""Gives codes to the notes of a result of version 1, which stored only their English.

notes_v1.tsv has each code with the wording of that version. It is frozen, whatever is reworded later.
"""

import ast
import re
import string
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from arrayloc.data.notes import Note, clauses, count, listed, remade, to_json

_NUMBER, _QUOTED, _TEXT = r"[-+]?(?:[\d,.]*\d(?:e[-+]\d+)?|nan|inf)%?", r"""'[^']*'|"[^"]*\"""", "[^;]*?"
_COUNT = re.compile(r"(\d[\d,]*) ((?:S |past |more )?[a-z]+?)s?")
_LONGEST = 600


def coded_tree(tree: Any, is_said: bool = False) -> Any:
    """The stored JSON as later versions have it."""
    if isinstance(tree, list):
        return [coded_tree(each, is_said) for each in tree]
    if isinstance(tree, dict):
        names = ("note", "notes", "reason", "warnings", "stage_notes")
        return {name: coded_tree(each, is_said or name in names) for name, each in tree.items()}
    said = coded(tree) if is_said and isinstance(tree, str) else tree
    return {"note": to_json(said)} if isinstance(said, Note) else tree


@lru_cache(maxsize=4096)
def coded(text: str) -> str:
    """Of the wordings that fit, the one that leaves the least unexplained. Unknown text stays as it is."""
    if len(text) > _LONGEST:
        return clauses(map(coded, parts)) if all(parts := text.split("; ")) and len(parts) > 1 else text
    if (found := _COUNT.fullmatch(text)) and (
        counted := count(int(found[1].replace(",", "")), found[2])
    ) == text:
        return counted
    readings = [text]
    for code, mark, pattern, kinds in _wordings():
        if mark in text and (found := pattern.fullmatch(text)):
            try:
                args = {name: _value(part, kinds[name]) for name, part in found.groupdict().items()}
            except (ValueError, SyntaxError):
                continue
            rest = args.pop("_rest")
            if mark == " " and not isinstance([*args.values()][-1], Note):  # which any two words would fit
                continue
            said = remade(code, text[: found.start("_rest") - 2] if rest else text, args)
            readings.append(clauses([said, rest]))
    for mark in ("; ", "), "):
        first, found_mark, rest = text.partition(mark)
        if first and rest:
            joined = clauses([coded(first), coded(rest)]) if found_mark == "; " else None
            readings.append(joined or listed([coded(f"{first})"), coded(rest)]))
    if ", " in text and all(isinstance(each, Note) for each in map(coded, text.split(", "))):
        readings.append(listed(map(coded, text.split(", ")), None))
    return min((each for each in readings if each == text), key=_unexplained)


def _value(part: str | None, kind: str) -> Any:
    if part and kind == _NUMBER:
        if part.endswith("%"):
            return float(part[:-1]) / 100
        return int(bare) if (bare := part.replace(",", "")).lstrip("+-").isdigit() else float(bare)
    return ast.literal_eval(part) if part and kind == _QUOTED else coded(part) if part else ""


def _unexplained(value: Any) -> int:
    if isinstance(value, Note):
        return 0 if value.code == "count" else _unexplained(list(value.args.values()))
    if isinstance(value, list):
        return sum(map(_unexplained, value))
    return len(value) if isinstance(value, str) else 0


@cache
def _wordings() -> list[tuple[str, str, re.Pattern[str], dict[str, str]]]:
    """Each code, its longest fixed words, its pattern, and the kind of each field."""
    wordings = []
    for line in files(__package__).joinpath("notes_v1.tsv").read_text("utf-8").splitlines():
        code, english = line.split("\t")
        parts, pattern, kinds = list(string.Formatter().parse(english)), "", {"_rest": _TEXT}
        for words, name, spec, conversion in parts:
            pattern += re.escape(words)
            if name in kinds:
                pattern += f"(?P={name})"
            elif name:
                kinds[name] = _QUOTED if conversion else _NUMBER if spec else _TEXT
                pattern += f"(?P<{name}>{kinds[name]})"
        mark = max((part[0] for part in parts), key=len)
        wordings.append((code, mark, re.compile(f"{pattern}(?:; (?P<_rest>.+))?"), kinds))
        if english.endswith(("{what}", "{why}")):  # which may be several clauses
            wordings.append(
                (code, mark, re.compile(pattern.removesuffix(f"{_TEXT})") + ".*)(?P<_rest>)"), kinds)
            )
    return wordings
