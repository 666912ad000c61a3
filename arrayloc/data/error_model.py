"""Every tuned size and prior of the errors. Sizes are one sigma; a name with no unit is a pure number.

Each group says what set it:

- "Fitted": chosen together, so that 90 % errors hold 90 % of sources, on synthetic crusts and on the
  calaveras-far, ridgecrest, gansu and hukkakero cases. No case was left out in choosing these; the
  other eight cases of docs/benchmarks.md were not yet known.
- "By rule": a rule of thumb. It was not fitted, but was chosen with the benchmark's cases in view.

The sizes that a user may change, such as the reading errors, are in `settings`.
"""

import math
from typing import NamedTuple

# A time's error is √((reading² + model²) / weight). In a bulletin of whole seconds, reading ≥ this. By rule.
WHOLE_SECOND_ERROR_S = 1.0
MENDED_ERROR_FACTOR = 2.0  # of reading, for a time that the genetic method makes of three others. By rule.

# Shorter paths carry higher frequencies, and so sharper onsets. An event's size factor is min(1, its
# network's RMS radius / FULL_SIZE), or its range from S − P if that is more. The default reading errors, and
# every length here that is called NEAR, USUAL or RESOLVED, are times that factor. By rule.
FULL_SIZE_KM, LEAST_SIZE = 7.0, 0.005

# On a path of length d, model = LEAST + GROWTH · (min(d, LEVEL) / 100 km)^POWER, times the factors below.
# Fitted. It is never over MOST · d, which is a twelfth of the time. By rule.
MODEL_LEAST_S, MODEL_GROWTH_S, MODEL_POWER, MODEL_LEVEL_KM = 0.03, 0.16, 0.55, 1500.0
MODEL_MOST_S_PER_KM = 0.016
# With P alone, what all paths share goes into the origin time, so d is at most this many network radii.
WIDEST_PATH_NETWORKS = 3.0
# A world average is worse than a region's own model, until rays dive below what differs: the factor is
# 1 + (DEEP_RAYS − d) / WORLD_FADE, kept between 1 and 2.
DEEP_RAYS_KM, WORLD_FADE_KM = 3000.0, 2000.0
MANTLE_FACTOR, DEEP_MANTLE_FACTOR = 1.5, 1.2  # Pn and Sn, short of DEEP_RAYS and beyond
DEPTH_PHASE_FACTOR = 2.0  # pP and sP
SHEAR_FACTOR, SHEAR_GROWTH_KM = 1.73, 3000.0  # S: FACTOR + d / GROWTH

# With a station correction, model² is times NEVER_LEARNT + (1 − NEVER_LEARNT) · unlearnt. A station's own
# scatter is drawn towards the network's as if by PICKS_FOR_SCATTER picks. By rule.
NEVER_LEARNT, PICKS_FOR_SCATTER = 0.15, 8.0

# The ν of the misfit in `network.search.misfit`. Fitted.
STUDENT_DEGREES = 7.0
# The event's scale² = (PRIOR + Σ robust (residual / error)²) / (PRIOR + n − SPENT). By rule.
PRIOR_DEGREES, SPENT_DEGREES = 3.0, 3.5
# The redundancy weight: 1/w = 1 + Σ (r² / (r² + apart²))² over other stations, with
# r = SAME_PATH · (d + NEAR). By rule.
SAME_PATH, SAME_PATH_NEAR_KM = 0.08, 5.0

# Pn and Sn share the Moho and the lid over a whole sector, so for them SAME_PATH is more. As
# the gap of the crustal waves' stations closes from 180° to 120°, those fix the epicentre by themselves. It
# then grows to SURROUNDED, and all the Pn count as LID_SHARE of one pick. By rule, with gansu in view.
SAME_MANTLE_PATH, SAME_MANTLE_PATH_SURROUNDED, LID_SHARE_SURROUNDED = 0.2, 2.0, 0.2

