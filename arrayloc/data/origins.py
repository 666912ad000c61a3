"""Each event's solution, its errors and its rivals."""

from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.arrays import NS_PER_S, Floats, Ints, Rows, copied
from arrayloc.data.leap_seconds import elapsed_ns, utc_ns

# An event's status.
LOCATED, TOO_FEW, TOO_FAR, TOO_DEEP, NO_FIT, NO_ORIGIN, TELESEISM = range(7)
# What a pass of the locator may change.
FREE, HOLD_DEPTH, HOLD_HYPOCENTRE = range(3)

# Radii, in sigmas, that hold 90 % of a normal distribution in one and in two dimensions.
SIGMAS_90_1D, SIGMAS_90_2D = 1.6449, 2.1460

# NaN until the pass that finds them.
LATER_FIGURES = ("ptd_depth_km", "ptd_spread_km", "ptd_pairs", "bearing_share_km", "total_error_km")
_FIELDS = [
    ("status", "i8"),
    ("freedom", "i8"),
    ("prior_depth_km", "f8"),
    ("prior_width_km", "f8"),
    ("latitude", "f8"),
    ("longitude", "f8"),
    ("depth_km", "f8"),
    ("origin_s", "f8"),
    ("scale", "f8"),  # of the residuals, against their expected errors
    ("covariance_km2", "f8", (3, 3)),  # east, north, depth
    ("depth_error_km", "f8"),
    ("time_error_s", "f8"),
    ("depth_resolved", "?"),
    ("rival_latitude", "f8"),  # another epicentre that fits about as well; NaN if there is none
    ("rival_longitude", "f8"),
    ("basins", "f8", (4, 8)),  # rival hypocentres and their costs; see network.search.basins
    ("network_km", "f8"),  # the stations' spread round the first
    ("first_km", "f8", (3,)),  # the Earth-centred place of the first station in use
    ("size_factor", "f8"),  # 1, or less for a small network; see data.error_model
    ("stations_km", "f8"),  # their mean depth
    ("widest_path_km", "f8"),  # no path has the model error of a longer one; finite for P alone
    ("ground_km", "f8"),  # the depth of the ground above the source, and how much higher it may well be
    ("relief_km", "f8"),
    ("top_km", "f8"),  # the depths between which the best fit was sought
    ("bottom_km", "f8"),
    ("false_prior", "f8"),  # this and the next four are as in error_model.Priors
    ("sound_prior", "f8"),
    ("false_span_s", "f8"),
    ("widening", "f8"),
    ("usual_logs", "f8", (4,)),
    ("found_logs", "f8", (4,)),  # the same as this event's residuals have them
    ("depth_quantiles_km", "f4", (8,)),  # each the middle of an eighth of the depth's probability
    ("error_prior_width_km", "f8"),  # the depth's error takes a prior at least this wide
    ("was_searched_again", "?"),
    ("has_second_event", "?"),  # among its picks
    ("depth_limit_km", "f8"),  # the limit that holds the depth back; NaN if none does
    ("array_weight", "f8"),  # what a bearing counts for, against a time
    ("risk", "f8"),  # the chance that a false pick has put the epicentre over two ellipses off
    ("plane_backazimuth_deg", "f8"),  # of a plane wave that fits as well; NaN if none does
    ("plane_velocity_km_s", "f8"),
    ("hills_of_rock", "?"),
    ("rms_s", "f8"),
    ("gap_deg", "f8"),
    ("secondary_gap_deg", "f8"),
    ("nearest_station_km", "f8"),
    ("meets_gt5", "?"),
    ("n_stations", "i8"),
    ("n_phases", "i8"),
    *[(name, "f8") for name in LATER_FIGURES],
    ("ptd_adopted", "?"),
]

SOLUTION = np.dtype((np.record, np.dtype(_FIELDS, align=True)))


class Origins(NamedTuple):
    solutions: Rows  # a SOLUTION for each event
    reference_ns: Ints  # `origin_s` is after this

    @property
    def located(self) -> Ints:
        return np.flatnonzero(self.solutions["status"] == LOCATED)

    @property
    def time_ns(self) -> Ints:
        after_ns = np.round(np.nan_to_num(self.solutions["origin_s"]) * NS_PER_S)
        return utc_ns(elapsed_ns(self.reference_ns) + after_ns.astype(np.int64))

    def seconds_of(self, time_ns: Ints) -> Floats:
        """A time for each event, as `origin_s` would give it."""
        return (elapsed_ns(time_ns) - elapsed_ns(self.reference_ns)) / NS_PER_S

    def copy(self) -> "Origins":
        return Origins(copied(self.solutions), self.reference_ns)


def ellipse_of(covariance_km2: Floats) -> tuple[Floats, Floats, Floats]:
    """Semi-major and semi-minor axes in km of the 90 % ellipses, and the azimuths of the major ones."""
    east, north, cross = covariance_km2[..., 0, 0], covariance_km2[..., 1, 1], covariance_km2[..., 0, 1]
    mean, half_difference = (east + north) / 2, np.hypot((north - east) / 2, cross)
    return (
        SIGMAS_90_2D * np.sqrt(mean + half_difference),
        SIGMAS_90_2D * np.sqrt(np.maximum(mean - half_difference, 0)),
        np.degrees(np.arctan2(2 * cross, north - east) / 2) % 180,
    )


def solution_columns(origins: Origins, events: Ints) -> dict[str, Any]:
    """What every stage reports of a solution, with `time` in nanoseconds."""
    solutions = origins.solutions
    major_km, minor_km, azimuth_deg = ellipse_of(solutions["covariance_km2"][events])
    plain = ("latitude", "longitude", "depth_km", "rms_s", "n_stations", "n_phases")
    return {
        "time": origins.time_ns[events],
        **{name: solutions[name][events] for name in plain},
        "ellipse_major_km": major_km,
        "ellipse_minor_km": minor_km,
        "ellipse_azimuth_deg": azimuth_deg,
        "depth_error_km": solutions["depth_error_km"][events],
    }
