"""Every tuned size and prior of the errors. Sizes are one sigma; a name with no unit is a pure number.

Each group says what set it:

- "Fitted": chosen together, so that 90 % errors hold 90 % of sources, on synthetic crusts and on the
  calaveras-far, ridgecrest, gansu and hukkakero cases. No case was left out, so the coverage in
  docs/benchmarks.md is no independent check.
- "By rule": a rule of thumb. It was not fitted, but was chosen with the benchmark's cases in view.

The sizes that a user may change, such as the reading errors, are in `settings`.
"""

# A time's error is √((reading² + model²) / weight). In a bulletin of whole seconds, reading ≥ this. By rule.
WHOLE_SECOND_ERROR_S = 1.0
MENDED_ERROR_FACTOR = 2.0  # of reading, for a time that the genetic method makes of three others. By rule.

# At distance d, model = LEAST + GROWTH · (min(d, LEVEL) / 100 km)^POWER, times the factors below. Fitted.
MODEL_LEAST_S, MODEL_GROWTH_S, MODEL_POWER, MODEL_LEVEL_KM = 0.03, 0.16, 0.55, 1500.0
# A world average is worse than a region's own model, until rays dive below what differs: the factor is
# 1 + (DEEP_RAYS − d) / WORLD_FADE, kept between 1 and 2.
DEEP_RAYS_KM, WORLD_FADE_KM = 3000, 2000
MANTLE_FACTOR, DEEP_MANTLE_FACTOR = 1.5, 1.2  # Pn and Sn, short of DEEP_RAYS and beyond
DEPTH_PHASE_FACTOR = 2.0  # pP and sP
SHEAR_FACTOR, SHEAR_GROWTH_KM = 1.73, 3000  # S: FACTOR + d / GROWTH

# With a station term, model² is times NEVER_LEARNT + (1 − NEVER_LEARNT) · unlearnt. A station's own scatter
# is drawn towards the network's as if by PICKS_FOR_SCATTER picks. By rule.
NEVER_LEARNT, PICKS_FOR_SCATTER = 0.15, 8.0

# The misfit is Σ share · (ν + 1)/2 · ln(1 + u²/ν), with u = residual / (scale · error). Fitted.
STUDENT_DEGREES = 7.0
# The event's scale² = (PRIOR + Σ robust (residual / error)²) / (PRIOR + n − SPENT). By rule.
PRIOR_DEGREES, SPENT_DEGREES = 3.0, 3.5
# 1/share = 1 + Σ (r² / (r² + apart²))² over other stations, with r = SAME_PATH · (d + NEAR). By rule.
SAME_PATH, SAME_PATH_NEAR_KM = 0.08, 5

# Screening, all by rule. A new name must lower u² by its cost, and leave u² under RENAMED_FIT.
RENAME_COST, OTHER_WAVE_COST, RENAMED_FIT = 5.0, 16.0, 9
# A pick is left out if |u| > OUTLIER_SIGMAS, and it is also off by OUTLIER_READINGS reading errors.
OUTLIER_SIGMAS, OUTLIER_READINGS = 5.5, 3
WORST_SCALE = 25.0  # beyond which the picks are not of one source
COVER_LOG_ODDS = 4.0  # by which the picks must favour hills of slow cover over hills of rock

# Basins, all by rule. A basin's cost is −ln(probability), in which no pick counts as beyond WILD_SIGMAS, and
# taking every Pg as a first arrival adds AS_FIRST_COST.
WILD_SIGMAS, AS_FIRST_COST = 8.0, 2.5
# A rival at least RIVAL_ODDS as likely as the best is brought within 1/√RIVAL_ROOM of the ellipse's radius.
RIVAL_ODDS, RIVAL_ROOM = 0.1, 1.3

# The priors, all by rule. At r from the first station, p ∝ 1 / (1 + (r / network)²), where `network` is the
# stations' spread, and at least this.
LEAST_NETWORK_KM = 30.0
# At depth z, p ∝ 1 / (1 + ((z − usual) / width)²)² + SLAB_PER_KM · width / (1 + (z / SLAB_DEPTH)²).
USUAL_DEPTH_KM, USUAL_DEPTH_WIDTH_KM, SLAB_PER_KM, SLAB_DEPTH_KM = 9.0, 12.0, 0.002, 100
# With a history, width² = WIDENING · its depths' variance + NARROWEST² + FEW_DEPTHS / their support.
HISTORY_WIDENING, NARROWEST_DEPTH_PRIOR_KM, FEW_DEPTHS_KM2 = 2, 3.0, 50

