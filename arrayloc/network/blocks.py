"""Giving each pick its station's delays through a block model."""

import numpy as np

from arrayloc.data import phases
from arrayloc.data.bulletin import Bulletin
from arrayloc.network.state import TIME, Observations
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.predictor import Predictor

# The solver knows first arrivals, and those that keep to the upper crust. Other phases keep the background's
# time.
_FIELD_PHASE = {
    **dict.fromkeys((phases.FIRST_P, phases.PB, phases.PN), phases.FIRST_P),
    **dict.fromkeys((phases.FIRST_S, phases.SB, phases.SN), phases.FIRST_S),
    phases.PG: phases.PG,
    phases.SG: phases.SG,
}


def with_block_delays(predictor: Predictor, bulletin: Bulletin, work: Observations) -> Predictor:
    """Tables that hold the fields these picks need, to which the workspace's rows are pointed."""
    if not isinstance(predictor.base, BlockModel):
        return predictor

    rows = work.rows
    field_phase = np.array([_FIELD_PHASE.get(code, -1) for code in range(len(phases.NAMES))])
    # A Pg may turn out to be a first arrival, but a first arrival needs no field for Pg.
    first = np.where(np.isin(range(len(phases.NAMES)), phases.SHEAR), phases.FIRST_S, phases.FIRST_P)
    served = (rows["kind"] == TIME) & (field_phase[rows["label"]] >= 0)
    site, label = rows["site"][served], rows["label"][served]
    pairs = np.concatenate([np.column_stack([site, kinds[label]]) for kinds in (first, field_phase)])
    wanted, field = np.unique(pairs, axis=0, return_inverse=True)
    rows["first_field"][served], rows["own_field"][served] = field.reshape(2, -1)
    places = bulletin.stations[["latitude", "longitude"]].to_numpy()
    return predictor.through_blocks([(places[at, 0], places[at, 1], int(phase)) for at, phase in wanted])
