"""A result as pictures and downloads."""

import codecs
import io
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

from arrayloc.api.locate import write_result
from arrayloc.data.errors import InputError
from arrayloc.data.result import Result
from arrayloc.gui.workspace import Workspace
from arrayloc.io.store.results import write_csv
from arrayloc.report.gallery import Plate, catalogue_plates, event_plates
from arrayloc.report.language import speaking
from arrayloc.settings import changed

DOWNLOADS = ("events.csv", "arrivals.csv", "report.html", "results.zip")
_EXAMPLE_TITLES = {"en": "Synthetic example (no real data)", "zh": "合成示例（非真实数据）"}
_SCREEN_DPI = 130
_DRAWING = Lock()  # Matplotlib is not thread-safe


def latest(space: Workspace, language: str) -> Result:
    if (result := space.result) is None:
        raise InputError("there is no result yet: press Locate")
    title = {"title": _EXAMPLE_TITLES[language]} if space.example else {}
    settings = changed(result.settings, {"figures": {"language": language}})
    return replace(result, settings=settings, provenance=result.provenance | title)


def plates(result: Result, event_id: str) -> list[Plate]:
    with speaking(result.settings.figures.language):
        own = list(event_plates(result, event_id)) if event_id in result.details else []
        return [*own, *(plate._replace(name=f"all-{plate.name}") for plate in catalogue_plates(result))]


def picture(result: Result, event_id: str, name: str) -> bytes:
    for plate in plates(result, event_id):
        if plate.name == name:
            png = io.BytesIO()
            with _DRAWING, speaking(result.settings.figures.language):
                plate.draw().savefig(png, format="png", dpi=_SCREEN_DPI, pil_kwargs={"compress_level": 1})
            return png.getvalue()
    raise InputError(f"this result has no figure {name!r}")


def download(space: Workspace, name: str, language: str) -> bytes:
    if name not in DOWNLOADS:
        raise InputError(f"there is no download {name!r}")
    result = latest(space, language)
    with TemporaryDirectory(dir=space.folder) as scratch:
        folder = Path(scratch, "results")
        if name.endswith(".csv"):
            write_result(result, folder, report=False)
        else:
            with _DRAWING:
                write_result(result, folder)
        if name != "results.zip":  # a table from the page is for a spreadsheet, which needs the mark
            return (codecs.BOM_UTF8 if name.endswith(".csv") else b"") + (folder / name).read_bytes()
        shutil.copytree(space.inputs, folder / "inputs")
        for kind, table in space.edited.items():
            write_csv(table, folder / f"edited-{kind}.csv")
        return Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()
