"""A velocity model as our table of uniform layers."""

from pathlib import Path

import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.data.notes import about, note
from arrayloc.io.store.results import write_csv
from arrayloc.traveltime.model import VelocityModel, uniform_layers
from arrayloc.traveltime.table import BaseModel


def write_model(model: BaseModel, path: Path) -> list[str]:
    if not isinstance(model, VelocityModel):
        raise input_error(
            "table-travel-times",
            "{name}: a table of travel times has no velocities to write",
            name=model.name,
        )
    rows, step_km_s = uniform_layers(model)
    write_csv(pd.DataFrame(rows, columns=["depth_km", "vp", "vs"]), path)
    if not step_km_s:
        return []
    said = note(
        "gradients-as-steps",
        "gradients became steps of up to {step_km_s:.2f} km/s, which changes travel times; for locating, give"
        " the original to --model",
        step_km_s=step_km_s,
    )
    return [about(path.name, said)]
