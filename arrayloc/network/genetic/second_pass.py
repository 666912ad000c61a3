"""Dropping the picks that fit worst, for a second pass."""

import math

from arrayloc.data.arrays import Ints, Rows
from arrayloc.jit.compiled import entry
from arrayloc.network.search.geometry import can_locate
from arrayloc.network.state import BEYOND_TABLE, TIME, USED

# Further values of an observation's `use`.
SECOND_PASS, NOT_IN_SUBSET = BEYOND_TABLE + 1, BEYOND_TABLE + 2
# With fewer times than twice the unknowns, a residual says little about its own pick.
_FEWEST_KEPT = 8


@entry
def drop_worst(rows: Rows, offsets: Ints, solutions: Rows, events: Ints, sigmas: float) -> None:
    """Drop times beyond `sigmas` standard deviations, worst first, but none within its expected error."""
    for event in events:
        own, origin_s = rows[offsets[event] : offsets[event + 1]], solutions[event].origin_s
        count, total, squares = 0, 0.0, 0.0
        for row in own:
            if row.use == USED and row.kind == TIME:
                scaled = (row.residual - origin_s) / row.error
                count, total, squares = count + 1, total + scaled, squares + scaled**2
        mean = total / count
        limit = max(sigmas * math.sqrt(max(squares - count * mean**2, 0.0) / max(count - 1, 1)), 1.0)
        for _ in range(count - _FEWEST_KEPT):
            worst, largest = -1, limit
            for i, row in enumerate(own):
                off = abs((row.residual - origin_s) / row.error - mean)
                if row.use == USED and row.kind == TIME and off > largest:
                    worst, largest = i, off
            if worst < 0:
                break
            row = own[worst]
            row.use = SECOND_PASS
            if not can_locate(own, True):
                row.use = USED
                break
            row.redundancy_weight = row.weight = 0.0
