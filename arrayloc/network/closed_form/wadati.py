"""The Wadati diagram: S − P = (Vp/Vs − 1)·(P − origin time), whatever the stations' positions."""

from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Flags, Floats

N_DRAWS = 400
_OUTLIER_SIGMAS = 3.5
_USUAL_RATIO_ERROR = 0.08  # one sigma, among crustal rocks
_RESOLVED_RATIO_ERROR = 0.1
_PLAUSIBLE_RATIOS = 1.3, 3.0
_PATH_RATIO_ERROR = 0.02  # of S − P, as Vp/Vs differs from path to path
_MOST_ANCHORS = 30


class PAndSTimes(NamedTuple):
    """A P and an S time for each station, from any one zero, and their errors (one sigma)."""

    p_s: Floats
    s_s: Floats
    p_error_s: Floats
    s_error_s: Floats

    @property
    def interval_s(self) -> Floats:
        return self.s_s - self.p_s

    def only(self, chosen: np.ndarray) -> "PAndSTimes":
        return PAndSTimes(*(values[chosen] for values in self))


class Wadati(NamedTuple):
    vp_vs: float
    vp_vs_error: float  # one sigma
    source: str  # of Vp/Vs: "wadati", "assumed" or "fixed"
    origin_s: float
    residual_s: Floats  # of S − P
    kept: Flags


def fit_wadati(pairs: PAndSTimes, usual_vp_vs: float, fixed: bool = False) -> Wadati:
    """The line that most stations agree on. Where they leave its slope open, the usual one is taken."""
    sigma_s = _scatter_s(pairs, usual_vp_vs)
    off = np.abs(_consensus_residuals_s(pairs, sigma_s, usual_vp_vs - 1, fixed)) / sigma_s
    kept = off <= _OUTLIER_SIGMAS * (max(1, 1.48 * np.median(off)) if len(off) >= 8 else 1)
    p_s, interval_s, weight = pairs.p_s[kept], pairs.interval_s[kept], sigma_s[kept] ** -2
    slope, error, source = usual_vp_vs - 1, _USUAL_RATIO_ERROR, "assumed"
    from_mean_s = p_s - np.average(p_s, weights=weight)
    leverage = np.sum(weight * from_mean_s**2)
    if fixed:
        error, source = 0.0, "fixed"
    elif len(p_s) >= 3 and leverage > 0:
        found = float(_slope(p_s, interval_s, weight))
        left_s = interval_s - np.average(interval_s, weights=weight) - found * from_mean_s
        found_error = error_scale(np.sum(weight * left_s**2), len(p_s) - 2) / np.sqrt(leverage)
        telling = found_error <= _RESOLVED_RATIO_ERROR or abs(found - slope) > 3 * found_error
        if telling and _PLAUSIBLE_RATIOS[0] <= found + 1 <= _PLAUSIBLE_RATIOS[1]:
            slope, error, source = found, found_error, "wadati"
    origin_s = float(np.average(p_s - interval_s / slope, weights=weight))
    residual_s = pairs.interval_s - slope * (pairs.p_s - origin_s)
    return Wadati(slope + 1, error, source, origin_s, residual_s, kept)


def error_scale(chi2: float, degrees: int) -> float:
    """Actual over stated errors. The stated ones count as four degrees of freedom: few picks say little."""
    return float(np.sqrt((4 + chi2) / (4 + max(degrees, 0))))


def random_draws(
    pairs: PAndSTimes, line: Wadati, path_error: float, scale: float, random: np.random.Generator
) -> tuple[Floats, Floats, Floats, Floats]:
    """P, S, Vp/Vs and the origin time as they might equally have come out: a row for each draw."""
    p_noise, s_noise, path = scale * random.standard_normal((3, N_DRAWS, len(pairs.p_s)))
    travel_s = pairs.interval_s / (line.vp_vs - 1)
    p_s = pairs.p_s + p_noise * pairs.p_error_s + path * path_error * travel_s
    s_s = pairs.s_s + s_noise * pairs.s_error_s + path * path_error * travel_s * line.vp_vs
    weight = _scatter_s(pairs, line.vp_vs) ** -2
    slope = np.maximum(line.vp_vs - 1 + line.vp_vs_error * random.standard_normal((N_DRAWS, 1)), 0.15)
    return p_s, s_s, slope + 1, np.average(p_s - (s_s - p_s) / slope, axis=1, weights=weight)


def _scatter_s(pairs: PAndSTimes, vp_vs: float) -> Floats:
    reading_s2 = pairs.s_error_s**2 + (vp_vs * pairs.p_error_s) ** 2
    return np.sqrt(reading_s2 + (_PATH_RATIO_ERROR * pairs.interval_s) ** 2)


def _slope(p_s: Floats, interval_s: Floats, weight: Floats) -> float:
    from_mean_s = p_s - np.average(p_s, weights=weight)
    return np.sum(weight * from_mean_s * interval_s) / np.sum(weight * from_mean_s**2)


def _consensus_residuals_s(pairs: PAndSTimes, sigma_s: Floats, usual_slope: float, fixed: bool) -> Floats:
    """From the best of the lines through two stations, or through one at the usual slope.

    A wrong P lies far out along the axis, where it would draw a least-squares or an L1 line to itself.
    """
    p_s, interval_s = pairs.p_s, pairs.interval_s
    anchors = np.argsort(p_s)[:: 1 + len(p_s) // _MOST_ANCHORS]
    one, other = (each.ravel() for each in np.meshgrid(anchors, anchors))
    apart_s = p_s[one] - p_s[other]
    slope = np.full(len(one), usual_slope)
    if not fixed:
        np.divide(interval_s[one] - interval_s[other], apart_s, out=slope, where=apart_s != 0)
        slope = np.clip(slope, _PLAUSIBLE_RATIOS[0] - 1, _PLAUSIBLE_RATIOS[1] - 1)
    residual_s = interval_s - interval_s[one, None] - slope[:, None] * (p_s - p_s[one, None])
    cost = np.minimum((residual_s / sigma_s) ** 2, _OUTLIER_SIGMAS**2).sum(axis=1)
    return residual_s[np.argmin(cost + np.minimum(((slope - usual_slope) / 0.15) ** 2, 9))]
