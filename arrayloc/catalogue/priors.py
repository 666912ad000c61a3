"""The catalogue pass that learns what to expect of its events: how many of their picks are false."""

from dataclasses import replace

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.error_model import Priors
from arrayloc.network.learnt import fitted_times
from arrayloc.network.passes import from_picks_alone
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor

FEWEST_EVENTS = 15


def learn_priors(sample: Bulletin, predictor: Predictor, settings: Settings) -> Priors:
    priors = predictor.priors
    for _ in range(2 if len(sample.event_ids) >= FEWEST_EVENTS else 0):
        times = fitted_times(from_picks_alone(sample, replace(predictor, priors=priors), settings))
        if not times["is_wild"].any():
            break
        # Of false picks spread evenly over a span, those that fall near the true time go unseen.
        span_s = 2 * np.quantile(times["residual_s"][times["is_wild"]].abs(), 0.75) / 0.9
        unseen = min(2 * tuned.OUTLIER_SIGMAS * times["error_s"].median() / span_s, 0.75)
        share, usual = min(times["is_wild"].mean() / (1 - unseen), 0.4), tuned.FALSE_PRIOR + tuned.SOUND_PRIOR
        if share <= tuned.FALSE_PRIOR / usual:
            break
        sureness = usual + tuned.FALSE_SURENESS * (share - tuned.FALSE_PRIOR / usual)
        priors = Priors(
            float(share * sureness),
            float((1 - share) * sureness),
            float(span_s),
            float(1 + tuned.UNSEEN_WIDENING * share * unseen),
        )
    return priors
