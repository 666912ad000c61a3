"""What is called .xls: Excel 97's binary workbook, or the HTML or XML that web sites give that name."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

from arrayloc.data.errors import input_error
from arrayloc.io.contents import Document
from arrayloc.io.tables.delimited import MAX_COLUMNS

_BINARY_MARK = b"\xd0\xcf\x11\xe0"
_XML_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_MOST_ROWS = 2**16


class OldSheet(NamedTuple):
    name: str
    is_visible: bool
    rows: list[list[Any]]  # from the first row and column
    merged: list[tuple[int, int, int]]  # the column from 0, and the top and bottom rows from 1


def is_old_workbook(document: Document) -> bool:
    if document.content.startswith(_BINARY_MARK):
        return True
    if b"<" not in document.content[:200] or not (head := document.head.lstrip().lower()).startswith("<"):
        return False
    is_excels = ".xls" in document.path.name.lower() or "urn:schemas-microsoft-com:office:" in head
    return is_excels and "<table" in head


def old_sheets(document: Document) -> list[OldSheet]:
    return (
        _binary_sheets(document) if document.content.startswith(_BINARY_MARK) else list(_marked_up(document))
    )


def _binary_sheets(document: Document) -> list[OldSheet]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(document.content)), []
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                spans = sheet.merged_cell_ranges or ()
                merged = [(left, top + 1, end + 1) for (top, left), (end, right) in spans if left == right]
                rows = sheet.to_python(skip_empty_area=False)
                sheets.append(OldSheet(about.name, about.visible == SheetVisibleEnum.Visible, rows, merged))
        return sheets
    except PasswordError:
        raise input_error(
            "workbook-password-save",
            "{path}: the workbook has a password: save it without one",
            path=document.path,
        ) from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise input_error(
            "workbook-damaged-cut-short",
            "{path}: the workbook is damaged, cut short or has a password: {error}",
            path=document.path,
            error=error,
        ) from None


def _marked_up(document: Document) -> Iterator[OldSheet]:
    """The HTML parser reads Excel's XML too, with its names in lower case."""
    from lxml import html

    root = html.fromstring(document.text.encode(), parser=html.HTMLParser(encoding="utf-8"))
    is_xml = _XML_NAMESPACE in document.head and bool(root.xpath("//worksheet"))
    for number, table in enumerate(root.xpath("//table[not(.//table)]"), 1):
        sheet = OldSheet(table.getparent().get("ss:name", str(number)), True, [], [])
        for row in table.iter("row" if is_xml else "tr"):
            sheet.rows.extend([] for _ in range(_number(row, "ss:index") - 1 - len(sheet.rows)))
            cells: list[str] = []
            sheet.rows.append(cells)
            at = len(sheet.rows)
            taken = {column for column, _, bottom in sheet.merged[-MAX_COLUMNS:] if bottom >= at}
            for cell in row.iter("cell", "td", "th"):
                while len(cells) < MAX_COLUMNS and (
                    len(cells) < _number(cell, "ss:index") - 1 or len(cells) in taken
                ):
                    cells.append("")
                if (n_below := max(_number(cell, "rowspan") - 1, _number(cell, "ss:mergedown"))) > 0:
                    sheet.merged.append((len(cells), at, at + n_below))
                n_beside = max(_number(cell, "colspan") - 1, _number(cell, "ss:mergeacross"))
                cells += [cell.text_content().strip(), *[""] * min(n_beside, MAX_COLUMNS - len(cells))]
        yield sheet


def _number(element: Any, attribute: str) -> int:
    text = element.get(attribute, "")
    return min(int(text[:9]), _MOST_ROWS) if text.isdecimal() else 0
