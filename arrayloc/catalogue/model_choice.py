"""The catalogue pass that finds the region's crust: from the world's table, and then by fitting it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.catalogue.model_fit import FARTHEST_KM, FittedEvents, LayerFit, Layers, fit_layers, layers_of
from arrayloc.catalogue.places import places_of
from arrayloc.catalogue.priors import fits_at_surface, mean_misses_s
from arrayloc.data import error_model as tuned
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.errors import input_error
from arrayloc.data.evidence import ChosenModel
from arrayloc.data.geodesy import EARTH_RADIUS_KM, displaced, unit_normals
from arrayloc.data.notes import clauses, count, note
from arrayloc.data.origins import FREE, SIGMAS_90_1D
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import locate_from_picks
from arrayloc.network.residual_tables import fitted_times
from arrayloc.settings import Settings, changed
from arrayloc.traveltime import crusts
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.model import (
    BUILT_IN_MODELS,
    FITTED,
    LID_BOTTOM_KM,
    MAX_LAYERS,
    VelocityModel,
    built_in_model,
    layered_model,
    uniform_layers,
)
from arrayloc.traveltime.predictor import Predictor
from arrayloc.traveltime.table import BaseModel

_COLUMNS = ["depth_km", "vp", "vs"]
_WIDEST_REGION_KM = 1200.0  # RMS radius of the paths; wider, they cross crusts of every kind
_SEA_FLOOR_KM = 0.1
_FEWEST_PLACES = 4  # events at one place say little more of the crust than one of them does
_LEAST_GAIN, _MUCH_WORSE = 0.01, 1.18
_CHECKED_ON_PICKS = 2500


class LocatedSample(NamedTuple):
    """The sample as one model locates it."""

    solved: LocatedBatch
    times: pd.DataFrame

    @property
    def model(self) -> VelocityModel:
        return self.solved.predictor.model

    def paths(self, is_wanted: np.ndarray | None = None) -> FittedEvents:
        solutions = self.solved.origins.solutions
        times = self.times if is_wanted is None else self.times[is_wanted[self.times["event"]]]
        return FittedEvents(times, solutions, bool((solutions["freedom"] == FREE).all()))


def model_of(chosen: ChosenModel) -> VelocityModel:
    if chosen.name in BUILT_IN_MODELS:
        return built_in_model(chosen.name)
    return layered_model(chosen.name, *chosen.layers[_COLUMNS].to_numpy().T)


def choose_model(
    sample: Bulletin,
    given: BaseModel | None,
    predictor_with: Callable[[BaseModel], Predictor],
    settings: Settings,
) -> ChosenModel:
    """Fit the model that is `given`; or with none, the better of ak135 and the crust along the paths."""
    if given is not None and (not isinstance(given, VelocityModel) or isinstance(given, BlockModel)):
        raise input_error(
            "fit-model-takes",
            "{name}: --fit-model takes layers, not blocks or a printed table",
            name=given.name,
        )

    def tried(model: VelocityModel, settings: Settings = settings) -> LocatedSample:
        return _tried(locate_from_picks(sample, predictor_with(model), settings))

    start = tried(given or built_in_model("ak135"))
    crust, ground_km = _crust_under(start)
    if crust is None:
        why = note(
            "no-one-crust",
            "{model} is used, because the ray paths do not lie within the crust of one region",
            model=start.model.name,
        )
        return _chosen(start.model, start.model, None, why)
    said = []
    if given is None:
        world, start = start, tried(crusts.crust_model(crust, ground_km))
        own_s, world_s, error_s = _compared(start, world)
        # The crust is the likelier beforehand, so it is ak135 that must prove itself.
        start = world if world_s < own_s - error_s else start
        figures = {"own_s": own_s, "world_s": world_s}
        said.append(
            note(
                "crust-compared",
                "mean residual {own_s:.3f} s with the regional crust from LITHO1.0, {world_s:.3f} s"
                " with ak135",
                **figures,
            )
        )
    best, fit, outcome = _fitted(start, ground_km, tried)
    is_at_sea = given is None and min(ground_km, crust.top_km[0]) > _SEA_FLOOR_KM
    if (
        is_at_sea
        and not start.times["is_shear"].any()
        and (settings.depth.fixed_km, settings.depth.min_km) == (None, None)
    ):
        held = changed(settings, {"depth": {"explosion": True}})
        sea = tried(crusts.crust_model(crust, ground_km, has_water=True), held)
        shots, shots_fit, shots_outcome = _fitted(sea, ground_km, lambda model: tried(model, held))
        if settings.depth.explosion or fits_at_surface(shots.times, best.times):
            said.append(
                note(
                    "shots-at-sea",
                    "the sources fit as shots at the sea's surface, so the model has a layer of water",
                )
            )
            return _chosen(
                shots.model, sea.model, shots_fit, clauses([*said, shots_outcome]), at_surface=True
            )
    return _chosen(best.model, start.model, fit, clauses([*said, outcome]))


def model_warnings(solved: LocatedBatch) -> list[str]:
    """Whether `auto` would fit much better than the model given. It is judged without building tables."""
    given = _tried(solved)
    if not isinstance(solved.predictor.base, VelocityModel) or isinstance(solved.predictor.base, BlockModel):
        return []
    crust, ground_km = _crust_under(given)
    step = len(given.times) // _CHECKED_ON_PICKS + 1
    number = np.arange(len(solved.bulletin.event_ids)) % (2 * step)
    training, withheld = given.paths(number == step), given.paths(number == 0)
    if crust is None or not len(withheld.events):
        return []
    # A model that fits as well as a region's own usually does needs no second opinion.
    usual_s = np.hypot(
        withheld.times["reading_error_s"],
        withheld.times["model_error_s"] / (1 + given.model.is_world_average),
    )
    if np.mean(np.abs(withheld.times["residual_s"]) / usual_s) < 0.45:
        return []
    other = layers_of(crusts.crust_model(crust, ground_km, given.model.has_water), ground_km)
    if 2 * len(training.events) >= tuned.FEWEST_EVENTS:
        other = fit_layers(other, training, ground_km, True, _LEAST_GAIN).layers
    own, others = (
        fit_layers(layers, withheld, ground_km, False, _LEAST_GAIN).misses
        for layers in (layers_of(given.model, ground_km), other)
    )
    is_chance = (own - others).mean() < 3 * (own - others).std() / np.sqrt(len(own))
    if is_chance or own.mean() < _MUCH_WORSE * others.mean():
        return []
    said = note(
        "model-fits-badly",
        "the model's residuals are about {percent:.0f} % larger than --model auto would leave, so depths"
        " may be wrong: leave the model out, or add --fit-model",
        percent=100 * (own.mean() / others.mean() - 1),
    )
    return [said]


def _tried(solved: LocatedBatch) -> LocatedSample:
    return LocatedSample(solved, fitted_times(solved))


def _crust_under(tried: LocatedSample) -> tuple[crusts.Crust | None, float]:
    """The mean crust along the paths, in which near stations count for most; and the depth of the ground."""
    times = tried.times[(tried.times["redundancy_weight"] > 0) & (tried.times["distance_km"] < FARTHEST_KM)]
    if len(times) < 3:
        return None, 0.0
    solutions, event = tried.solved.origins.solutions, times["event"].to_numpy()
    source = {name: solutions[name][event] for name in ("latitude", "longitude")}
    weight = (times["redundancy_weight"] / (times["distance_km"] + 50)).to_numpy()
    along = np.arange(len(times)) * 0.618 % 1  # one point of each path, evenly spread
    points = displaced(
        source["latitude"], source["longitude"], *(times[["east_km", "north_km"]].to_numpy().T * along)
    )
    spread_km = EARTH_RADIUS_KM * np.sqrt(unit_normals(*points).var(axis=0).sum())
    ground_km = round(-float(np.average(times["elevation_km"], weights=weight)), 1)
    return (crusts.mean_crust(*points, weight) if spread_km < _WIDEST_REGION_KM else None), ground_km


def _compared(one: LocatedSample, other: LocatedSample) -> tuple[float, float, float]:
    """Their mean residuals over the same picks, and the error of the difference."""
    misses_s = mean_misses_s(one.times, other.times)
    apart_s = misses_s[:, 0] - misses_s[:, 1]
    return misses_s[:, 0].mean(), misses_s[:, 1].mean(), float(apart_s.std() / np.sqrt(len(apart_s)))


def _fitted(
    start: LocatedSample, ground_km: float, tried: Callable[[VelocityModel], LocatedSample]
) -> tuple[LocatedSample, LayerFit | None, str]:
    """The fitted model if it predicts events at other places better, or else the start; and what to say."""
    every, layers, name = start.paths(), layers_of(start.model, ground_km), start.model.name
    place = np.zeros(len(start.solved.bulletin.event_ids), int)
    if len(every.events) >= tuned.FEWEST_EVENTS:
        place[every.events] = places_of(
            start.solved.origins.solutions[every.events], 0.1 * np.median(every.times["distance_km"])
        )
    if place.max() + 1 < _FEWEST_PLACES:
        return (
            start,
            None,
            note(
                "too-few-to-fit",
                "{model} is used; the events are too few, or too close together, to fit the model to them",
                model=name,
            ),
        )
    training, withheld = start.paths(place % 3 != 1), start.paths(place % 3 == 1)
    trained = fit_layers(layers, training, ground_km).layers
    before, after = (fit_layers(each, withheld, ground_km, False).misses.mean() for each in (layers, trained))
    if (gain := 1 - after / before) > _LEAST_GAIN:
        fit = fit_layers(layers, every, ground_km)
        found = tried(_with_layers(start.model, fit.layers))
        found_s, start_s, error_s = _compared(found, start)
        if found_s < start_s + error_s:  # the locator may name the picks otherwise than the fit did
            figures = {"model": name, "events": count(len(every.events), "event"), "percent": 100 * gain}
            said = note(
                "model-fitted",
                "{model} was fitted to {events}; the events that were left out as a test fit"
                " {percent:.0f} % better",
                **figures,
            )
            return found, fit, said
    said = note(
        "fit-no-better",
        "{model} is used; fitting it did not reduce the residuals of the events that were left out as a test",
        model=name,
    )
    return start, None, said


def _with_layers(model: VelocityModel, layers: Layers) -> VelocityModel:
    """Its own layers below the lid stay as they are."""
    deeper = [
        row for row in uniform_layers(model)[0] if row[0] > max(LID_BOTTOM_KM - 1, layers.top_km[-1] + 1)
    ]
    rows = np.vstack([np.column_stack(layers[:3]), np.reshape(deeper, (-1, 3))])
    return layered_model(FITTED, *rows[:MAX_LAYERS].round(3).T)


def _chosen(
    model: VelocityModel, start: VelocityModel, fit: LayerFit | None, said: str, at_surface: bool = False
) -> ChosenModel:
    layers, first = (
        pd.DataFrame(uniform_layers(each)[0], columns=_COLUMNS).round(3) for each in (model, start)
    )
    if fit is not None:
        n, errors = len(fit.layers.vp), SIGMAS_90_1D * fit.errors
        own = {
            "depth_error_km": errors[-1] * (np.arange(n) == fit.layers.moho),
            "vp_error": errors[:n] * fit.layers.vp,
            "vs_error": errors[n:-1] * fit.layers.vs,
        }
        layers = layers.join(pd.DataFrame(own))
    return ChosenModel(model.name, layers, start.name, first, said, at_surface)