# A bearing's or slowness's error is the scale of a Student's t with so few degrees, and takes no part in the
# event's scale. One that is WILD_BEARING off is left out, whatever its error. By rule.
ARRAY_DEGREES, WILD_BEARING_DEG = 3.0, 90.0
# The misfit takes times as independent, and so as surer than they are. To match, a bearing's w is times
# 1 + SHARED_BY_TIMES · Σ w · (model / error)² over the times · the lateral variance last found. It was
# chosen on the synthetic gaps and the Unalaska records of docs/arrays.md, with none left out.
SHARED_BY_TIMES = 0.15

# Screening, all by rule. A new name must lower u² by its cost, and leave u² under RENAMED_FIT.
RENAME_COST, OTHER_WAVE_COST, RENAMED_FIT = 5.0, 16.0, 9.0
OUTLIER_SIGMAS = 5.5  # a pick is left out if |u| is more
WORST_SCALE = 25.0  # beyond which the picks are not of one source
COVER_LOG_ODDS = 4.0  # by which the picks must favour hills of slow cover over hills of rock

# False picks, all by rule. Their share in an event has a beta distribution with these two parameters. A false
# time lies anywhere within FALSE_SPAN · (network + 10 km), which is about the time that S takes to cross.
FALSE_PRIOR, SOUND_PRIOR, FALSE_SPAN_S_PER_KM = 0.4, 6.0, 0.3
FALSE_SIGMAS = 4.5  # about where a pick becomes likelier to be false than sound
SEARCH_AGAIN_SCALE = 2.0  # a fit this much worse than expected may be the wrong basin
# A solution is `poor` beyond BAD_SCALE, or beyond BAD_RMS where the network's radius is under REGIONAL. It is
# `excellent` only within the RMS of HYPO71's quality A, times the size_factor.
BAD_SCALE, BAD_RMS_S, REGIONAL_NETWORK_KM, EXCELLENT_RMS_S = 4.0, 2.0, 1000.0, 0.15
# A solution is `good` only if a false pick is less likely than this to have put it two ellipses off.
MOST_RISK = 0.001
# A given origin is contradicted by its picks beyond so many of their 90 % errors. A wrong model can shift all
# of a region's events alike, by up to these shares of the network's radius, across and down.
CONTRADICTED_ERRORS, MODEL_SHIFT_ACROSS, MODEL_SHIFT_DOWN = 2.0, 0.1, 0.25
# A plane wave is preferred unless a near source lowers the misfit by PLANE_COST. One faster than
# TELESEISM_KM_S has left the mantle's lid.
PLANE_COST, TELESEISM_KM_S = 2.0, 9.0

# Basins, all by rule. A basin's cost is −ln(probability), to which taking every Pg as a first arrival adds
# AS_FIRST_COST. Among the genetic method's subsets no pick counts as beyond WILD_SIGMAS.
WILD_SIGMAS, AS_FIRST_COST = 8.0, 2.5
# A rival at least RIVAL_ODDS as likely as the best is brought within 1/√RIVAL_ROOM of the ellipse's radius.
RIVAL_ODDS, RIVAL_ROOM = 0.1, 1.3

# The priors, all by rule. At r from the first station, p ∝ 1 / (1 + (r / network)²), where `network` is the
# stations' spread, and at least this.
LEAST_NETWORK_KM = 30.0
# At depth z, p ∝ 1 / (1 + ((z − usual) / width)²)² + SLAB_PER_KM · width / (1 + (z / SLAB_DEPTH)²).
USUAL_DEPTH_KM, USUAL_DEPTH_WIDTH_KM, SLAB_PER_KM, SLAB_DEPTH_KM = 9.0, 12.0, 0.002, 100.0
# Above the ground that the stations suggest, by u times their relief, p is over 1 + u², up to u = HIGHEST.
# That relief counts in full from the slope STEEP.
HIGHEST_RELIEFS, STEEP_SLOPE = 4.0, 0.1
# With a history, width² = WIDENING · its depths' variance + NARROWEST² + FEW_DEPTHS / their support.
HISTORY_WIDENING, NARROWEST_DEPTH_PRIOR_KM, FEW_DEPTHS_KM2 = 2.0, 3.0, 50.0

