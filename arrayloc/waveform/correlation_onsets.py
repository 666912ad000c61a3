"""Where to cut the windows: at the picks, or where there is none, at the predicted times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Floats, Ints
from arrayloc.data.bulletin import Bulletin, match_stations, time_ns, utc_times
from arrayloc.traveltime.corrections import sites_of, sources_at
from arrayloc.traveltime.predictor import Predictor
from arrayloc.waveform.correlation_windows import Onsets

_FARTHEST_KM = np.array([11_000, phases.REGIONAL_LIMIT_KM])  # for P and S
_LEAST_PICKS_FOR_A_DELAY = 3
_EVENTS_FOR_DELAYS = 1000


def first_picks(bulletin: Bulletin) -> pd.DataFrame:
    """Each event's first usable P and S at each station: event, station (a code), wave (0 or 1) and ns."""
    picks = bulletin.picks
    is_usable = (picks["reason"] == "") & picks["code"].isin(list(phases.WAVE_OF)) & picks["time"].notna()
    picks = picks.loc[is_usable, ["event", "site", "code", "time"]]
    columns = {
        "event": picks["event"].to_numpy(np.int64),
        "station": pd.Categorical(bulletin.stations["station"]).take(picks["site"].to_numpy()),
        "wave": picks["code"].isin(np.flatnonzero(phases.IS_SHEAR)).to_numpy(int),
        "ns": time_ns(picks["time"]),
    }
    return pd.DataFrame(columns).sort_values(["event", "ns"]).drop_duplicates(["event", "station", "wave"])


class ExpectedOnsets:
    """A predicted time has its station's median residual added, so that it lines up with others' picks."""

    def __init__(
        self,
        origins: pd.DataFrame,
        picks: pd.DataFrame,
        codes: Sequence[str],
        stations: pd.DataFrame,
        predictor: Predictor,
    ) -> None:
        """`origins` are indexed by the events of the `first_picks`. A station's number is that of its code.

        `stations` has several rows for one that has moved.
        """
        self._origins, self._stations, self._predictor = origins, stations, predictor
        self._codes = pd.Index(codes)
        station = self._codes.get_indexer(picks["station"])
        self._picks = picks.assign(station=station)[station >= 0].set_index("event")
        some = origins.index.to_numpy()[:: len(origins) // _EVENTS_FOR_DELAYS + 1]
        sites = self._sites(some)
        residuals_s = self._picked_s(some) - self._predicted_s(some, sites)
        by_site = pd.DataFrame(residuals_s.reshape(-1, 2)).groupby(sites.ravel())
        delay_s = by_site.median().where(by_site.count() >= _LEAST_PICKS_FOR_A_DELAY)
        self._delay_s = delay_s.reindex(range(len(stations))).fillna(0.0).to_numpy()

    def onsets(self, events: Ints) -> list[Onsets]:
        picked_s, sites = self._picked_s(events), self._sites(events)
        expected_s = self._predicted_s(events, sites) + self._delay_s[sites]
        after_s = np.where(np.isnan(picked_s), expected_s, picked_s)
        stations = [np.flatnonzero(np.isfinite(own).any(axis=1)) for own in after_s]
        origin_ns = time_ns(self._origins["time"].loc[events]).tolist()
        return [
            Onsets(event, ns, reached, own[reached])
            for event, ns, reached, own in zip(events.tolist(), origin_ns, stations, after_s, strict=True)
        ]

    def _sites(self, events: Ints) -> Ints:
        """[event, station]: its row at the time of the event, or −1 if it had no position then."""
        n_codes, origin_ns = len(self._codes), time_ns(self._origins["time"].loc[events])
        station = pd.Categorical.from_codes(np.tile(np.arange(n_codes), len(events)), self._codes)
        then = pd.DataFrame({"station": station, "time": utc_times(np.repeat(origin_ns, n_codes))})
        return match_stations(then, self._stations)[0].astype(np.int64).reshape(-1, n_codes)

    def _picked_s(self, events: Ints) -> Floats:
        """[event, station, wave], after the origin."""
        picks = self._picks[self._picks.index.isin(events)]
        row, origin_ns = pd.Index(events).get_indexer(picks.index), time_ns(self._origins["time"].loc[events])
        picked_s = np.full((len(events), len(self._codes), 2), np.nan)
        picked_s[row, picks["station"], picks["wave"]] = (picks["ns"].to_numpy() - origin_ns[row]) / NS_PER_S
        return picked_s

    def _predicted_s(self, events: Ints, sites: Ints) -> Floats:
        origins, found_s = self._origins.loc[events], np.full((*sites.shape, 2), np.nan)
        sources = sources_at(
            time_ns(origins["time"]), origins["latitude"], origins["longitude"], origins["depth_km"]
        )
        event, station = np.nonzero(sites >= 0)
        asked = sites_of(self._stations), sites[event, station, None], [phases.FIRST_P, phases.FIRST_S]
        predicted = self._predictor.predict(sources, event[:, None], *asked)
        is_near = predicted.distance_km <= np.minimum(_FARTHEST_KM, self._predictor.reach_km)
        found_s[event, station] = np.where(is_near, predicted.time_s, np.nan)
        return found_s
