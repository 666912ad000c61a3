"""Figures as files of a stated width and resolution."""

import io
import re
from pathlib import Path

from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_pdf import Op, PdfFile, RendererPdf
from matplotlib.figure import Figure

from arrayloc.report.sheet import MM_PER_IN
from arrayloc.report.style import PT_PER_IN
from arrayloc.settings.figures import FigureSettings


def save(figure: Figure, stem: Path, look: FigureSettings) -> None:
    """Write the figure in each of the formats asked for."""
    for kind in look.formats:
        stem.with_name(f"{stem.name}.{kind}").write_bytes(rendered(figure, kind, look.width_mm, look.dpi))


def rendered(figure: Figure, kind: str, width_mm: float, dpi: int) -> bytes:
    """The content of a "png", "pdf" or "svg" file."""
    width_in, height_in = figure.get_size_inches()
    scale = width_mm / MM_PER_IN / width_in
    file = io.BytesIO()
    # A user's matplotlibrc may ask for cropping, which would change the width.
    crop = figure.bbox_inches.frozen() if rcParams["savefig.bbox"] else None
    if kind == "png":
        pixels = round(width_mm / MM_PER_IN * dpi) + 1e-6  # matplotlib rounds down
        options = {"compress_level": 3, "dpi": (dpi, dpi)}
        figure.savefig(file, format="png", dpi=pixels / width_in, bbox_inches=crop, pil_kwargs=options)
    elif kind == "pdf":
        from arrayloc.report.embedding import as_truetype

        with as_truetype(figure), rc_context({"pdf.fonttype": 42}):
            _write_pdf(figure, file, scale, dpi * scale)
    else:
        from arrayloc.report.embedding import with_fonts

        figure.savefig(file, format="svg", dpi=dpi * scale, bbox_inches=crop, metadata={"Date": None})
        size = f'width="{width_mm:g}mm" height="{height_in * scale * MM_PER_IN:.3f}mm"'
        svg = re.sub(rb'width="[\d.]+pt" height="[\d.]+pt"', size.encode(), file.getvalue(), count=1)
        return with_fonts(svg, figure)
    return file.getvalue()


def _write_pdf(figure: Figure, file: io.BytesIO, scale: float, image_dpi: float) -> None:
    """As `savefig` does, which has no way to scale the page."""
    width_in, height_in = figure.get_size_inches()
    document, own_dpi = PdfFile(file, metadata={"CreationDate": None}), figure.dpi
    figure.dpi = PT_PER_IN
    try:
        document.newPage(width_in * scale, height_in * scale)
        document.width, document.height = width_in, height_in  # lines are cut to this, before the scaling
        if abs(scale - 1) > 1e-9:
            document.output(scale, 0, 0, scale, 0, 0, Op.concat_matrix)
        vector = RendererPdf(document, image_dpi, height_in, width_in)
        renderer = MixedModeRenderer(figure, width_in, height_in, image_dpi, vector)
        figure.draw(renderer)  # type: ignore[arg-type]
        renderer.finalize()
        document.finalize()
    finally:
        document.close()
        figure.dpi = own_dpi
