"""Corrections to the table for given sources and paths, from the history round each source."""

from functools import cached_property

import numpy as np

from arrayloc.catalogue.history import N_FOLDS, History
from arrayloc.catalogue.neighbours import PathKeys
from arrayloc.catalogue.refit import NODES_KM, CorrectionCurves, Refit, refit_at
from arrayloc.catalogue.terms import TermRule, cross_validate, model_scale, term_and_unlearnt
from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints
from arrayloc.settings.network import HistorySettings
from arrayloc.traveltime.learnt import FAMILIES, Corrections, PathQuery, Sources

# Refits are centred on a fixed lattice this fine against their radius, so that neighbours share one and no
# event's result depends on what else is in the catalogue.
_CENTRES_PER_RADIUS = 5


class Corrector:
    """The refits and station terms of one history, made as they are needed."""

    def __init__(self, history: History, settings: HistorySettings) -> None:
        self.history, self.settings = history, settings
        self._by_centre: dict[tuple[float, float], Refit | None] = {}

    def centres(self, latitude: Floats, longitude: Floats) -> Floats:
        """The lattice point nearest each place, as rows of latitude and longitude."""
        step_deg = self.settings.radius_deg / _CENTRES_PER_RADIUS
        north = np.clip(np.round(latitude / step_deg) * step_deg, -90, 90)
        east_step_deg = 360 / np.maximum(np.round(360 * np.cos(np.radians(north)) / step_deg), 1)
        return np.column_stack(
            [north, (np.round(longitude / east_step_deg) * east_step_deg + 180) % 360 - 180]
        )

    def at(self, centre: Floats | list[float]) -> Refit | None:
        key = (float(centre[0]), float(centre[1]))
        if key not in self._by_centre:
            self._by_centre[key] = refit_at(self.history, *key, self.settings)
        return self._by_centre[key]

    def applies(self, refit: Refit | None) -> bool:
        wanted = self.settings.refit
        return refit is not None and (wanted == "always" or (wanted == "auto" and refit.helps))

    @cached_property
    def term_rule(self) -> TermRule:
        return cross_validate(self.history, self._curves)

    @property
    def terms_apply(self) -> bool:
        wanted = self.settings.station_terms
        return wanted == "always" or (wanted == "auto" and self.term_rule.helps)

    def corrections(self, sources: Sources, paths: PathQuery, with_terms: bool) -> Corrections:
        curves, n_sources = self._curves(sources, paths.source, paths.family), len(sources.latitude)
        has_curve = np.bincount(paths.source, curves.curve >= 0, n_sources) > 0
        ones, unknown = np.ones(len(paths.source)), np.full(n_sources, np.nan)
        refit_only = Corrections(curves.at(paths.distance_km), ones, ones, ones, has_curve, unknown, unknown)
        if not with_terms:
            return refit_only
        rule = self.term_rule
        key = np.where((paths.station >= 0) & (paths.family >= 0), 4 * paths.station + paths.family, -1)
        offsets = np.searchsorted(paths.source, np.arange(n_sources + 1))
        near = self.history.averages(sources, PathKeys(offsets, key.astype(np.int32)), rule.length_km)
        term_s, unlearnt = term_and_unlearnt(near, curves.at(near.distance_km), rule.doubt)
        scatter = np.exp(np.log(rule.scatter)[np.where(near.support > 0, key, 0)] * (1 - unlearnt))
        has_term = np.bincount(paths.source, near.support, n_sources) > 0
        support = np.where((near.depth_support >= 2) & self.history.tells_depths, near.depth_support, np.nan)
        return Corrections(
            refit_only.learnt_s + term_s,
            unlearnt,
            scatter,
            scatter * model_scale(unlearnt),
            has_curve | has_term,
            np.where(support > 0, near.depth_km, np.nan),
            np.sqrt(
                tuned.HISTORY_WIDENING * near.depth_variance_km2
                + tuned.NARROWEST_DEPTH_PRIOR_KM**2
                + tuned.FEW_DEPTHS_KM2 / support
            ),
        )

    def _curves(self, sources: Sources, source: Ints, family: Ints) -> CorrectionCurves:
        """Each path's refit, made without its source where that is in the history."""
        north, east = self.centres(sources.latitude, sources.longitude).T
        centres, centre_of = np.unique(north + 1j * east, return_inverse=True)
        refits = [None if self.settings.refit == "off" else self.at([at.real, at.imag]) for at in centres]
        applies = np.array([self.applies(refit) for refit in refits], dtype=bool)
        at_nodes_s = np.array([refit.corrections_s for refit in refits if refit and self.applies(refit)])
        twin = self.history.twins(sources)
        fold = np.where(twin >= 0, self.history.folds[twin], N_FOLDS)
        first = ((np.cumsum(applies) - 1)[centre_of] * (N_FOLDS + 1) + fold) * len(FAMILIES)
        curve = np.where(applies[centre_of][source] & (family >= 0), first[source] + family, -1)
        return CorrectionCurves(at_nodes_s.reshape(-1, len(NODES_KM)), curve)
