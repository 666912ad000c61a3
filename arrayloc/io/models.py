"""A velocity model by its name, or from a file or a data frame."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from arrayloc.data.errors import input_error, nearest_match_hint
from arrayloc.data.text import shown_name
from arrayloc.io.registry import read_file
from arrayloc.io.tables.delimited import frame_table
from arrayloc.io.tables.model_tables import model_of
from arrayloc.traveltime.model import AUTO, BUILT_IN_MODELS, built_in_model
from arrayloc.traveltime.table import BaseModel

_ALIASES = {
    AUTO: "ak135",
    "j-b": "jb",
    "iaspei91": "iasp91",
    "south_china": "south-china",
    "southchina": "south-china",
}


def load_model(
    source: str | Path | pd.DataFrame, format_name: str | None = None, notes: list[str] | None = None
) -> BaseModel:
    """A built-in model by name, or layers or printed times. `notes` is told what was assumed."""
    if isinstance(source, str):
        name = _ALIASES.get(source.lower(), source.lower())
        if name in BUILT_IN_MODELS:
            return built_in_model(name)
        if not Path(source).suffix and not Path(source).exists():
            hint = nearest_match_hint(source, (AUTO, *BUILT_IN_MODELS))
            raise input_error(
                "model-neither-file",
                "model {source!r} is neither a file nor one of {names}{hint}",
                source=source,
                names=", ".join((AUTO, *BUILT_IN_MODELS)),
                hint=hint,
            )
    if not isinstance(source, str | Path):
        return model_of(frame_table(source, "model"), [] if notes is None else notes)
    contents = read_file(source, "model", format_name)
    if notes is not None:
        notes += contents.notes
    assert contents.model is not None
    return replace(contents.model, name=shown_name(contents.model.name))


def is_auto(source: object) -> bool:
    return isinstance(source, str) and source.lower() == AUTO
