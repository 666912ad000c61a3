"""The fonts of the figures: any of the user's, matplotlib's own, and the Chinese one of the extra `zh`."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from pathlib import Path

from matplotlib import font_manager

from arrayloc.data.errors import input_error, nearest_match_hint

FONT_FAMILY = "DejaVu Sans"  # ships with matplotlib
OURS = "arrayloc "  # before a name, it makes one that no font of the system has
_CHINESE_FAMILY = f"{OURS}Noto Sans SC"
_CHOSEN: ContextVar[tuple[str, ...]] = ContextVar("font")


def families() -> tuple[str, ...]:
    """In the order in which a letter is sought in them."""
    return (*_CHOSEN.get(()), *_own_families())


@contextmanager
def using(font: str | None) -> Iterator[None]:
    """The user's font comes first, given by its name or its file."""
    token = _CHOSEN.set((_family_of(font),) if font else ())
    try:
        yield
    finally:
        _CHOSEN.reset(token)


@cache
def _family_of(font: str) -> str:
    manager = font_manager.fontManager
    if Path(font).is_file():
        try:
            entry = font_manager.ttfFontProperty(font_manager.get_font(font))
        except (OSError, RuntimeError, ValueError, NotImplementedError):
            raise input_error(
                "not-truetype-opentype", "{font}: not a TrueType or OpenType font", font=font
            ) from None
        # Bold headings keep this face too, and no installed font of its name stands in for it.
        name = f"{OURS}{entry.name}"
        manager.ttflist += [replace(entry, name=name, weight=weight, style="normal") for weight in (400, 700)]
        return name
    installed = {entry.name.casefold(): entry.name for entry in manager.ttflist}
    if font.casefold() not in installed:
        hint = nearest_match_hint(font, sorted(installed.values()))
        raise input_error(
            "font-not-installed",
            "the font {font!r} is not installed{hint}; give its name, or the path of its file",
            font=font,
            hint=hint,
        )
    return installed[font.casefold()]


@cache
def _own_families() -> tuple[str, ...]:
    try:
        from pylopdf_fonts_zh_cn import sans_path
    except ImportError:
        return (FONT_FAMILY,)
    # It comes in one weight, which must serve for headings too.
    font_manager.fontManager.ttflist += [
        font_manager.FontEntry(fname=str(sans_path()), name=_CHINESE_FAMILY, weight=weight, size="scalable")
        for weight in (400, 700)
    ]
    return FONT_FAMILY, _CHINESE_FAMILY


def has_glyph(letter: str) -> bool:
    return family_with(letter) is not None


def family_with(letter: str) -> str | None:
    return next((family for family in families() if ord(letter) in _glyphs(family)), None)


def check_font(language: str, font: str | None = None) -> None:
    with using(font):
        has_chinese = has_glyph("震")
    if language == "zh" and not has_chinese:
        raise input_error(
            "figures-chinese-need",
            'figures in Chinese need a font; in the clone of arrayloc, run pip install ".[zh]"',
        )


@cache
def _glyphs(family: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(family)).get_charmap())