# The patterns of error that paths share, all fitted. With x = (d + NEAR) over its geometric mean for the
# event, farness f = (x² − 1) / (x² + 1).
PATTERN_NEAR_KM = 10.0
OWN_SHARE = 0.5  # of a pick's expected variance, which it shares with no other
# A station's delay is STATION_SIZE · (min(STATION_LEAST, model) + model).
STATION_SIZE, STATION_LEAST_S = 0.45, 0.05
# Layers: LAYERED_SIZE · model times 1, f and BEND · (f² − BEND_CENTRE); 1 and f again for Pn and Sn, and
# times SHEAR for S.
LAYERED_SIZE, LAYERED_BEND, LAYERED_BEND_CENTRE, LAYERED_SHEAR = 0.8, 0.3, 0.25, 0.5
# Lateral: SIZE · model · FALL^(k − 1) · cos or sin of k · azimuth for k = 1 to 4, times 1 and TREND · f. All
# are times min(d / full, 1)², where full = min(FULL_KM, FULL_MEANS · the geometric mean).
LATERAL_SIZE, LATERAL_FALL, LATERAL_TREND = 1.25, 0.5, 2.0
LATERAL_FULL_KM, LATERAL_FULL_MEANS = 130.0, 1.75
# Far stations' residuals arise mostly beneath them, and overstate what moves the source. So the lateral
# patterns move it by at most this, in the direction in which it is best known. Chosen on the ehb and dprk
# cases, with none left out. With fewer stations than ENOUGH, their errors do not average out, and it grows.
LATERAL_MOST_KM, ENOUGH_FAR_STATIONS = 4.5, 16.0
# The logarithm of each kind's variance has a normal prior, about COUPLING times the mean of the others'.
LOG_VARIANCE, COUPLING, LATERAL_COUPLING = 1.1, 0.9, 0.15
# Its first harmonic leaves no residual, so the lateral one is never used below this. Chosen on kaikoura.
LEAST_LATERAL_LOG = -2.5
ROBUST_LOSS = 1.15  # times each variance, as robust weights make residuals look smaller than they are

# Depth's distribution is exp(−misfit / T), with T its variance over the one that the misfit implies. Its
# median takes only T^MEDIAN_RATIO_POWER, or the prior would set it; but at least the part of T that a wrong
# Moho makes, or many Pn would drag the depth. Fitted.
MEDIAN_RATIO_POWER = 0.15
# Depth is resolved if the picks alone put 90 % within this, or a third of the depth if more. By rule.
RESOLVED_DEPTH_KM = 10.0
DEPTH_TAIL_ERRORS = 1.5  # further than so many depth errors adds no more to the covariance. By rule.

# Set by tools/set_error_model.py, which also scores them with one region left out at a time.
# The part of a pattern that looks like a shift leaves no residual, however small the rest is. So the layered
# and lateral variances are never taken as under e^LEAST_LOG of their usual sizes.
LEAST_LOG = 0.5
DELAY_SIZE = 0.4  # a station's delay has a normal prior of this times the model's error
COVER_SHARE = 0.25  # of the world table's sediments: they lie in basins, and most stations are put on rock

# What a catalogue teaches, from FEWEST_EVENTS on. All by rule.
FEWEST_EVENTS = 15
PLACE_SHARE = 0.5  # events within this share of their paths' length are of one place, which may not drift
# The logarithms of the reading and model variances have normal priors of about this.
SIZE_DOUBT = 0.5
# Depths share the model's error, so in setting their prior they count as at most DEPTH_WORTH events, and its
# width stays over LEAST_WIDTH of the usual. Sources at the surface have a width of SURFACE_WIDTH of it.
DEPTH_WORTH, LEAST_WIDTH, SURFACE_WIDTH = 15.0, 0.6, 0.01
# Learnt depths share the model's error, so a depth's own error takes at least this share of the usual width.
LEAST_WIDTH_FOR_ERRORS = 0.75
# A crust from the world's table, not fitted, has this times the variances of a region's own model.
WORLD_CRUST_WIDENING = 2.0

