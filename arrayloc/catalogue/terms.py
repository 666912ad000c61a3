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
from arrayloc.catalogue.refit import Curves
from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints, owners_of
from arrayloc.traveltime.learnt import Sources

_LENGTHS_KM = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 40.0)
_DOUBTS = (0.003, 0.02, 0.1, 0.5, 2.0)
# The length and the doubt are chosen on at most the first number of past events, and judged on the second.
_MOST_TRIED, _MOST_JUDGED = 3000, 20_000
_LEAST_GAIN = 0.02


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
    """An even sample of the past events, each predicted from all the others."""

    def __init__(
        self, history: History, most_events: int, curves_for: Callable[[Sources, Ints, Ints], Curves]
    ) -> None:
        n_events = len(history.sources.latitude)
        events = np.arange(0, n_events, math.ceil(n_events / most_events))
        self.history, self.sources = history, history.sources.only(events)
        picks, self.paths = history.picks_of(events)
        self.picks = picks
        self.event = owners_of(np.diff(self.paths.offsets))
        self.curves = curves_for(self.sources, self.event, history.family[picks])
        self.weight = history.weight[picks] / history.error_s[picks] ** 2
        self.relief_s = history.relief_s[picks]
        self.refit_left_s = (
            history.residual_s[picks] - self.relief_s - self.curves.at(history.distance_km[picks])
        )

    def with_terms(self, length_km: float, doubts: Iterable[float]) -> Iterator[tuple[float, Floats, Floats]]:
        """Each doubt, the residuals that its terms leave, and the shares that they were shrunk by."""
        near = self.history.averages(self.sources, self.paths, length_km)
        curve_there_s = self.curves.at(near.distance_km)
        for doubt in doubts:
            term_s, unlearnt = term_and_unlearnt(near, curve_there_s, doubt)
            yield (
                doubt,
                self.about_origin(self.refit_left_s + (1 - unlearnt) * self.relief_s - term_s),
                unlearnt,
            )

    def about_origin(self, residual_s: Floats) -> Floats:
        return residual_s - event_means(self.event, residual_s, self.weight)

    def rms_s(self, residual_s: Floats) -> float:
        return float(np.sqrt(np.average(residual_s**2, weights=self.weight)))


def cross_validate(history: History, curves_for: Callable[[Sources, Ints, Ints], Curves]) -> TermRule:
    """`curves_for` gives the refits for sources' paths, each made without that source."""
    trial = _Prediction(history, _MOST_TRIED, curves_for)
    _, length_km, doubt = min(
        (trial.rms_s(left_s), length_km, doubt)
        for length_km in _LENGTHS_KM
        for doubt, left_s, _ in trial.with_terms(length_km, _DOUBTS)
    )
    larger = _Prediction(history, _MOST_JUDGED, curves_for)
    _, left_s, unlearnt = next(larger.with_terms(length_km, [doubt]))

    picks = larger.picks
    expected_s = np.hypot(
        history.reading_error_s[picks], model_scale(unlearnt) * history.model_error_s[picks]
    )
    sigmas = np.abs(left_s) / expected_s * np.sqrt(history.input_weight[picks])
    typical = max(1.48 * float(np.median(sigmas)), 0.05)
    n_keys = history.paths.key.max() + 1
    key, squares = larger.paths.key, np.minimum(sigmas, 3 * typical) ** 2
    scatter = np.sqrt(
        (np.bincount(key, squares, n_keys) + tuned.PICKS_FOR_SCATTER * typical**2)
        / (np.bincount(key, minlength=n_keys) + tuned.PICKS_FOR_SCATTER)
    )
    return TermRule(
        length_km,
        doubt,
        larger.rms_s(larger.about_origin(larger.refit_left_s)),
        larger.rms_s(left_s),
        scatter,
    )
