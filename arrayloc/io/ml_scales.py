"""A scale of local magnitude, by its name or from the user's table."""

from pathlib import Path

from arrayloc.data.errors import input_error, nearest_match_hint
from arrayloc.data.ml_scales import Scale, built_in_scales
from arrayloc.data.notes import note
from arrayloc.data.text import shown_name
from arrayloc.io.tables.delimited import text_table
from arrayloc.io.tables.text import read_text

AUTO, NONE = "auto", "none"


def load_scale(name: str) -> Scale | None:
    """None for `auto` and `none`."""
    known = {AUTO: None, NONE: None, **built_in_scales()}
    if name.lower() in known:
        return known[name.lower()]
    if not Path(name).is_file():
        hint = nearest_match_hint(name, known)
        raise input_error(
            "ml-scale-no-file",
            "the ML scale {name!r} is no file, and not one of {names}{hint}",
            name=name,
            names=", ".join(known),
            hint=hint,
        )
    table = text_table(read_text(Path(name)), "scale", name)
    is_hypocentral = "hypocentral_km" in table.cells
    if is_hypocentral and "distance_km" in table.cells:
        raise input_error(
            "give-either-distance", "{name}: give either distance_km or hypocentral_km, not both", name=name
        )
    table.require(column := "hypocentral_km" if is_hypocentral else "distance_km", "correction")
    distance_km = table.checked_numbers(column, 0, 20_000)
    correction = table.checked_numbers("correction", -15, 15)
    table.refuse(distance_km.diff() <= 0, column, note("not-rising", "is not greater than the one above it"))
    if len(distance_km) < 2:
        raise input_error("scale-needs-least", "{name}: a scale needs at least two distances", name=name)
    return Scale(shown_name(Path(name).name), tuple(distance_km), tuple(correction), is_hypocentral)
