"""A result as pictures and downloads."""

import codecs
import io
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

from arrayloc.api.locate import write_result
from arrayloc.data.errors import input_error
from arrayloc.gui import archive
from arrayloc.gui.workspace import Workspace
from arrayloc.io.store.folder import RUN_RECORD
from arrayloc.io.store.results import write_csv
from arrayloc.io.tables.times import local_times
from arrayloc.io.writers import FILE_NAMES, write_exports
from arrayloc.io.writers.log import log_path
from arrayloc.report.gallery import PlannedFigure, catalogue_figures, event_figures
from arrayloc.report.language import use_language
from arrayloc.result import Result, with_notes_changed
from arrayloc.settings import changed

DOWNLOADS = ("events.csv", "arrivals.csv", "report.html", "results.zip")
_EXAMPLE_TITLES = {"en": "Synthetic example (no real data)", "zh": "合成示例（非真实数据）"}
_SCREEN_DPI = 130
_DRAWING = Lock()  # Matplotlib is not thread-safe


def styled(space: Workspace, result: Result, language: str) -> Result:
    """As the page shows it, with files named as the user knows them and not as they lie in its folder."""
    title = {"title": _EXAMPLE_TITLES[language]} if space.work.example else {}
    figures = {"language": language, "faults": fault_files(space, result)}
    settings = changed(
        result.settings, {"figures": figures, "model": space.plain(result.settings.model, "inputs/")}
    )
    provenance = result.provenance | title | {"model": space.plain(result.provenance.get("model", ""))}
    result = with_notes_changed(result, space.plain)
    events = result.events.drop(columns="local_time", errors="ignore")
    if zone := local_zone(space, result):
        events.insert(
            events.shape[1] - ("reviewed" in events), "local_time", local_times(events["time"], zone)
        )
    return replace(
        result,
        events=events,
        warnings=[space.plain(warning) for warning in result.warnings],
        settings=settings.model_copy(update={"local_time": zone or None}),
        provenance=provenance,
    )


def fault_files(space: Workspace, result: Result) -> list[Path]:
    return [*filter(Path.is_file, map(Path, result.settings.figures.faults)), *space.faults]


def local_zone(space: Workspace, result: Result) -> str:
    """That of the times shown beside UTC; empty for none."""
    return (result.settings.local_time or "") if space.work.local_time is None else space.work.local_time


def figures_of(space: Workspace, event_id: str, language: str) -> list[PlannedFigure]:
    """The catalogue's are drawn by `picture` with the edits; here they are only named."""
    review = space.latest()
    with use_language(language):
        own = event_figures(styled(space, review.in_full(event_id), language), event_id)
        shared = catalogue_figures(review.run)
        return [*own, *(planned._replace(name=f"all-{planned.name}") for planned in shared)]


def figure_named(space: Workspace, event_id: str, name: str, language: str) -> PlannedFigure:
    review = space.latest()
    with use_language(language):
        if name.startswith("all-"):
            found = catalogue_figures(styled(space, review.whole(), language))
        else:
            found = event_figures(styled(space, review.in_full(event_id), language), event_id)
        for planned in found:
            if planned.name == name.removeprefix("all-"):
                return planned
    raise input_error("no-such-figure", "this result has no figure {name!r}", name=name)


def picture(planned: PlannedFigure, language: str) -> bytes:
    png = io.BytesIO()
    with _DRAWING, use_language(language):
        planned.draw().savefig(png, format="png", dpi=_SCREEN_DPI, pil_kwargs={"compress_level": 1})
    return png.getvalue()


def exports_of(result: Result) -> dict[str, str]:
    """The formats that can hold it, with their files' names."""
    return {} if result.is_local or result.in_seconds else dict(FILE_NAMES)


def download(space: Workspace, name: str, language: str) -> tuple[bytes, list[str]]:
    """The file, and a warning for whatever its format could not hold."""
    formats = {file: export for export, file in exports_of(space.latest().run).items()}
    formats |= {log_path(Path(file)).name: export for file, export in formats.items()}
    if name not in (*DOWNLOADS, *formats):
        raise input_error("no-such-download", "there is no download {name!r}", name=name)
    result = styled(space, space.latest().whole(), language)
    with TemporaryDirectory(prefix="arrayloc-page-") as scratch:
        (folder := Path(scratch, "results").resolve()).mkdir()
        if name in formats:
            warnings = write_exports(result, formats[name], folder)
            if not (folder / name).exists():
                raise input_error("no-changes", "there is no {name}: the format held everything", name=name)
            return (folder / name).read_bytes(), warnings
        if name.endswith(".csv"):  # a table from the page is for a spreadsheet, which needs the mark
            write_csv(getattr(result, name.removesuffix(".csv")), folder / name)
            return codecs.BOM_UTF8 + (folder / name).read_bytes(), []
        result = archive.with_inputs(space, result, folder)
        with _DRAWING:
            write_result(result, folder)
        # Figures are drawn from where their files lie, and the records must not name that place.
        inside = f"{folder}{os.sep}"
        for record in (folder / each for each in ("run-settings.toml", RUN_RECORD, "report.html")):
            text = record.read_text("utf-8").replace(json.dumps(inside, ensure_ascii=False)[1:-1], "")
            record.write_text(text.replace(inside, ""), "utf-8")
        if name == "report.html":
            return (folder / name).read_bytes(), []
        return Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes(), []
