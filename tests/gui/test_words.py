"""The page's words, in both languages."""

import re

from arrayloc.io.writers import FILE_NAMES
from arrayloc.report.gallery import CAPTIONS
from tests.gui.reviewing import ROOT


def test_every_figure_export_and_label_has_its_words():
    static = ROOT / "arrayloc/gui/static"
    known = re.findall(r'(?m)^  "?([\w -]+)"?: \[', (static / "words.js").read_text("utf-8"))
    assert len(known) == len(set(known))
    code = "".join(path.read_text("utf-8") for path in static.iterdir())
    asked = set(re.findall(r'(?:data-say=|\bsay\(|\bheading\()"(\w+)"', code))
    asked |= {f"figure_{name}" for name in CAPTIONS} | {f"export_{name}" for name in FILE_NAMES}
    assert asked - set(known) == set()
