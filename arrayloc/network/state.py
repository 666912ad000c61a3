"""The arrays that the kernels work on, with a row for each observation. They are private to `network`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import NS_PER_S, Ints, Rows, copied, owners_of, ranges_of
from arrayloc.data.origins import Origins
from arrayloc.jit.compiled import entry

# What an observation measures. Its value and errors are in seconds, degrees and s/km in turn.
TIME, BEARING, SLOWNESS = range(3)
# Whether an observation counts in the solution, or why not.
USED, NOT_SELECTED, OUTLIER, DUPLICATE, BEYOND_TABLE = range(5)
_FIELDS = [
    # Set from the input.
    *[(name, "f8") for name in ("x_km", "y_km", "z_km", "normal_x", "normal_y", "normal_z")],
    ("elevation_km", "f8"),
    ("level_share", "f8"),
    ("value", "f8"),  # times are after the event's reference
    ("reading_error", "f8"),
    ("input_weight", "f8"),
    ("pick", "i8"),
    ("site", "i4"),
    ("level", "i4"),
    ("earlier", "i4"),  # among the event's rows, the last time before this at its station; -1 if none
    ("error_is_stated", "?"),
    ("kind", "i1"),
    ("label", "i1"),  # the phase that the input names
    # Set by the passes.
    ("first_field", "i4"),  # the block model's delays for a first arrival here; -1 if there are none
    ("own_field", "i4"),  # and for the phase that the input names
    ("selected", "?"),
    ("learnt_s", "f8"),  # the sum of the learnt corrections
    ("constant_s", "f8"),  # the part that holds for any source, which comes of our own locations
    ("unlearnt", "f8"),  # 1 on a path with no station correction, falling to 0 as that becomes well known
    ("reading_scale", "f8"),  # of the reading error, as the history finds it
    ("model_scale", "f8"),  # this path's model error, against that of an uncorrected table
    # Set by the locator.
    ("expected", "i1"),  # the phase that it is taken as unless another fits much better
    ("phase", "i1"),  # the phase that it is taken as, which may be "the first arrival"
    ("branch", "i1"),  # the branch that this comes to at the solution
    ("use", "i1"),
    ("correction_s", "f8"),  # all that is added to the table's time
    ("block_s", "f8"),  # the block model's part of that
    ("relief_s", "f8"),  # the change if the hill under the station is rock
    ("distance_km", "f8"),
    ("to_east", "f8"),  # unit vector from the source towards the station
    ("to_north", "f8"),
    ("residual", "f8"),  # observed less predicted; the origin time is not taken off
    *[(name, "f8") for name in ("per_east_km", "per_north_km", "per_depth_km")],
    ("model_error", "f8"),
    ("error", "f8"),  # reading and model together, before the event's own scale
    ("redundancy_weight", "f8"),  # of one independent observation; 0 unless used
    ("weight", "f8"),  # in a least-squares step: share and robustness over error squared
]
OBSERVATION = np.dtype((np.record, np.dtype(_FIELDS, align=True)))


class Limits(NamedTuple):
    """Where the search may go."""

    min_depth_km: float
    max_depth_km: float
    below_ground: bool  # also keep the source under the nearest stations
    radius_km: float
    reach_km: float  # of the tables
    judge_relief: bool
    at_ground: bool  # a depth that is held follows the ground


@dataclass(frozen=True)
class Observations:
    """Event i has the observations from offsets[i] to offsets[i + 1], in order of time."""

    rows: Rows
    offsets: Ints
    reference_ns: Ints
    solutions: Rows

    @cached_property
    def event_of_row(self) -> Ints:
        return owners_of(np.diff(self.offsets))

    @property
    def origins(self) -> Origins:
        return Origins(self.solutions, self.reference_ns)

    @property
    def located(self) -> Ints:
        return self.origins.located

    def rows_of(self, event: int) -> Rows:
        return self.rows[self.offsets[event] : self.offsets[event + 1]]

    def copy(self) -> "Observations":
        return replace(self, rows=copied(self.rows), solutions=copied(self.solutions))

    def take(self, events: Ints) -> "Observations":
        """A copy of these events, which may repeat."""
        offsets = np.append(0, np.cumsum(np.diff(self.offsets)[events]))
        rows = self.rows.take(self.rows_in(events))  # as indexing would, but not field by field
        return Observations(rows, offsets, self.reference_ns[events], self.solutions[events])

    def joined(self, more: "Observations") -> "Observations":
        """These events with further observations of them, after their own."""
        added = more.rows.copy()
        later_s = (more.reference_ns - self.reference_ns)[more.event_of_row] / NS_PER_S
        added["value"] += np.where(added["kind"] == TIME, later_s, 0)
        order = np.argsort(np.append(self.event_of_row, more.event_of_row), kind="stable")
        rows = np.concatenate([self.rows, added], dtype=OBSERVATION)[order]
        link_stations(rows, self.offsets + more.offsets)
        return replace(self, rows=rows, offsets=self.offsets + more.offsets)

    def rows_in(self, events: Ints) -> Ints:
        """Indices of these events' observations."""
        return ranges_of(self.offsets, events)


@entry
def link_stations(rows: Rows, offsets: Ints) -> None:
    """Set each observation's `earlier`."""
    n_sites = 0
    for row in rows:
        n_sites = max(n_sites, row.site + 1)
    last = np.full(n_sites, -1)
    for event in range(len(offsets) - 1):
        for at in range(offsets[event], offsets[event + 1]):
            row = rows[at]
            row.earlier = max(last[row.site] - offsets[event], -1)
            if row.kind == TIME:
                last[row.site] = at
