"""Delimited text with a header: CSV, TSV and their like."""

import re
from dataclasses import replace

from arrayloc.io.contents import KINDS, Contents, Document, Format
from arrayloc.io.tables.delimited import find_header, text_table
from arrayloc.io.tables.headings import known_columns
from arrayloc.io.tables.layouts import contents_of, suffices

_FDSN_EVENTS = re.compile(r"\s*#? *EventID *\| *Time *\| *Latitude *\|", re.IGNORECASE)  # always in UTC


def _is_plainly_a_table(document: Document) -> bool:
    """Other formats have headers too, set apart by spaces or bars, and get their turn before those."""
    header = find_header(document.head, document.wanted)
    return header.delimiter in ",\t;" and suffices(
        known_columns(header.cells, document.wanted), document.wanted
    )


def _read(document: Document) -> Contents:
    contents = contents_of(text_table(document.text, document.wanted, str(document.path)), document.wanted)
    return replace(contents, timezone="UTC") if _FDSN_EVENTS.match(document.head) else contents


DELIMITED = Format("table", KINDS, _is_plainly_a_table, _read, lambda rows: contents_of(rows, "picks"))
