"""What a journal would send a figure back for."""

from itertools import combinations
from unittest import mock

from matplotlib.text import Text
from matplotlib.transforms import Affine2D


def shown_texts(figure):
    """Those that are really drawn, each with its box in points."""
    drawn, draw = [], Text.draw

    def spy(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip() and not text.get_path_effects():
            drawn.append((text, Text.get_window_extent(text, renderer).transformed(to_pt)))

    to_pt = figure.dpi_scale_trans.inverted() + Affine2D().scale(72)
    with mock.patch.object(Text, "draw", spy):
        figure.draw_without_rendering()
    return drawn


def faults_of(figure, width_mm):
    """Type under 6 pt, text that is cut off, and texts that overlap."""
    texts, (width_pt, height_pt) = shown_texts(figure), 72 * figure.get_size_inches()
    scale = width_mm / 25.4 * 72 / width_pt
    faults = [f"small: {text.get_text()}" for text, _ in texts if text.get_fontsize() * scale < 5.999]
    faults += [
        f"cut off: {text.get_text()}"
        for text, box in texts
        if min(box.x0, box.y0, width_pt - box.x1, height_pt - box.y1) < -0.3
    ]
    return faults + [
        f"overlap: {one.get_text()} | {other.get_text()}"
        for (one, box), (other, others) in combinations(texts, 2)
        if box.padded(-0.6).overlaps(others.padded(-0.6))
    ]
