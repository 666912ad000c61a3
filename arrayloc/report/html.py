"""Writing report.html and its figures."""

import base64
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL.Image import Image

from arrayloc import __version__
from arrayloc.jit.threads import n_cores, side_by_side
from arrayloc.report import answer, fonts, gallery, rows, tables
from arrayloc.report.language import active_language, tr, translate_note, use_language
from arrayloc.report.page_font import with_font
from arrayloc.report.saving import as_png, pixels_of, save
from arrayloc.report.sheet import MM_PER_IN
from arrayloc.report.style import DPI
from arrayloc.result import Result
from arrayloc.settings import Settings

FIGURE_FOLDER = "figures"
MOST_WARNINGS = 100


class Picture(NamedTuple):
    path: str  # within the report's folder
    caption: str
    png_base64: str


def write_report(result: Result, folder: Path) -> None:
    """Write `folder`/report.html, which needs no other file, and its figures to `folder`/figures."""
    with use_language(result.settings.figures.language):
        usual = "Earthquake relocations" if rows.is_relocation(result) else "Earthquake locations"
        title, said = tr(result.provenance.get("title") or usual), answer.answer_of(result)
        sections = (_section(result, each, n, folder) for n, each in enumerate(result.details, 1))
        write_run_page(
            "report.html", result, folder, sections, title=title, answer=said, most_warnings=MOST_WARNINGS
        )


def write_run_page(
    template: str, result: Result, folder: Path, sections: Iterable[Any], **content: Any
) -> None:
    write_page(
        template,
        folder / "report.html",
        result=result,
        model=Path(
            result.provenance.get("model", result.settings.model)
        ).name,  # a shared page shows no folders
        pictures=save_figures(gallery.catalogue_figures(result), folder, result.settings),
        events=tables.event_table(result),
        failures=tables.failure_table(result),
        sections=list(sections),
        **content,
    )


def write_page(template: str, path: Path, **content: Any) -> None:
    page = _environment().get_template(template).render(version=__version__, **content)
    # A file name that is not valid Unicode may have found its way into a warning.
    path.write_text(with_font(page), encoding="utf-8", errors="backslashreplace")


def _section(result: Result, event_id: str, number: int, folder: Path) -> dict[str, Any]:
    # Files and anchors go by the event's place in the report: its id could be any text.
    anchor = f"event-{number}"
    figures = gallery.event_figures(result, event_id)
    return {
        "anchor": anchor,
        "event": rows.solution(result, event_id).to_dict(),
        "detail": result.details[event_id],
        "stages": tables.stage_table(result, event_id),
        "groups": tables.group_table(result, event_id),
        "arrivals": tables.arrival_table(result, event_id),
        "amplitudes": tables.amplitude_table(result, event_id),
        "pictures": save_figures(figures, folder, result.settings, f"{anchor}-"),
    }


def save_figures(
    figures: Iterable[gallery.PlannedFigure], folder: Path, settings: Settings, prefix: str = ""
) -> dict[str, Picture]:
    """Figures are drawn in turn, while another thread compresses their pixels."""
    (folder / FIGURE_FOLDER).mkdir(parents=True, exist_ok=True)
    look, stem = settings.figures, f"{FIGURE_FOLDER}/{prefix}"
    suits_screen = "png" in look.formats and 1000 <= look.width_mm / MM_PER_IN * look.dpi <= 2200
    on_screen = (look.width_mm, look.dpi) if suits_screen else (180, DPI)

    def drawn(planned: gallery.PlannedFigure) -> tuple[gallery.PlannedFigure, Image]:
        with fonts.using(look.font):
            figure = planned.draw()
            save(figure, folder / f"{stem}{planned.name}", look, but="png" * suits_screen)
            return planned, pixels_of(figure, *on_screen)

    pictures, n_threads = {}, min(n_cores(settings.threads), 2)
    for planned, png in side_by_side(lambda each: (each[0], as_png(each[1])), map(drawn, figures), n_threads):
        if suits_screen:
            (folder / f"{stem}{planned.name}.png").write_bytes(png)
        path = f"{stem}{planned.name}.{look.formats[0]}"
        pictures[planned.name] = Picture(path, tr(planned.caption), base64.b64encode(png).decode("ascii"))
    return pictures


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("arrayloc.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": tables.number,
        "text": tables.text,
        "local": tables.local_text,
        "translate_note": translate_note,
    }
    # The page's policy lets this one script run, by its digest.
    script = environment.get_template("sort.js").render()
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode("ascii")
    environment.globals |= {
        "tr": tr,
        "language": active_language(),
        "script": script,
        "script_digest": digest,
    }
    environment.tests["known"] = pd.notna
    environment.tests["page_of"] = lambda name, stem: name.rstrip("-0123456789") == stem
    return environment
