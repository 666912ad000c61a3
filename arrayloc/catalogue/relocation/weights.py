"""How far a differential time can be trusted, learnt from the residuals themselves.

For P and for S, variance V = station's factor · (A + B · doubt + C · separation²). The last term is the
model's error, which two events share less the farther apart they are. Residuals follow Student's t.

A share s of V belongs to the two paths, and is in all their other differences too. For picks that is nearly
all of it. With the redundancy weight ρ, a difference then weighs 1 / (V · (s/ρ + 1 − s)).
"""

from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.jit.compiled import jitable

DEGREES = 3.0  # the tails are heavy: picks are misread, and correlations skip cycles
_TRIED_DEGREES = np.array([1.5, 2.0, DEGREES])  # more would gain little even on normal errors
_FEWEST_TIMES = 30
# A station's factor is drawn towards 1 as if by so many independent times: the fewer, the more they differ.
_TIMES_FOR_FACTOR = (1.0, 30.0)
_LEAST_FACTOR = 0.25  # or a few stations would take all the weight, and so fit ever better
_LEAST_ERROR_S = 1e-4
MOST_LEVERAGE = 0.9


class Sample(NamedTuple):
    """Differences taken evenly from all of one kind."""

    residual_s: Floats
    is_shear: Flags
    site: Ints
    doubt: Floats
    separation_km: Floats
    redundancy_weight: Floats
    leverage: Floats  # the share of its paths' errors that the hypocentres take up
    n_for_each: float  # how many differences each one stands for


class Variances(NamedTuple):
    terms: Floats  # [P or S, A B C]
    factors: Floats  # [site, P or S]
    path_share: float  # s
    degrees: float
    # What the errors' variance is to a robust fit, over V: E[ψ²] / E[ψ']², with ψ the weighted residual.
    spread: float = 1.0
    unevenness: float = 1.0  # of the robust weights ω: E[ω²] / E[ω]²


class PathSums(NamedTuple):
    """Over each path's differences."""

    weight: Floats
    n_times: Floats
    variance_s2: Floats  # without the term in C
    pull: Floats  # ψ, with the sign that it has for this path
    squares: Floats  # ψ²


@jitable
def independence(redundancy_weight: Any, path_share: float) -> Any:
    return 1 / (path_share / redundancy_weight + 1 - path_share)


def fit_variances(sample: Sample, n_sites: int, last: Variances | None) -> Variances:
    """A few steps towards the likeliest, from the `last` that were found."""
    terms, factors, path_share = np.ones((2, 3)), np.ones((n_sites, 2)), last.path_share if last else 1.0
    degrees = last.degrees if last else DEGREES
    worth = independence(sample.redundancy_weight, path_share)
    left = 1 - sample.leverage * sample.redundancy_weight / worth  # of the variance, in the residual
    worth, u2 = worth * left * sample.n_for_each, np.empty(len(left))
    for wave in range(2):
        is_own = sample.is_shear == wave
        own = np.flatnonzero(is_own | (is_own.sum() < _FEWEST_TIMES))
        squares, site = sample.residual_s[own] ** 2 / left[own] + _LEAST_ERROR_S**2, sample.site[own]
        parts = np.array([np.ones(len(own)), sample.doubt[own], sample.separation_km[own] ** 2])
        usual = np.median(parts, axis=1) + 1e-9
        sizes = last.terms[wave] if last else 0.6 * np.median(squares) / usual
        factor = last.factors[:, wave] if last else np.ones(n_sites)
        for _ in range(6):
            variance = sizes @ parts
            ratio = squares / (variance * factor[site])
            excess, shares = (degrees + 1) * ratio / (degrees + ratio), parts * left[own] / variance
            sizes = sizes * ((shares @ excess + 1e-9) / (shares.sum(axis=1) + 1e-9)) ** 2
            # Even sound data leave each term something.
            sizes = np.maximum(sizes, 0.01 * (sizes @ usual) / np.maximum(usual, 0.01))
            excess *= worth[own] / np.average(excess, weights=worth[own])
            factor = _factors(
                factor * np.bincount(site, excess, n_sites), np.bincount(site, worth[own], n_sites)
            )
        terms[wave], factors[:, wave] = sizes, np.maximum(factor, _LEAST_FACTOR)
        u2[is_own] = (squares * left[own] / ((sizes @ parts) * factors[site, wave]))[is_own[own]]
    degrees = _likeliest_degrees(u2 / left, worth, degrees)
    robust = (degrees + 1) / (degrees + u2)
    slope = max(np.average(robust * (degrees - u2) / (degrees + u2), weights=left), 0.1)
    spread = (robust**2 * u2).sum() / left.sum() / slope**2
    return Variances(terms, factors, path_share, degrees, spread, np.mean(robust**2) / robust.mean() ** 2)


def _factors(sums: np.ndarray, n_times: np.ndarray) -> Floats:
    """A factor from n times scatters with a variance of about 4 / n. What is more than that is real."""
    logs, n = np.log(sums[n_times > 0] / n_times[n_times > 0]), n_times[n_times > 0]
    real = np.average(np.minimum(logs**2, 4) - 4 / (n + 1), weights=n)
    n_prior = np.clip(4 / max(real, 1e-3), *_TIMES_FOR_FACTOR)
    return (sums + n_prior) / (n_times + n_prior)


def _likeliest_degrees(u2: Floats, worth: Floats, last: float) -> float:
    """Each is tried with the scale that keeps the median. A few times cannot outweigh the usual value."""
    from scipy.special import betaln, stdtrit

    degrees = _TRIED_DEGREES[:, None]
    scale2 = (stdtrit(last, 0.75) / stdtrit(degrees, 0.75)) ** 2
    costs = (
        (degrees + 1) * np.log1p(u2 / scale2 / degrees)
        + np.log(degrees * scale2)
        + 2 * betaln(degrees / 2, 0.5)
    )
    return float(_TRIED_DEGREES[np.argmin(costs @ worth + 10 * np.log(_TRIED_DEGREES / DEGREES) ** 2)])


def path_share_of(sums: PathSums, leverage: Floats) -> float:
    """Two differences that have a path in common are correlated by half of what the fit leaves of s."""
    together, alone = (
        (sums.pull**2 - sums.squares).sum(),
        (np.maximum(sums.n_times - 1, 0) * sums.squares).sum(),
    )
    seen = min(max(2 * (together + 1e-9) / (alone + 1e-9), 0.0), 1.0)
    whole = seen / (1 - np.average(leverage, weights=sums.n_times))
    return float(whole / (whole + 1 - seen))
