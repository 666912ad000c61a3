"""The Chinese letters of a page, as a font inside it, for a machine that has none of its own."""

import base64
import io

# report.css names it first: as a fallback, Chromium loads it too late for the first words of each size.
FAMILY = "arrayloc Chinese"
_FIRST_OF_CHINESE = 0x2E80  # radicals, punctuation, ideographs and full-width forms all lie above


def with_font(page: str) -> str:
    """The page as it is, if it has no such letters or the extra `zh` is not installed."""
    try:
        from pylopdf_fonts_zh_cn import sans_path
    except ImportError:
        return page
    if page.isascii() or not (codes := {code for code in map(ord, set(page)) if code >= _FIRST_OF_CHINESE}):
        return page
    from fontTools import subset

    # A browser does its own hinting, and the page sets no text vertically.
    options = subset.Options(flavor="woff", hinting=False, layout_features=[], name_IDs=[0, 1, 2, 13, 14])
    with subset.load_font(str(sans_path()), options) as font:
        subsetter, file = subset.Subsetter(options), io.BytesIO()
        subsetter.populate(unicodes=codes)
        subsetter.subset(font)
        subset.save_font(font, file, options)
    content = base64.b64encode(file.getvalue()).decode("ascii")
    face = f'@font-face {{ font-family: "{FAMILY}"; src: url(data:font/woff;base64,{content}); }}\n'
    # Users' text is escaped, so this tag is the page's own.
    return page.replace("</style>", face + "</style>", 1)