# The prior of a fitted model, at z below the ground. By rule. ln Vp is good to DEEP + SURFACE · e^(−z / FADE)
# in the crust and to LID in the mantle. ln(Vp/Vs) is likewise, and is also off by WHOLE throughout the crust.
# Layers are correlated by the ratio of their z + 2 km. The Moho is good to a share of the crust's thickness.
FIT_VP_DEEP, FIT_VP_SURFACE, FIT_FADE_KM, FIT_VP_LID = 0.04, 0.15, 3.0, 0.015
FIT_RATIO_DEEP, FIT_RATIO_SURFACE, FIT_RATIO_WHOLE, FIT_MOHO_SHARE = 0.015, 0.08, 0.02, 0.12

# PTD's error is √(Pg's variance + Pn's + (MOHO_SHARE · Pn's model error)²) / S_PER_KM. An outlier within
# PTD_WILD_S still makes pairs. By rule.
PTD_MOHO_SHARE, PTD_S_PER_KM, PTD_WILD_S = 0.6, 0.12, 4.0
# Unless a history has corrected Pn this is added, for a Moho 2.5 km off. Each km of PTD's error adds
# PTD_ORIGIN_S_PER_KM to the origin time's. By rule.
PTD_UNCALIBRATED_KM, PTD_ORIGIN_S_PER_KM = 5.0, 0.08

# The Earth adds to the slowness vector that an uncalibrated array measures. Each component of that is a
# Student's t with 3 degrees of freedom and the scale √((GROUND / aperture in km^POWER)² + (SHARE·s·g)²) s/km.
# Dipping layers add a fixed vector, which a wide array averages out. The path turns a wave of slowness s, and
# the more the flatter it runs: g is s over that of Pn, up to that of Pg. No bearing's scale is over MOST.
# Fitted to ten real arrays by tools/set_array_errors.py.
ARRAY_GROUND_S_KM, ARRAY_GROUND_POWER, ARRAY_PATH_SHARE, ARRAY_MOST_DEG = 0.02, 0.43, 0.18, 60.0

# Early warning. The misfit is Student's, and a trigger is false one time in fifty, anywhere in ten seconds.
# Trial depths are multiples of the usual one, about log-normal with a factor of 2. By rule.
WARNING_DEGREES, WARNING_FALSE_PER_S = 4, 0.02 / 10
WARNING_DEPTH_FACTORS = (0.15, 0.4, 0.7, 1.0, 1.4, 2.0, 3.2, 6.0)
WARNING_DEPTH_CHANCES = (0.09, 0.17, 0.20, 0.21, 0.16, 0.10, 0.055, 0.015)
WARNING_BLACKOUT = 0.003  # the chance that all silence means nothing. Chosen on ridgecrest and gansu.
# A wrong model moves the source unseen, by this share of the triggers' mean distance. Chosen on gansu.
WARNING_SHIFT_PER_KM = 0.08


class Priors(NamedTuple):
    """What one event cannot tell, and a catalogue can. `catalogue.priors` learns them."""

    false_prior: float = FALSE_PRIOR
    sound_prior: float = SOUND_PRIOR
    false_span_s: float = math.inf  # if less than the usual one
    widening: float = 1.0  # of every variance
    usual_logs: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # of the variances: own, station, layered, lateral
    reading_scales: tuple[float, ...] = (1.0, 1.0)  # of the reading errors that are not stated: P, S
    model_scales: tuple[float, ...] = (1.0, 1.0)  # of the model's errors: P, S
    depth_km: float = math.nan  # the peak of the prior on depth and its width, in place of the usual ones
    depth_width_km: float = math.nan
