"""Station terms that depend on where the source is.

A path's term is the mean of what the refit leaves at that station for past events, weighted by the nearness
of their sources, and shrunk towards zero where they are few. How near counts, how hard to shrink, and whether
to use terms at all are settled by predicting each past event from the others.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from arrayloc.catalogue.history import History, event_means
from arrayloc.catalogue.neighbours import Averages
from arrayloc.catalogue.refit import CorrectionCurves
from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints, owners_of
from arrayloc.traveltime.learnt import Sources

_LENGTHS_KM = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 40.0)
_DOUBTS = (0.003, 0.02, 0.1, 0.5, 2.0)
# The length and the doubt are chosen on at most the first number of past events, and judged on the second.
_MOST_TRIED, _MOST_JUDGED = 3000, 20_000
_JUDGED_AT_ONCE = 1000  # to bound the working arrays
_LEAST_GAIN = 0.02
# Gives the refits for sources' paths, each made without that source.
_CurvesFor = Callable[[Sources, Ints, Ints], CorrectionCurves]


@dataclass(frozen=True)
class TermRule:
    length_km: float  # at this distance between sources a past pick counts for about a third
    doubt: float  # a term is shrunk by support / (support + doubt)
    rms_before_s: float
    rms_after_s: float
    scatter: Floats  # for each of the history's station and family keys: real error over expected

    @property
    def helps(self) -> bool:
        return self.rms_after_s < (1 - _LEAST_GAIN) * self.rms_before_s


def term_and_unlearnt(near: Averages, curve_there_s: Floats, doubt: float) -> tuple[Floats, Floats]:
    """The term, and the share it was shrunk by. `curve_there_s` is the refit at the neighbours' distance."""
    unlearnt = doubt / (near.support + doubt)
    return (1 - unlearnt) * (near.residual_s - curve_there_s), unlearnt


def model_scale(unlearnt: Floats) -> Floats:
    return np.sqrt(tuned.NEVER_LEARNT + (1 - tuned.NEVER_LEARNT) * unlearnt)


class _Prediction:
    """Some of the past events, each predicted from all the others."""

    def __init__(self, history: History, events: Ints, curves_for: _CurvesFor) -> None:
        self.history, self.sources = history, history.sources.only(events)
        picks, self.paths = history.paths.only(events)
        self.picks = own = history.at(picks)
        self.event = owners_of(np.diff(self.paths.offsets))
        self.curves = curves_for(self.sources, self.event, own.family)
        self.weight = own.weight / own.error_s**2
        self.refit_left_s = own.residual_s - own.relief_s - self.curves.at(own.distance_km)

    def with_terms(self, length_km: float, doubts: Iterable[float]) -> Iterator[tuple[float, Floats, Floats]]:
        """Each doubt, the residuals that its terms leave, and the shares that they were shrunk by."""
        near = self.history.averages(self.sources, self.paths, length_km)
        curve_there_s = self.curves.at(near.distance_km)
        for doubt in doubts:
            term_s, unlearnt = term_and_unlearnt(near, curve_there_s, doubt)
            yield (
                doubt,
                self.about_origin(self.refit_left_s + (1 - unlearnt) * self.picks.relief_s - term_s),
                unlearnt,
            )

    def about_origin(self, residual_s: Floats) -> Floats:
        return residual_s - event_means(self.event, residual_s, self.weight)

    def squares_s2(self, residual_s: Floats) -> float:
        return float((self.weight * residual_s**2).sum())


def cross_validate(history: History, curves_for: _CurvesFor) -> TermRule:
    def sample(most_events: int) -> Ints:
        return np.arange(0, len(history.folds), math.ceil(len(history.folds) / most_events))

    trial = _Prediction(history, sample(_MOST_TRIED), curves_for)
    _, length_km, doubt = min(
        (trial.squares_s2(left_s), length_km, doubt)
        for length_km in _LENGTHS_KM
        for doubt, left_s, _ in trial.with_terms(length_km, _DOUBTS)
    )
    del trial

    def judged(events: Ints) -> tuple[np.ndarray, np.ndarray, list[float]]:
        """Their picks' keys and errors in sigmas; the sums of weights, and of squares before and after."""
        some = _Prediction(history, events, curves_for)
        _, left_s, unlearnt = next(some.with_terms(length_km, [doubt]))
        expected_s = np.hypot(some.picks.reading_error_s, model_scale(unlearnt) * some.picks.model_error_s)
        sums = [some.weight.sum(), *map(some.squares_s2, (some.about_origin(some.refit_left_s), left_s))]
        sigmas = np.abs(left_s) / expected_s * np.sqrt(some.picks.input_weight)
        return some.paths.key, sigmas.astype(np.float32), sums

    events = sample(_MOST_JUDGED)
    parts = np.array_split(events, math.ceil(len(events) / _JUDGED_AT_ONCE))
    keys, each_sigmas, sums = zip(*map(judged, parts), strict=True)
    key, sigmas = np.concatenate(keys), np.concatenate(each_sigmas)
    weight, before_s2, after_s2 = np.sum(sums, axis=0)
    typical = max(1.48 * float(np.median(sigmas)), 0.05)
    n_keys = history.paths.key.max() + 1
    squares = np.minimum(sigmas, 3 * typical) ** 2
    scatter = np.sqrt(
        (np.bincount(key, squares, n_keys) + tuned.PICKS_FOR_SCATTER * typical**2)
        / (np.bincount(key, minlength=n_keys) + tuned.PICKS_FOR_SCATTER)
    )
    return TermRule(length_km, doubt, math.sqrt(before_s2 / weight), math.sqrt(after_s2 / weight), scatter)
