"""The shapes that a model's errors take across a network, each at its usual size."""

import math

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.jit.compiled import hot, inlined
from arrayloc.jit.lanes import broadcast, load, log, total
from arrayloc.network.search.linear import derivatives
from arrayloc.network.search.misfit import residual_of
from arrayloc.network.state import TIME
from arrayloc.traveltime.lookup import is_shear, route_of

# Columns: the four unknowns, the layered patterns, four harmonics of lateral patterns, and the residual.
FIRST_LAYERED, FIRST_MANTLE, FIRST_LATERAL, RESIDUAL = 4, 9, 11, 27
N_COLUMNS = 32  # the last few are empty, to fill whole lanes


@hot
def fill_columns(fit: Rows, rows: Rows, solution: Row, columns: Floats) -> None:
    """For each observation in use: its derivatives, its value in each pattern, and its residual."""
    near_km = tuned.PATTERN_NEAR_KM * solution.size_factor
    logs = shares = broadcast(0.0)
    for block in fit:
        share = load(block.redundancy_weight) * load(block.is_time)
        logs, shares = (
            logs + share * log(load(block.distance_km) + near_km),
            shares + share,
        )
    middle_km = math.exp(total(logs) / total(shares))
    for i, row in enumerate(rows):
        if row.redundancy_weight == 0:
            continue
        values, shear = columns[i], is_shear(row.branch)
        values[0], values[1], values[2], values[3] = derivatives(row)
        values[RESIDUAL] = (residual_of(row, solution.origin_s) + row.constant_s) * (row.kind == TIME)
        ratio2 = ((row.distance_km + near_km) / middle_km) ** 2
        farness = (ratio2 - 1) / (ratio2 + 1)

        # The layers: a trend with distance for every phase, another for S, another for the mantle's waves.
        size_s = tuned.LAYERED_SIZE * row.model_error
        shear_s = tuned.LAYERED_SHEAR * size_s if shear else 0.0
        mantle_s = size_s if route_of(row.branch) == phases.MANTLE else 0.0
        values[4], values[5] = size_s, size_s * farness
        values[6] = size_s * tuned.LAYERED_BEND * (farness**2 - tuned.LAYERED_BEND_CENTRE)
        values[7], values[8], values[9], values[10] = shear_s, shear_s * farness, mantle_s, mantle_s * farness

        # Lateral: smooth structure is the same on all sides of a short path, and tells only as paths part.
        full_km = min(tuned.LATERAL_FULL_KM, tuned.LATERAL_FULL_MEANS * middle_km)
        parted = min(row.distance_km / full_km, 1.0) ** 2
        cosine, sine, size_s = row.to_north, row.to_east, tuned.LATERAL_SIZE * parted * row.model_error
        trend = tuned.LATERAL_TREND * farness
        for at in range(FIRST_LATERAL, RESIDUAL, 4):
            values[at], values[at + 1] = size_s * cosine, size_s * sine
            values[at + 2], values[at + 3] = trend * values[at], trend * values[at + 1]
            cosine, sine = (
                cosine * row.to_north - sine * row.to_east,
                sine * row.to_north + cosine * row.to_east,
            )
            size_s *= tuned.LATERAL_FALL


@inlined
def station_delay_s(row: Row) -> float:
    """The usual size of the error that a time shares with its station's other picks, and with no others."""
    usual_s = min(tuned.STATION_LEAST_S * row.reading_scale, row.model_error) + row.model_error
    return tuned.STATION_SIZE * usual_s / math.sqrt(row.redundancy_weight)
