"""The event pass that joins the two methods: what the arrays measure moves the network's locations."""

from functools import partial

import numpy as np

from arrayloc.array import passes as arrays
from arrayloc.array.correction import BearingUse
from arrayloc.array.history import ArrayHistory
from arrayloc.data.arrays import Ints
from arrayloc.data.findings import Findings
from arrayloc.data.readings import RecordSource
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import moved_to, with_array_picks
from arrayloc.settings import Settings


def use_arrays(
    before: LocatedBatch,
    records: RecordSource | None,
    history: ArrayHistory | None,
    settings: Settings,
    shown: Ints,
) -> tuple[LocatedBatch, Findings]:
    if not settings.array.elements or records is None:
        return before, arrays.NO_ARRAY
    solved, bulletin, mode = before, before.bulletin, settings.array.correction
    measure = partial(arrays.measure_arrays, bulletin, before.predictor, records, settings, shown)
    measured = measure(before.origins)
    biases = arrays.calibrations(measured.arrivals, bulletin, before.origins, history, settings)
    uses = [arrays.SWITCHED_OFF] * len(biases)
    if biases and mode == "rotate":
        origins, uses = arrays.rotated_origins(measured.arrivals, biases, before.origins)
        moved = np.unique([each.event for each, use in zip(measured.arrivals, uses, strict=True) if use.used])
        solved = moved_to(before, origins, moved, settings)
    elif biases and mode == "weighted":
        # The second time, S can be sought where the first location was poor, and the bias is that of the new.
        for is_again in (False, True):
            if is_again:
                measured = measure(solved.origins, measured)
                biases = arrays.calibrations(measured.arrivals, bulletin, solved.origins, history, settings)
            picks = arrays.array_picks(measured.arrivals, biases, bulletin)
            solved, is_used = with_array_picks(before, picks, settings)
        uses = [BearingUse(True) if used else arrays.LEFT_OUT for used in is_used]
    steps = before.origins, solved.origins
    return solved, arrays.array_findings(measured, biases, uses, steps, bulletin, before.predictor, shown)
