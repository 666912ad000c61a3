"""Station corrections that depend on where the source is.

A path's correction is the mean of what the refit leaves at that station for past events, weighted by the
nearness of their sources, and shrunk towards zero where they are few. How near counts, how hard to shrink,
and whether to use them at all are settled by predicting each past event from the others.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from arrayloc.catalogue.history import event_means
from arrayloc.catalogue.neighbours import Averages, PathKeys, path_keys
from arrayloc.catalogue.refit import LocalRefit
from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, owners_of
from arrayloc.traveltime.corrections import CORRECTION_COLUMNS, Delays, Paths, StationCorrections
from arrayloc.traveltime.model_error import model_scale

_LENGTHS_KM = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 40.0)
_SHRINKAGES = (0.003, 0.02, 0.1, 0.5, 2.0)
# Length and shrinkage are chosen on at most the first number of past events, and judged on the second.
_MOST_TRIED, _MOST_JUDGED = 3000, 20_000
_JUDGED_AT_ONCE = 1000  # to bound the working arrays
_LEAST_GAIN = 0.02


@dataclass(frozen=True)
class AveragingRule:
    length_km: float  # at this distance between sources a past pick counts for about a third
    shrinkage: float  # a correction is shrunk by support / (support + shrinkage)
    rms_before_s: float
    rms_after_s: float
    scatter: Floats  # for each of the history's station and family keys: real error over expected

    @property
    def helps(self) -> bool:
        return self.rms_after_s < (1 - _LEAST_GAIN) * self.rms_before_s


def correction_and_unlearnt(near: Averages, curve_there_s: Floats, shrinkage: float) -> tuple[Floats, Floats]:
    """Gives too the share it was shrunk by. `curve_there_s` is the refit at the neighbours' distance."""
    unlearnt = shrinkage / (near.support + shrinkage)
    return (1 - unlearnt) * (near.residual_s - curve_there_s), unlearnt


class LocalStationCorrections(StationCorrections):
    follows_source = True

    def __init__(self, refit: LocalRefit, is_forced: bool) -> None:
        super().__init__(pd.DataFrame({"station": refit.history.station_codes}, columns=CORRECTION_COLUMNS))
        self._refit, self.rule = refit, cross_validate(refit)
        self.applies = is_forced or self.rule.helps

    def at(self, paths: Paths, station: Ints) -> Delays:
        history, order = self._refit.history, np.argsort(paths.source, kind="stable")
        source, key = paths.source[order], path_keys(station, paths.branch)[order]
        offsets = np.searchsorted(source, np.arange(len(paths.sources.latitude) + 1))
        near = history.averages(paths.sources, PathKeys(offsets, key.astype(np.int32)), self.rule.length_km)
        curves = self._refit.curves(paths.sources, source, phases.FAMILY[paths.branch[order]])
        delay_s, unlearnt = correction_and_unlearnt(near, curves.at(near.distance_km), self.rule.shrinkage)
        by_path = np.empty((3, len(order)))
        scatter = np.exp(np.log(self.rule.scatter)[np.where(near.support > 0, key, 0)] * (1 - unlearnt))
        by_path[:, order] = delay_s, unlearnt, scatter
        support = np.where((near.depth_support >= 2) & history.tells_depths, near.depth_support, np.nan)
        width_km2 = tuned.HISTORY_WIDENING * near.depth_variance_km2 + tuned.FEW_DEPTHS_KM2 / support
        width_km = np.sqrt(width_km2 + tuned.NARROWEST_DEPTH_PRIOR_KM**2)
        return Delays._make([*by_path, np.where(support > 0, near.depth_km, np.nan), width_km])


class _Prediction:
    """Some of the past events, each predicted from all the others."""

    def __init__(self, refit: LocalRefit, events: Ints) -> None:
        history = refit.history
        self.history, self.sources = history, history.sources.only(events)
        picks, self.paths = history.paths.only(events)
        self.picks = own = history.at(picks)
        self.event = owners_of(np.diff(self.paths.offsets))
        self.curves = refit.curves(self.sources, self.event, own.family)
        self.weight = own.weight / own.error_s**2
        self.refit_left_s = own.residual_s - own.ground_s - self.curves.at(own.distance_km)

    def corrected(
        self, length_km: float, shrinkages: Iterable[float]
    ) -> Iterator[tuple[float, Floats, Floats]]:
        """Each shrinkage, the residuals that its corrections leave, and the shares they were shrunk by."""
        near = self.history.averages(self.sources, self.paths, length_km)
        curve_there_s = self.curves.at(near.distance_km)
        for shrinkage in shrinkages:
            delay_s, unlearnt = correction_and_unlearnt(near, curve_there_s, shrinkage)
            yield (
                shrinkage,
                self.about_origin(self.refit_left_s + (1 - unlearnt) * self.picks.ground_s - delay_s),
                unlearnt,
            )

    def about_origin(self, residual_s: Floats) -> Floats:
        return residual_s - event_means(self.event, residual_s, self.weight)

    def squares_s2(self, residual_s: Floats) -> float:
        return float((self.weight * residual_s**2).sum())


def cross_validate(refit: LocalRefit) -> AveragingRule:
    history = refit.history

    def sample(most_events: int) -> Ints:
        return np.arange(0, len(history.folds), math.ceil(len(history.folds) / most_events))

    trial = _Prediction(refit, sample(_MOST_TRIED))
    _, length_km, shrinkage = min(
        (trial.squares_s2(left_s), length_km, shrinkage)
        for length_km in _LENGTHS_KM
        for shrinkage, left_s, _ in trial.corrected(length_km, _SHRINKAGES)
    )
    del trial

    def judged(events: Ints) -> tuple[np.ndarray, np.ndarray, list[float]]:
        """Their picks' keys and errors in sigmas; the sums of weights, and of squares before and after."""
        some = _Prediction(refit, events)
        _, left_s, unlearnt = next(some.corrected(length_km, [shrinkage]))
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
    return AveragingRule(
        length_km, shrinkage, math.sqrt(before_s2 / weight), math.sqrt(after_s2 / weight), scatter
    )
