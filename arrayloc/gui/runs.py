"""From a finished run's folder back to the request that made it."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from arrayloc.api.inputs.request import Request
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.store.results import describe_inputs
from arrayloc.report import rows
from arrayloc.result import Result
from arrayloc.settings import changed

_PLACE = ("latitude", "longitude", "x_km", "y_km", "depth_km")
_SAME_WITHIN = 1e-4  # degrees or km


def request_of(run: Result, folder: Path) -> Request:
    """Raises, with the reason, if its events cannot be located again."""
    paths = defaultdict(list)
    for entry in run.provenance.get("inputs", []):
        paths[entry["role"]].append(_found(entry, folder))
    if rows.is_relocation(run) or run.is_replay or paths["origins"] or not paths["picks"]:
        raise input_error("not-from-locate", "it was not made by arrayloc locate")
    roles = ("stations", "model", "history_origins", "tables", "edits")
    one = {role: next(iter(paths[role]), None) for role in roles}
    settings = changed(
        run.settings, {role: str(path) for role in ("model", "ml_scale") for path in paths[role]}
    )
    figures = settings.figures.with_files(lambda name: name if Path(name).is_file() else None)
    return Request(
        settings.model_copy(update={"figures": figures}),
        paths["picks"],
        history=paths["history"] or None,
        waveforms=paths["waveforms"] or None,
        **one,
    )


def _found(entry: dict[str, str], folder: Path) -> Path:
    """Where the run read it, or else in or beside the run's folder, which may have been moved."""
    if "path" not in entry:
        raise input_error("input-no-file", "the run was given its inputs in Python, and not as files")
    path = Path(entry["path"])
    places = [folder / path, *(near / path.name for near in (folder, folder / "inputs", folder.parent))]
    for place in filter(Path.is_file, places):
        if describe_inputs("", [place])[0]["sha256"] == entry["sha256"]:
            return place
    raise input_error("input-gone", "its input {path} is gone or has changed", path=str(path))


def differences(stored: Result, again: Result) -> list[str]:
    """A warning if the same inputs now give other origins, as another version of arrayloc may."""
    before, now = (result.events.filter(_PLACE).to_numpy(float) for result in (stored, again))
    if before.shape == now.shape and np.allclose(before, now, rtol=0, atol=_SAME_WITHIN, equal_nan=True):
        return []
    said = note(
        "run-differs",
        "the events were located again, and some differ from those that arrayloc {version} stored here",
        version=stored.provenance.get("arrayloc_version", ""),
    )
    return [said]