# The patterns of error that paths share, all fitted. With x = (d + NEAR) over its geometric mean for the
# event, farness f = (x² − 1) / (x² + 1).
PATTERN_NEAR_KM = 10
OWN_SHARE = 0.5  # of a pick's expected variance, which it shares with no other
# A station's delay is STATION_SIZE · (STATION_LEAST + model).
STATION_SIZE, STATION_LEAST_S = 0.45, 0.05
# Layers: LAYERED_SIZE · model times 1, f and BEND · (f² − BEND_CENTRE); 1 and f again for Pn and Sn, and
# times SHEAR for S.
LAYERED_SIZE, LAYERED_BEND, LAYERED_BEND_CENTRE, LAYERED_SHEAR = 0.8, 0.3, 0.25, 0.5
# Sideways: SIZE · model · FALL^(k − 1) · cos or sin of k · azimuth for k = 1 to 4, times 1 and TREND · f. All
# are times min(d / full, 1)², where full = min(FULL_KM, FULL_MEANS · the geometric mean).
SIDEWAYS_SIZE, SIDEWAYS_FALL, SIDEWAYS_TREND = 1.25, 0.5, 2
SIDEWAYS_FULL_KM, SIDEWAYS_FULL_MEANS = 130.0, 1.75
# The logarithm of each kind's variance has a normal prior, about COUPLING times the mean of the others'.
LOG_VARIANCE, COUPLING, SIDEWAYS_COUPLING = 1.1, 0.9, 0.15
ROBUST_LOSS = 1.15  # times each variance, as robust weights make residuals look smaller than they are

# Depth's distribution is exp(−misfit / T), with T its variance over the one that the misfit implies. Its
# median takes only T^TEMPER_OF_MEDIAN, or the prior would set it. Fitted.
TEMPER_OF_MEDIAN = 0.15
# Depth is resolved if the picks alone put 90 % within this, or a third of the depth if more. By rule.
RESOLVED_DEPTH_KM = 10.0
DEPTH_TAIL_ERRORS = 1.5  # further than so many depth errors adds no more to the covariance. By rule.

# PTD's error is √(Pg's variance + Pn's + (MOHO_SHARE · Pn's model error)²) / S_PER_KM. An outlier within
# PTD_WILD_S still makes pairs. By rule.
PTD_MOHO_SHARE, PTD_S_PER_KM, PTD_WILD_S = 0.6, 0.12, 4.0
# Unless a history has corrected Pn this is added, for a Moho 2.5 km off. Each km of PTD's error adds
# PTD_ORIGIN_S_PER_KM to the origin time's. By rule.
PTD_UNCALIBRATED_KM, PTD_ORIGIN_S_PER_KM = 5.0, 0.08

# An uncalibrated array's bearings are turned by min(√(PATH² + (GROUND / aperture in km^POWER)²), MOST), as
# uneven ground matters more the smaller it is. By rule.
ARRAY_PATH_DEG, ARRAY_GROUND_DEG, ARRAY_GROUND_POWER, ARRAY_MOST_DEG = 1.5, 10, 0.7, 45.0

# Early warning. The misfit is Student's, and a trigger is false one time in fifty, anywhere in ten seconds.
# Trial depths are multiples of the usual one, about log-normal with a factor of 2. By rule.
WARNING_DEGREES, WARNING_FALSE_PER_S = 4, 0.02 / 10
WARNING_DEPTH_FACTORS = (0.15, 0.4, 0.7, 1.0, 1.4, 2.0, 3.2, 6.0)
WARNING_DEPTH_CHANCES = (0.09, 0.17, 0.20, 0.21, 0.16, 0.10, 0.055, 0.015)
WARNING_BLACKOUT = 0.003  # the chance that all silence means nothing. Chosen on ridgecrest and gansu.
# A wrong model moves the source unseen, by this share of the triggers' mean distance. Chosen on gansu.
WARNING_SHIFT_PER_KM = 0.08
