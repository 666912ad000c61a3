"""The fonts of the figures: matplotlib's own, then the Chinese one of the extra `zh`, if installed."""

from functools import cache

from matplotlib import font_manager

from arrayloc.data.errors import InputError

FONT_FAMILY = "DejaVu Sans"  # ships with matplotlib
_CHINESE_FAMILY = "arrayloc Noto Sans SC"  # a name that no font of the system has


@cache
def families() -> tuple[str, ...]:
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
    return any(ord(letter) in _glyphs(family) for family in families())


def check_font(language: str) -> None:
    if language == "zh" and _CHINESE_FAMILY not in families():
        raise InputError('figures in Chinese need a font; in the clone of arrayloc, run pip install ".[zh]"')


@cache
def _glyphs(family: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(family)).get_charmap())
