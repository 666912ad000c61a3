"""Velocity models and printed travel-time tables, from a table's cells."""

from pathlib import Path

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.errors import InputError
from arrayloc.io.tables.block_models import block_model, has_blocks
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.headings import PRINTED_PHASES
from arrayloc.traveltime.lookup import MAX_DEPTH_KM, MAX_DISTANCE_KM, MIN_DEPTH_KM
from arrayloc.traveltime.model import VelocityModel, layered_model
from arrayloc.traveltime.predictor import BaseModel
from arrayloc.traveltime.printed import PrintedTable, PrintedTime


def model_of(table: Table) -> BaseModel:
    name = Path(table.source).name
    if has_blocks(table):
        return block_model(table, name, _layers)
    return _printed_table(table, name) if "distance_km" in table.cells else _layers(table, name)


def _layers(table: Table, name: str) -> VelocityModel:
    table.require("depth_km", "vp")
    depth_km = table.checked_numbers("depth_km", -10, 2500, advice=" km (is it in metres?)")
    vp = table.checked_numbers("vp", 0.2, 14, advice=" km/s (is it in m/s?)")
    vs = table.checked_numbers("vs", 0.05, 8, required=False, advice=" km/s")
    out_of_order = depth_km.diff() <= 0
    table.refuse(out_of_order, "depth_km", "is not below the row before: give each layer's top, in order")
    table.refuse(vs >= vp, "vs", "is not less than vp")
    return layered_model(name, depth_km, vp, vs)


def _printed_table(table: Table, name: str) -> PrintedTable:
    """Times as a column for each phase, a column for each depth, or one to a row."""
    table.require("distance_km")
    distance_km = table.checked_numbers("distance_km", 0, MAX_DISTANCE_KM)
    if "phase" in table.cells:
        phase = table.texts("phase")
        table.refuse(~phase.isin(PRINTED_PHASES), "phase", f"is not one of {', '.join(PRINTED_PHASES)}")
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
        table.refuse(falls.reindex(part.index, fill_value=False), column, "does not rise with distance")
        rows = part.dropna().to_numpy()
        entries += [PrintedTime(phases.phase_code(row[0]), *map(float, row[1:])) for row in rows]
    if len(np.unique([entry.depth_km for entry in entries])) < 2:
        raise InputError(f"{table.source}: a printed table needs times for at least two source depths")
    return PrintedTable(name, tuple(sorted(entries)))
