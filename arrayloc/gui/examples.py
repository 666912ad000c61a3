"""The template sheet and the two examples. All are synthetic."""

import io
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font

from arrayloc.data.geodesy import destination
from arrayloc.demo import TYPICAL_SEED
from arrayloc.demo.earth import UPPER_CRUST_VP, pg_time_s
from arrayloc.gui.files import Role
from arrayloc.io.store.settings_file import load_settings

_SOURCE = 25.67, 99.87, 10.0
_ORIGIN_TIME = pd.Timestamp("2021-05-21 13:48:35")
_VELOCITIES_KM_S = np.array([5.8, 3.46])  # of P and S in the default model
_AZIMUTHS_DEG = 20, 160, 275, 95, 215, 330, 55, 130
_DISTANCES_KM = 9, 17, 26, 33, 41, 48, 56, 64
_HEADINGS = {
    "en": ("station", "latitude", "longitude", "elevation (m)", "P (UTC)", "S (UTC)"),
    "zh": ("台站", "纬度", "经度", "高程(米)", "P到时(北京时间)", "S到时(北京时间)"),
}
_TITLES = {
    "en": "These rows are synthetic. Put your own in their place; an S may be left blank.",
    "zh": "以下为合成数据，请替换为您自己的数据；S 到时可以留空。",
}
_HOURS_AHEAD = {"en": 0, "zh": 8}
_ROWS_READY = 300


def template(language: str) -> bytes:
    """A workbook with a row for each station."""
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.append([_TITLES[language]])
    sheet.append(_HEADINGS[language])
    random = np.random.default_rng(0)
    origin = _ORIGIN_TIME + pd.Timedelta(hours=_HOURS_AHEAD[language])
    for number, (azimuth_deg, distance_km) in enumerate(zip(_AZIMUTHS_DEG, _DISTANCES_KM, strict=True), 1):
        place = [round(float(deg), 4) for deg in destination(*_SOURCE[:2], azimuth_deg, distance_km)]
        elevation_m = int(random.integers(1200, 2600))
        ray_km = UPPER_CRUST_VP * pg_time_s(distance_km, _SOURCE[2], -elevation_m / 1000)
        times = origin + pd.to_timedelta(random.normal(ray_km / _VELOCITIES_KM_S, 0.04), unit="s")
        sheet.append(
            [f"SYN{number}", *place, elevation_m, *(f"{t:%Y-%m-%d %H:%M:%S.%f}"[:-4] for t in times)]
        )
    for cell in sheet[2]:
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = 26 if cell.column > 4 else 14
    # As text, or Excel would hide the fractions of a second and drop a code's leading zeros.
    for row in range(3, _ROWS_READY):
        for column in "AEF":
            sheet[f"{column}{row}"].number_format = "@"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def write_sheet(folder: Path, language: str) -> dict[str, Role]:
    (folder / "synthetic-sheet.xlsx").write_bytes(template(language))
    return {"synthetic-sheet.xlsx": "picks"}


def write_array_example(folder: Path) -> tuple[dict[str, Role], dict[str, Any]]:
    """The demo's files with their roles, and its settings."""
    from arrayloc.demo.run import SETTINGS
    from arrayloc.demo.scenario import make_scenario, write_scenario

    paths = write_scenario(make_scenario(TYPICAL_SEED, one_sided=True), folder / "scenario")
    own: tuple[Role, ...] = ("picks", "stations", "model", "history", "history_origins")
    tables = paths.picks, paths.stations, paths.model, paths.history_picks, paths.history_origins
    roles: dict[Path, Role] = dict(zip(tables, own, strict=True))
    roles |= dict.fromkeys(sorted(paths.waveforms.iterdir()), "waveforms")
    moved = {
        path.replace(folder / f"synthetic-{path.name.removeprefix('synthetic-')}").name: role
        for path, role in roles.items()
    }
    shutil.rmtree(folder / "scenario")
    return moved, load_settings(str(SETTINGS)).model_dump(exclude_unset=True, exclude={"model"})
