"""The models of Hypoinverse (CRH) and VELEST: a title, then each layer's velocity and top."""

import re

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.layer_rows import LayerTop, uniform_model
from arrayloc.io.formats.networks.station_rows import is_number, number_in

_COUNT = re.compile(r" *(\d{1,3})( +[^\s\d.+-].*| *)")


def _after_title(text: str) -> list[tuple[int, str]]:
    return [(line, row.rstrip()) for line, row in enumerate(text.split("\n"), 1) if line > 1 and row.strip()]


def _crh_cells(text: str) -> list[str]:
    """The format is 2F5.2, so the two numbers may touch."""
    cells = text.split()
    return cells if len(cells) == 2 and all("." in cell for cell in cells) else [text[:5], text[5:]]


def _is_crh(document: Document) -> bool:
    rows = [[cell.strip() for cell in _crh_cells(text)] for _, text in _after_title(document.head[:2000])[:2]]
    title = document.head[:200].partition("\n")[0]
    return (
        bool(rows)
        and all(is_number(cell) for cells in rows for cell in cells)
        and float(rows[0][1]) <= 0 < float(rows[0][0])
        and not all(map(is_number, title.split() or [""]))
    )


def _read_crh(document: Document) -> Contents:
    tops = []
    for line, text in _after_title(document.text):
        vp, depth_km = (number_in(document, line, cell, "the layer's", 2) for cell in _crh_cells(text))
        tops.append(LayerTop(line, depth_km, vp))
    return uniform_model(document, tops, [])


def _is_velest(document: Document) -> bool:
    rows = [text for _, text in _after_title(document.head[:2000])[:2]]
    return (
        len(rows) == 2
        and _COUNT.fullmatch(rows[0]) is not None
        and sum(is_number(cell) for cell in rows[1].split()[:2]) == 2
    )


def _read_velest(document: Document) -> Contents:
    rows = _after_title(document.text)
    waves: list[list[LayerTop]] = [[], []]
    for tops in waves:
        if not rows:
            break
        count_line, text = rows[0]
        if (count := _COUNT.fullmatch(text[:200])) is None:
            raise document.error(
                count_line,
                "expected-number-layers",
                "expected the number of layers: {text!r}",
                text=text[:50],
            )
        n_layers = int(count[1])
        layers, rows = rows[1 : n_layers + 1], rows[n_layers + 1 :]
        if len(layers) < n_layers:
            raise document.error(
                count_line,
                "too-few-layers",
                "announces {n} layers, but {n_found} follow",
                n=n_layers,
                n_found=len(layers),
            )
        for line, text in layers:
            velocity, depth_km = (
                number_in(document, line, cell, "the layer's") for cell in [*text.split(), ""][:2]
            )
            if tops and tops[-1].depth_km == depth_km:  # a layer of no thickness
                tops.pop()
            tops.append(LayerTop(line, depth_km, velocity))
    return uniform_model(document, *waves)


CRH = Format("hypoinverse-model", ("model",), _is_crh, _read_crh)
VELEST = Format("velest-model", ("model",), _is_velest, _read_velest)
