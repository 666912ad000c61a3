"""Station corrections that hold for any source, as a catalogue shows them by itself.

Events are recorded by different stations, so delays at the stations scatter them. But delays that look like
a shift of all the events cannot be told from one, and if left free they let a cluster drift by kilometres.
So they are fitted under the condition that the events of each place, on average, stay where they were.
"""

import numpy as np
import pandas as pd

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints
from arrayloc.traveltime.corrections import CORRECTION_COLUMNS

_LEAST_GAIN = 0.05
_MOST_DELAYS = 1000


def hypocentre_slopes(times: pd.DataFrame) -> tuple[np.ndarray, Floats, Floats]:
    """Each time's event; its slopes against east, north, depth and origin time; and each event's (GᵀWG)⁻¹."""
    event = np.unique(times["event"], return_inverse=True)[1]
    slopes = times[["per_east_km", "per_north_km", "per_depth_km"]].assign(origin=1.0).to_numpy()
    normal = np.tile(np.diag([1e-4, 1e-4, tuned.USUAL_DEPTH_WIDTH_KM**-2, 1e-6]), (event.max() + 1, 1, 1))
    np.add.at(normal, event, (slopes * times[["weight"]].to_numpy())[:, :, None] * slopes[:, None])
    return event, slopes, np.linalg.inv(normal)


def fit_corrections(
    times: pd.DataFrame, place: Ints, drift_km: Floats, stations: pd.DataFrame
) -> pd.DataFrame | None:
    """CORRECTION_COLUMNS; None unless those from half of the events predict the other half better.

    `times` are as `fitted_times` gives them. `drift_km` is how far the delays that they already have moved
    each event, to the east, to the north and down.
    """
    event, slopes, inverse = hypocentre_slopes(times)
    keys, key, counts = np.unique(
        2 * times["site"] + times["is_shear"], return_inverse=True, return_counts=True
    )
    chosen = np.argsort(-counts, kind="stable")[: min((counts > 1).sum(), _MOST_DELAYS)]
    if not len(chosen):
        return None
    weight, delay_s = times["weight"].to_numpy(), times["constant_s"].to_numpy()
    raw_s, n_events = times["residual_s"].to_numpy() + delay_s, len(inverse)
    weighted = slopes * weight[:, None]
    cross, pull, applied = (
        np.zeros((n_events, 4, len(keys))),
        np.zeros((n_events, 4)),
        np.zeros((n_events, 4)),
    )
    np.add.at(cross.swapaxes(1, 2), (event, key), weighted)
    np.add.at(pull, event, weighted * raw_s[:, None])
    np.add.at(applied, event, weighted * delay_s[:, None])
    cross = cross[:, :, chosen]
    follows = inverse @ cross  # a delay moves each event back by this
    size_s = tuned.DELAY_SIZE * (np.bincount(key, times["model_error_s"]) / counts)[chosen]

    def equations(is_in: np.ndarray) -> tuple[Floats, Floats]:
        own, flat = weight * is_in[event], follows[is_in].reshape(-1, len(chosen))
        normal = np.diag(np.bincount(key, own)[chosen]) - flat.T @ cross[is_in].reshape(flat.shape)
        return normal, np.bincount(key, own * raw_s)[chosen] - flat.T @ pull[is_in].ravel()

    # What delays rightly undo in n events averages out, so the more there are, the less their mean may move.
    sigma_km, own_km = np.sqrt(inverse[:, [0, 1, 2], [0, 1, 2]]), (inverse @ applied[:, :, None])[:, :3, 0]
    worth = (
        np.eye(place.max() + 1)[place][:, :, None] / np.hypot(sigma_km, np.median(sigma_km, axis=0))[:, None]
    )
    moves = np.einsum("epi,eik->pik", worth, follows[:, :3], optimize=True).reshape(-1, len(chosen))
    wanted = np.einsum("epi,ei->pi", worth, np.clip(drift_km + own_km, -2 * sigma_km, 2 * sigma_km)).ravel()

    def solved(normal: Floats, right: Floats) -> Floats:
        return np.linalg.solve(normal + np.diag(size_s**-2) + moves.T @ moves, right + moves.T @ wanted)

    (one, one_right), (other, other_right) = (equations(np.arange(n_events) % 2 == half) for half in (0, 1))
    tried_s = solved(one, one_right)
    misfit = (weight * raw_s**2)[event % 2 == 1].sum()
    if not 2 * tried_s @ other_right - tried_s @ other @ tried_s > _LEAST_GAIN * misfit:
        return None
    delays_s = np.zeros(2 * len(stations))
    delays_s[keys[chosen]] = solved(one + other, one_right + other_right)
    p_s, s_s = delays_s.reshape(-1, 2).round(5).T
    table = stations.assign(p_s=p_s, s_s=s_s)[list(CORRECTION_COLUMNS)]
    return table[(p_s != 0) | (s_s != 0)].reset_index(drop=True)
