"""Velocity models and printed travel-time tables, from a table's cells."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.errors import input_error
from arrayloc.data.notes import about, note
from arrayloc.io.tables.block_models import block_model, has_blocks
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.headings import PRINTED_PHASES
from arrayloc.traveltime.lookup import MAX_DEPTH_KM, MAX_DISTANCE_KM, MIN_DEPTH_KM
from arrayloc.traveltime.model import DEFAULT_VP_VS, VelocityModel, layered_model
from arrayloc.traveltime.printed import PrintedTable, PrintedTime
from arrayloc.traveltime.table import BaseModel

NO_S_VELOCITIES = note("no-s-velocities", "has no S velocities, so Vp/Vs is {vp_vs}", vp_vs=DEFAULT_VP_VS)
_FASTEST_WATER_KM_S = 2.0
_DEEPEST_USUAL_TOP_KM = 0.5


def model_of(table: Table, notes: list[str]) -> BaseModel:
    """`notes` is told whatever is added to the model, or changed in it."""
    name = Path(table.source).name
    if has_blocks(table):
        return block_model(table, name, partial(_layers, notes=notes))
    return _printed_table(table, name) if "distance_km" in table.cells else _layers(table, name, notes)


def _layers(table: Table, name: str, notes: list[str]) -> VelocityModel:
    table.require("depth_km", "vp")
    depth_km = table.checked_numbers("depth_km", -10, 2500, advice=note("km-or-m", " km (is it in metres?)"))
    vp = table.checked_numbers("vp", 0.2, 14, advice=note("km-s-or-m-s", " km/s (is it in m/s?)"))
    out_of_order = depth_km.diff() <= 0
    table.refuse(
        out_of_order,
        "depth_km",
        note("not-below-row", "is not below the row before: give each layer's top, in order"),
    )
    is_liquid = table.numbers("vs")[0] == 0
    is_rock = ~(is_liquid & (vp < _FASTEST_WATER_KM_S)).cummin().to_numpy(bool)
    if not is_rock.any():
        raise input_error("model-no-solid", "{path}: the model has no solid layer", path=table.source)
    table.refuse(
        is_liquid & is_rock,
        "vs",
        note("water-below-rock", "is that of water, which can only lie on top; leave an unknown vs blank"),
    )
    table, depth_km, vp = replace(table, cells=table.cells[is_rock]), depth_km[is_rock], vp[is_rock]
    vs = table.checked_numbers("vs", 0.05, 8, required=False, advice=" km/s")
    table.refuse(vs >= vp, "vs", note("not-less-than-vp", "is not less than vp"))
    said = [about(table.source, each) for each in _changes(depth_km.iloc[0], vs, not is_rock.all())]
    notes += [each for each in said if each not in notes]
    return layered_model(name, depth_km, vp, vs)


def ocean_replaced(depth_km: float) -> str:
    return note(
        "ocean-replaced",
        "the ocean, {depth_km:g} km deep, is replaced by the rock beneath it",
        depth_km=depth_km,
    )


def _changes(top_km: float, vs: pd.Series, has_ocean: bool) -> Iterator[str]:
    if has_ocean:
        yield ocean_replaced(top_km)
    elif top_km > _DEEPEST_USUAL_TOP_KM:
        yield note(
            "model-starts-deep",
            "the first layer begins at {km:g} km, and was continued up to the stations; each"
            " depth must be a layer's top, not its bottom",
            km=top_km,
        )
    if vs.isna().all():
        yield NO_S_VELOCITIES
    elif vs.isna().any():
        yield note(
            "some-s-velocities", "Vp/Vs is {vp_vs} in the layers whose vs is blank", vp_vs=DEFAULT_VP_VS
        )


def _printed_table(table: Table, name: str) -> PrintedTable:
    """Times as a column for each phase, a column for each depth, or one to a row."""
    table.require("distance_km")
    distance_km = table.checked_numbers("distance_km", 0, MAX_DISTANCE_KM)
    if "phase" in table.cells:
        phase = table.texts("phase")
        table.refuse(
            ~phase.isin(PRINTED_PHASES),
            "phase",
            note("not-one-of", "is not one of {names}", names=", ".join(PRINTED_PHASES)),
        )
    if "depth_km" in table.cells:
        depth_km = table.checked_numbers("depth_km", MIN_DEPTH_KM, MAX_DEPTH_KM)
        if "phase" in table.cells:
            table.require("time_s")
            parts = [("time_s", phase, depth_km)]
        else:
            parts = [(column, column, depth_km) for column in PRINTED_PHASES if column in table.cells]
    else:
        table.require("phase")
        depths_km = pd.to_numeric(table.cells.columns.to_series(), errors="coerce").dropna()
        parts = [(column, phase, depth) for column, depth in depths_km.items()]
    entries = []
    for column, arrival_names, depths in parts:
        time_s = table.checked_numbers(column, 0, 3000, required=False, advice=" s")
        columns = {"phase": arrival_names, "depth": depths, "distance": distance_km, "time": time_s}
        part = pd.DataFrame(columns)
        curves = part.dropna().sort_values("distance", kind="stable").groupby(["phase", "depth"])
        falls = (curves["time"].diff() < 0) | (curves["distance"].diff() == 0)
        table.refuse(
            falls.reindex(part.index, fill_value=False),
            column,
            note("does-not-rise", "does not rise with distance"),
        )
        rows = part.dropna().to_numpy()
        entries += [PrintedTime(phases.phase_code(row[0]), *map(float, row[1:])) for row in rows]
    if len(np.unique([entry.depth_km for entry in entries])) < 2:
        raise input_error(
            "printed-table-needs-times",
            "{source}: a printed table needs times for at least two source depths",
            source=table.source,
        )
    return PrintedTable(name, tuple(sorted(entries)))
