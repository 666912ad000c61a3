"""Locating by Inglada's method or the four-sensor one, which need no travel-time tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arrayloc.api.inputs.reading import Inputs
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.edits import EventEdit, PickIndex, are_reviewed, edited_bulletin
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note, skipped
from arrayloc.io.inputs import Source
from arrayloc.io.store.edits_file import edits_for
from arrayloc.io.store.results import provenance_of
from arrayloc.network.closed_form.passes import locate_closed_form
from arrayloc.result import Result
from arrayloc.run.describing import described_result
from arrayloc.settings import Settings


def locate_in_closed_form(
    picks: Source,
    stations: Source,
    settings: Settings,
    others: dict[str, Any],
    edits: str | Path | None = None,
) -> Result:
    """`others` are the inputs, by name, that these methods cannot use."""
    read = Inputs(settings.input, plain_sheets=True)
    given = read.picks(picks)
    bulletin = read.bulletin(given, read.network(stations, [given])[0])
    bulletin = read.described(bulletin, given, given.origins, settings)
    if edits is None:
        result = described_result(locate_closed_form(bulletin, settings), bulletin)
    else:
        result = locate_edited(bulletin, settings, edits_for(PickIndex(bulletin), edits))
    chosen = {
        "model": "model" in settings.model_fields_set and settings.model not in (Settings().model, "ak135"),
        "fit_model": settings.fit_model,
        "self-calibration": settings.history.self_calibrate,
        "arrays": settings.array.elements,
        "depth settings": settings.depth != Settings().depth,
    }
    unused = [name for name, value in others.items() if value is not None]
    unused += [name for name, value in chosen.items() if value and name not in unused]
    why = note(
        "closed-form-only",
        "--method {method} works from P and S picks alone, with straight rays at one velocity",
        method=settings.method,
    )
    said = note("inputs-unused", "not used: {what}; {why}", what=", ".join(unused), why=why)
    return replace(
        result,
        stage_notes=result.stage_notes | dict.fromkeys(unused, skipped(why)),
        warnings=[*dict.fromkeys(read.notes), *([said] if unused else []), *result.warnings],
        provenance=provenance_of("uniform", {"picks": picks, "stations": stations, "edits": edits}),
        input_origins=given.origins,
        _unplaced=given.unplaced,
    )


def locate_edited(bulletin: Bulletin, settings: Settings, edits: Mapping[int, EventEdit]) -> Result:
    for edit in edits.values():
        refuse_fixed_depth(edit, settings)
    result = described_result(
        locate_closed_form(edited_bulletin(bulletin, edits).unpacked(), settings), bulletin
    )
    reviewed = are_reviewed(edits, np.arange(len(result.events)))
    return replace(result, events=result.events.assign(reviewed=reviewed))


def refuse_fixed_depth(edit: EventEdit, settings: Settings) -> None:
    if edit.depth_km is not None:
        raise input_error(
            "event-method-cannot-hold",
            "event {event_id!r}: --method {method} cannot hold a fixed depth",
            event_id=edit.event_id,
            method=settings.method,
        )
