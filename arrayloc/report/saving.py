"""Figures as files of a stated width and resolution."""

import io
import re
from pathlib import Path

from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_pdf import Op, PdfFile, RendererPdf
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from arrayloc.report.sheet import MM_PER_IN
from arrayloc.report.style import PT_PER_IN
from arrayloc.settings.figures import FigureSettings


def save(figure: Figure, stem: Path, look: FigureSettings, but: str = "") -> None:
    """Write the figure in each of the formats asked for, but one."""
    for kind in look.formats:
        if kind != but:
            stem.with_name(f"{stem.name}.{kind}").write_bytes(rendered(figure, kind, look.width_mm, look.dpi))


def pixels_of(figure: Figure, width_mm: float, dpi: int) -> Image.Image:
    width, file = round(width_mm / MM_PER_IN * dpi), io.BytesIO()
    own_dpi = (width + 1e-6) / figure.get_size_inches()[0]  # matplotlib rounds down
    figure.savefig(file, format="rgba", dpi=own_dpi, bbox_inches=_uncropped(figure))
    image = Image.frombytes("RGBA", (width, file.tell() // (4 * width)), file.getvalue())
    image.info["dpi"] = dpi, dpi
    return image


def as_png(image: Image.Image) -> bytes:
    """Any thread may do this, which takes nearly as long as drawing."""
    is_opaque, file = image.getchannel("A").getextrema()[0] == 255, io.BytesIO()
    (image.convert("RGB") if is_opaque else image).save(
        file, "png", compress_level=3, dpi=image.info.get("dpi")
    )
    return file.getvalue()


def rendered(figure: Figure, kind: str, width_mm: float, dpi: int) -> bytes:
    """The content of a "png", "pdf" or "svg" file."""
    if kind == "png":
        return as_png(pixels_of(figure, width_mm, dpi))
    width_in, height_in = figure.get_size_inches()
    scale = width_mm / MM_PER_IN / width_in
    file = io.BytesIO()
    if kind == "pdf":
        from arrayloc.report.embedding import as_truetype

        with as_truetype(figure), rc_context({"pdf.fonttype": 42}):
            _write_pdf(figure, file, scale, dpi * scale)
    else:
        from arrayloc.report.embedding import with_fonts

        figure.savefig(
            file, format="svg", dpi=dpi * scale, bbox_inches=_uncropped(figure), metadata={"Date": None}
        )
        size = f'width="{width_mm:g}mm" height="{height_in * scale * MM_PER_IN:.3f}mm"'
        svg = re.sub(rb'width="[\d.]+pt" height="[\d.]+pt"', size.encode(), file.getvalue(), count=1)
        return with_fonts(svg, figure)
    return file.getvalue()


def _uncropped(figure: Figure) -> Bbox | None:
    """A user's matplotlibrc may ask for cropping, which would change the width."""
    return figure.bbox_inches.frozen() if rcParams["savefig.bbox"] else None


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
