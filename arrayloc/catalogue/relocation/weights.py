"""How far a differential time can be trusted, learnt from the residuals themselves.

For P and for S, variance = station's factor · (A + B · doubt + C · separation²). The last term is the model's
error, which two events share less the farther apart they are. Residuals have Student's t distribution.
"""

from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Flags, Floats, Ints

DEGREES = 3.0  # the tails are heavy: picks are misread, and correlations skip cycles
_FEWEST_TIMES = 30
_TIMES_FOR_FACTOR = 5  # a station's factor is drawn towards 1 as if by so many times
_LEAST_FACTOR = 0.25  # or a few stations would take all the weight, and so fit ever better
_LEAST_ERROR_S = 1e-4


class Sample(NamedTuple):
    """Differences taken evenly from all of one kind."""

    residual_s: Floats
    is_shear: Flags
    site: Ints
    doubt: Floats
    separation_km: Floats


class Variances(NamedTuple):
    terms: Floats  # [P or S, A B C]
    factors: Floats  # [site, P or S]


def fit_variances(sample: Sample, n_sites: int, last: Variances | None) -> Variances:
    """A few steps towards the likeliest, from the `last` that were found."""
    terms, factors = np.ones((2, 3)), np.ones((n_sites, 2))
    for wave in range(2):
        own = np.flatnonzero(sample.is_shear == wave)
        own = own if len(own) >= _FEWEST_TIMES else np.arange(len(sample.site))
        squares, site = sample.residual_s[own] ** 2 + _LEAST_ERROR_S**2, sample.site[own]
        parts = np.array([np.ones(len(own)), sample.doubt[own], sample.separation_km[own] ** 2])
        usual = np.median(parts, axis=1) + 1e-9
        sizes = last.terms[wave] if last else 0.6 * np.median(squares) / usual
        factor = last.factors[:, wave] if last else np.ones(n_sites)
        for _ in range(4):
            variance = sizes @ parts
            u2 = squares / (variance * factor[site])
            excess, shares = (DEGREES + 1) * u2 / (DEGREES + u2), parts / variance
            sizes = sizes * ((shares @ excess + 1e-9) / (shares.sum(axis=1) + 1e-9)) ** 2
            # Even sound data leave each term something.
            sizes = np.maximum(sizes, 0.01 * (sizes @ usual) / np.maximum(usual, 0.01))
            pulled = _TIMES_FOR_FACTOR / factor
            factor = (
                factor
                * (np.bincount(site, excess / excess.mean(), n_sites) + pulled)
                / (np.bincount(site, minlength=n_sites) + _TIMES_FOR_FACTOR)
            )
        terms[wave], factors[:, wave] = sizes, np.maximum(factor, _LEAST_FACTOR)
    return Variances(terms, factors)
