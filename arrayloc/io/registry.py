"""Opening a file, and finding its format from its content."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from arrayloc.data.errors import InputError, input_error, nearest_match_hint
from arrayloc.data.notes import about, clauses, code_of, note
from arrayloc.io.contents import Contents, Document, Format, Kind
from arrayloc.io.formats import excel, tables
from arrayloc.io.formats.bulletins import machine_picks
from arrayloc.io.formats.unread import refuse_if_known
from arrayloc.io.tables.text import read_bytes


def formats() -> Iterator[Format]:
    """In the order in which they are tried. A plain table is known before the others are even imported."""
    yield from (excel.EXCEL, machine_picks.PARQUET, *machine_picks.FORMATS, tables.DELIMITED)
    from arrayloc.io.formats import bulletins, networks

    yield from bulletins.FORMATS
    yield from networks.FORMATS


def open_document(path: str | Path, wanted: Kind = "picks") -> Document:
    document = Document(Path(path), read_bytes(Path(path)), wanted)
    if not document.content or document.content.isspace():
        raise InputError(about(path, note("empty-file", "the file is empty")))
    if b"<!ENTITY" in document.content or "<!ENTITY" in document.head:
        raise input_error(
            "xml-declares-entities", "{path}: XML that declares entities is not read", path=path
        )
    return document


def read_file(path: str | Path, kind: Kind, format_name: str | None = None) -> Contents:
    """What the file holds, which is sure to include `kind`."""
    document = open_document(path, kind)
    chosen = format_of(document, format_name)
    if kind not in chosen.holds:
        raise input_error(
            "format-holds-but-no",
            "{path}: the {name} format holds {names}, but no {kind}",
            path=path,
            name=chosen.name,
            names=_both(*chosen.holds),
            kind=kind,
        )
    contents = chosen.read(document)
    if getattr(contents, kind) is None and not (kind == "stations" and contents.inventory is not None):
        said = note(
            "file-holds-no",
            "{path}: this {name} file holds no {kind}",
            path=path,
            name=chosen.name,
            kind=kind,
        )
        raise InputError(clauses([said, *contents.notes[:3]]))
    notes = [each if code_of(each) == "about" else about(document.path, each) for each in contents.notes]
    return replace(contents, notes=[*document.notes, *notes], format_name=chosen.name)


def _both(first: Kind, second: Kind | None = None) -> str:
    return note("two-kinds", "{first} and {second}", first=first, second=second) if second else first


def format_of(document: Document, name: str | None) -> Format:
    return format_named(name, document.wanted) if name else _detected(document)


def format_named(name: str, kind: Kind) -> Format:
    """One program's name may stand for its picks, its stations and its model."""
    if named := [known for known in formats() if known.name == name.lower()]:
        return max(named, key=lambda known: kind in known.holds)
    names = list(dict.fromkeys(known.name for known in formats() if kind in known.holds))
    raise input_error(
        "unknown-format-known",
        "unknown format {name!r}{hint}; known: {names}",
        name=name,
        hint=nearest_match_hint(name, names),
        names=", ".join(names),
    )


def _detected(document: Document) -> Format:
    of_another_kind = None
    for candidate in formats():
        if candidate.recognises(document):
            if document.wanted in candidate.holds:
                return candidate
            of_another_kind = of_another_kind or candidate
    refuse_if_known(document)
    return of_another_kind or tables.DELIMITED
