"""Fonts for a PDF or an SVG to carry, as TrueType with only the letters that it uses."""

import base64
import hashlib
import io
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.sax.saxutils import escape

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from arrayloc.report import fonts

_READING = threading.Lock()  # a font file is read bit by bit, through one handle
_FIXED_DATE_S = 3_800_000_000  # since 1904; fixed, so that like runs give like files


@contextmanager
def as_truetype(figure: Figure) -> Iterator[None]:
    """While a PDF is written. matplotlib would pass a font of cubic curves off as TrueType, unchanged."""
    cubic = {family: letters for family, letters in _letters(figure).items() if "glyf" not in _opened(family)}
    texts, own, manager = figure.findobj(Text), list(fonts.families()), font_manager.fontManager
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        renamed, entries = dict[str, str](), []
        for family, letters in cubic.items():
            path = Path(folder, f"{len(renamed)}.ttf")
            path.write_bytes(_subset(family, letters))
            name = renamed[family] = f"{family} {path}"
            entries += [
                font_manager.FontEntry(fname=str(path), name=name, weight=weight, size="scalable")
                for weight in (400, 700)
            ]
        manager.ttflist += entries
        try:
            for text in texts if cubic else ():
                text.set_fontfamily([renamed.get(family, family) for family in own])
            yield
        finally:
            for text in texts if cubic else ():
                text.set_fontfamily(own)
            for entry in entries:
                manager.ttflist.remove(entry)


def with_fonts(svg: bytes, figure: Figure) -> bytes:
    """A browser then needs no font. A drawing program takes one of the same name, or a sans-serif."""
    faces = "".join(
        f"@font-face {{font-family: '{family}'; src: url(data:font/ttf;base64,"
        f"{base64.b64encode(_subset(family, letters)).decode()})}}"
        for family, letters in _letters(figure).items()
        if family.startswith(fonts.OURS)
    )
    named = [f"'{family}'" for family in fonts.families()]
    usual = [
        f"'{family.removeprefix(fonts.OURS)}'" for family in fonts.families() if family.startswith(fonts.OURS)
    ]
    svg = svg.replace(
        ", ".join(named).encode(), ", ".join([*named, *usual, "Verdana", "sans-serif"]).encode()
    )
    return svg.replace(b"</style>", f"{escape(faces)}</style>".encode(), 1)


def _letters(figure: Figure) -> dict[str, str]:
    """By the font that draws each. Ticks are made as they are drawn, so every figure has the digits."""
    by_family: dict[str, str] = defaultdict(str)
    for letter in sorted({*"".join(text.get_text() for text in figure.findobj(Text)), *"0123456789.,:−- lp"}):
        if family := fonts.family_with(letter):
            by_family[family] += letter
    return by_family


@cache
def _opened(family: str) -> Any:
    return TTFont(
        str(font_manager.findfont(font_manager.FontProperties(family=[family]))), fontNumber=0, lazy=True
    )


def _subset(family: str, letters: str) -> bytes:
    with _READING:
        source = _opened(family)
        names, shapes = source.getBestCmap(), source.getGlyphSet()
        chosen = {".notdef": ".notdef"} | {f"u{ord(each):04X}": names[ord(each)] for each in letters}
        glyphs = {}
        for name, original in chosen.items():
            outline, pen = DecomposingRecordingPen(shapes), TTGlyphPen(None)
            shapes[original].draw(outline)
            outline.replay(Cu2QuPen(pen, max_err=1, reverse_direction="glyf" not in source))
            glyphs[name] = pen.glyph()
        metrics = {name: source["hmtx"][original] for name, original in chosen.items()}
        units, ascent, descent = source["head"].unitsPerEm, source["hhea"].ascent, source["hhea"].descent
        typical = {
            name: getattr(source["OS/2"], name)
            for name in ("sTypoAscender", "sTypoDescender", "sTypoLineGap")
        }
    built, file = FontBuilder(units, isTTF=True), io.BytesIO()
    built.updateHead(created=_FIXED_DATE_S, modified=_FIXED_DATE_S)
    built.font.recalcTimestamp = False
    built.setupGlyphOrder(list(chosen))
    built.setupCharacterMap({ord(each): f"u{ord(each):04X}" for each in letters})
    built.setupGlyf(glyphs)
    built.setupHorizontalMetrics(metrics)
    built.setupHorizontalHeader(ascent=ascent, descent=descent)
    stem = "".join(filter(str.isalnum, family.removeprefix(fonts.OURS).encode("ascii", "ignore").decode()))
    name = f"{stem}-{hashlib.sha256(letters.encode()).hexdigest()[:6]}"
    built.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    built.setupOS2(usWinAscent=ascent, usWinDescent=-descent, **typical)
    built.setupPost()
    built.save(file)
    return file.getvalue()
