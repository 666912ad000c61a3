"""The demo: write the synthetic scenario as ordinary files, and run the ordinary job on them."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from arrayloc.api.locate import locate
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.demo.scenario import ScenarioPaths, Truth, make_scenario, write_scenario
from arrayloc.io.store.folder import staged
from arrayloc.io.store.settings_file import load_settings
from arrayloc.result import Result
from arrayloc.settings import changed

SETTINGS = files("arrayloc.demo") / "settings.toml"
# The real earthquake's published solutions, as Table 1 of the study that docs/methods.md cites lists them.
AGENCIES = files("arrayloc.demo") / "agencies.csv"
# As in configs/published-procedure.toml.
PUBLISHED = {
    "location": {"stations": "equal-azimuth"},
    "history": {"refit": "always", "station_terms": "off"},
    "picking": {"add": "Sg"},
    "depth": {"method": "ptd"},
    "array": {"phases": ["P"], "band_hz": [1.0, 4.0], "correction": "rotate"},
}


class DemoRun(NamedTuple):
    result: Result
    published: Result  # by the published procedure
    truth: Truth
    command: list[str]  # that does the same from the files, less its --out


def run_demo(folder: Path, seed: int) -> DemoRun:
    scenario = make_scenario(seed, one_sided=True)
    with staged(folder) as staging:
        written = write_scenario(scenario, staging)
        (staging / "settings.toml").write_bytes(SETTINGS.read_bytes())
        (staging / AGENCIES.name).write_bytes(AGENCIES.read_bytes())
    paths = ScenarioPaths(*(folder / path.relative_to(staging) for path in written))
    # Not in the settings file, which users copy for earthquakes of their own.
    figures = {"solutions": str(paths.truth.resolve())}
    settings = changed(load_settings(folder / "settings.toml"), {"figures": figures})
    result, published = (
        locate(
            paths.picks,
            paths.stations,
            history=paths.history_picks,
            history_origins=paths.history_origins,
            waveforms=[paths.waveforms],
            settings=each,
        )
        for each in (settings, changed(settings, PUBLISHED))
    )
    command = [
        *("arrayloc", "locate", paths.picks, "--stations", paths.stations, "--history", paths.history_picks),
        *("--history-origins", paths.history_origins, "--waveforms", paths.waveforms),
        *("--config", folder / "settings.toml"),
    ]
    result = replace(result, provenance=result.provenance | {"title": "Synthetic Yutian Ms 7.3"})
    return DemoRun(result, published, scenario.truth, list(map(str, command)))


def errors_against(stages: pd.DataFrame, truth: Truth) -> pd.DataFrame:
    """How far each stage's solution is from the true source."""
    off_km = distance_azimuth(truth.latitude, truth.longitude, stages["latitude"], stages["longitude"])[0]
    return pd.DataFrame({"error km": off_km, "depth error km": stages["depth_km"] - truth.depth_km})
