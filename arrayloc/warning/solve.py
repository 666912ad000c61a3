"""One update: from the triggers so far and the present time, to a solution and its region."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Floats, Ints
from arrayloc.data.epicentres import gaps_deg
from arrayloc.data.errors import MeasurementError, measurement_error
from arrayloc.data.geodesy import displaced, distance_azimuth
from arrayloc.data.notes import note
from arrayloc.settings import Settings
from arrayloc.warning.four_station import four_station
from arrayloc.warning.health import RUNNING, Health
from arrayloc.warning.likelihood import NODES_PER_ROOT_KM, TriggerRows
from arrayloc.warning.region import Region, search
from arrayloc.warning.sites import WarningSites
from arrayloc.warning.update import Fit, Trigger, Update

FALSE_TRIGGER = note("false-trigger", "a false trigger: the others fit far better without it")
_MOST_SILENT = 16
_LEAST_RELIABLE = 0.05
_OVERDUE_SIGMAS = 2.0
_CONTRADICTION_SIGMAS = 4.0
_EDGE = 0.8  # of the search radius


@dataclass(frozen=True)
class WarningSolver:
    sites: WarningSites
    health: Health
    settings: Settings

    def solve(
        self, event_id: str, triggers: list[Trigger], heard: Collection[int], now_ns: int, method: str
    ) -> Update:
        """`triggers` are in order of onset. `heard` has their sites, and those of any already rejected."""
        stage = ("cell", "hyperbola", method)[min(len(triggers), 3) - 1]
        update = Update(event_id, now_ns, len(heard), stage)
        used = triggers[:4] if stage == "four-station" else triggers
        silent = [] if stage == "four-station" else self._silent(used, heard, now_ns, method)
        rows = np.array([*(trigger.site for trigger in used), *silent])
        # The middle one of the early stations, as the very first may be false and far away.
        early = rows[: min(len(used), 4)]
        update.centre = int(early[self.sites.apart_km(early, early).sum(axis=1).round(3).argmin()])
        seen = self._evidence(used, rows, update, method)
        try:
            region = search(self.sites.curves, seen, self.sites.radius_km)
            if region is None:
                raise measurement_error("no-place-fits", "no place fits these triggers")
            self._place(update, seen, region)
            self._compare(update, seen, rows, region, used[0].time_ns)
        except MeasurementError as error:
            status = "out-of-range" if update.status == "out-of-range" else "failed"
            return Update(event_id, now_ns, len(heard), stage, status, notes=[error.note])
        return update

    def _silent(self, triggers: list[Trigger], heard: Collection[int], now_ns: int, method: str) -> list[int]:
        """The running stations that bound the first one's cell, then those nearest to any trigger."""
        sites, own = self.sites, [trigger.site for trigger in triggers]
        near = np.unique(np.append(sites.neighbours[own], sites.bordering[own[0]]))
        near = near[self.health.reliability[near] >= (_LEAST_RELIABLE if method == "combined" else RUNNING)]
        near = near[np.argsort(sites.apart_km(near, own).min(axis=1), kind="stable")].tolist()
        bordering = [site for site in near if site in sites.bordering[own[0]]][: _MOST_SILENT // 2]
        chosen: list[int] = []
        for site in dict.fromkeys([*bordering, *near]):
            if site not in heard and sites.is_running(site, triggers[0].time_ns, now_ns):
                chosen.append(site)
                if len(chosen) == _MOST_SILENT:
                    break
        return chosen

    def _evidence(self, triggers: list[Trigger], rows: Ints, update: Update, method: str) -> TriggerRows:
        n, first_ns = len(triggers), triggers[0].time_ns
        time_s = (update.now_ns - first_ns) / NS_PER_S - self.sites.delay_s[rows]
        time_s[:n] = [(trigger.time_ns - first_ns) / NS_PER_S for trigger in triggers]
        error_s = np.full(len(rows), self.settings.location.p_error_s, dtype=float)
        error_s[:n] = [trigger.error_s for trigger in triggers]
        return TriggerRows(
            *self.sites.offsets_km(update.centre, rows),
            self.sites.height[rows],
            time_s,
            error_s,
            self.health.reliability[rows],
            n,
            method != "combined",
            tuned.WARNING_FALSE_PER_S if update.stage == "combined" else 0.0,
            float(self.sites.spacing_km[update.centre]),
            tuned.WARNING_BLACKOUT,
        )

    def _place(self, update: Update, seen: TriggerRows, region: Region) -> None:
        sites, n, fixed = self.sites, seen.n_triggers, self.settings.depth.fixed_km is not None
        update.depth_km, update.depth_error_km = region.depth_km(sites.curves.depth_km)
        resolved = n > 4 and update.depth_error_km < self.settings.warning.depth_km / 2
        update.depth_method = "fixed" if fixed else "free" if resolved else "not-resolved"
        if update.stage == "four-station":
            points_km = np.column_stack([seen.east_km, seen.north_km])
            assumed_km = float(sites.curves.depth_km[np.argmax(sites.curves.depth_chance)])
            velocity = self.settings.warning.vp_km_s or self._velocity_km_s(points_km, assumed_km)
            point_km, depth_km = four_station(points_km, seen.time_s, velocity, assumed_km, not fixed)
            depth_km = float(np.clip(depth_km, self.settings.depth.min_km, self.settings.depth.max_km))
            update.depth_error_km += abs(depth_km - update.depth_km)
            update.depth_km = depth_km
        else:
            point_km = region.centre_km()
        if fixed:
            update.depth_error_km = math.nan
        if math.hypot(*point_km) > _EDGE * sites.radius_km:
            update.status = "out-of-range"
            raise measurement_error(
                "beyond-search-radius",
                "the source lies near or beyond the search radius, {radius_km:g} km",
                radius_km=sites.radius_km,
            )
        update.status = "located" if n >= 3 else "region-only"
        centre = sites.latitude[update.centre], sites.longitude[update.centre]
        update.latitude, update.longitude = map(float, displaced(*centre, *point_km))
        update.ellipse_major_km, update.ellipse_minor_km, azimuth_deg = region.ellipse(point_km)
        # North at the epicentre is not north on the station's map.
        back_deg = distance_azimuth(update.latitude, update.longitude, *centre)[1]
        update.ellipse_azimuth_deg = float(azimuth_deg + back_deg - math.degrees(math.atan2(*point_km))) % 180
        update.cells = region.likeliest_cells()
        update.region_area_km2 = float(update.cells[:, 2] @ update.cells[:, 3])
        if (update.cells[:, 0] + update.cells[:, 2] / 2).max() > 0.999 * sites.radius_km:
            said = note(
                "region-at-radius", "the region reaches the search radius, so the source may lie beyond it"
            )
            update.notes.append(said)

    def _velocity_km_s(self, points_km: Floats, depth_km: float) -> float:
        span_km = max(np.median(np.linalg.norm(points_km[1:] - points_km[0], axis=1)), 1.0)
        distance_km = span_km * np.array([0.5, 1.5])
        time_s = self.sites.predictor.table_times(phases.FIRST_P, distance_km, depth_km).time_s
        return float(np.diff(np.hypot(distance_km, depth_km))[0] / np.diff(time_s)[0])

    def _compare(self, update: Update, seen: TriggerRows, rows: Ints, region: Region, first_ns: int) -> None:
        """The origin time, and how each trigger and each silence stands to the solution."""
        sites, n = self.sites, seen.n_triggers
        distance_km, azimuth_deg = distance_azimuth(
            update.latitude, update.longitude, sites.latitude[rows], sites.longitude[rows]
        )
        elevation_km = sites.elevation_km[rows]
        first = sites.predictor.table_times(phases.FIRST_P, distance_km, update.depth_km, elevation_km)
        node = np.minimum(NODES_PER_ROOT_KM * np.sqrt(distance_km), len(sites.curves.error_s) - 1).astype(int)
        error_s = np.hypot(seen.error_s, sites.curves.error_s[node])
        chances = region.chances_false()
        good = chances <= 0.5
        weight = good / error_s[:n] ** 2
        origin_s = float(weight @ (seen.time_s - first.time_s)[:n] / weight.sum())
        residual_s = seen.time_s - first.time_s - origin_s
        sigmas = residual_s / error_s
        update.origin_ns = first_ns + round(origin_s * NS_PER_S)
        update.time_error_s = region.time_error_s(origin_s)
        update.rms_s = math.sqrt(weight @ residual_s[:n] ** 2 / weight.sum())
        update.n_stations, update.nearest_station_km = int(good.sum()), float(distance_km[:n][good].min())
        update.gap_deg, update.secondary_gap_deg = gaps_deg(azimuth_deg[:n][good])
        update.false = dict(zip(rows[:n][~good].tolist(), chances[~good].tolist(), strict=True))
        update.overdue = rows[n:][sigmas[n:] > _OVERDUE_SIGMAS].tolist() if n >= 3 else []
        shift_km = tuned.WARNING_SHIFT_PER_KM * float(distance_km[:n][good].mean())
        update.ellipse_major_km = math.hypot(update.ellipse_major_km, shift_km)
        update.ellipse_minor_km = math.hypot(update.ellipse_minor_km, shift_km)
        weight /= weight.max()
        for i, site in enumerate(rows[:n].tolist()):
            why = "" if good[i] else FALSE_TRIGGER
            update.fits[site] = Fit(
                distance_km[i], azimuth_deg[i], first.phase[i], residual_s[i], weight[i], why
            )
        if n < 3:
            said = note("region-not-epicentre", "fewer than three triggers give a region, not an epicentre")
            update.notes.append(said)
            return
        if update.stage == "tnow" and sigmas[n:].max(initial=0) > _CONTRADICTION_SIGMAS:
            code = sites.codes[rows[n + sigmas[n:].argmax()]]
            raise measurement_error(
                "silent-station",
                "no place fits both the triggers and the silence of {station}, which has not"
                " triggered: is it running?",
                station=code,
            )
        if np.abs(sigmas[:n][good]).max() > _CONTRADICTION_SIGMAS:
            update.notes.append(note("triggers-fit-badly", "the triggers fit this epicentre badly"))
        if not update.false and chances.sum() > 0.5:
            said = note("some-trigger-false", "a trigger is probably false, but it is not clear which")
            update.notes.append(said)
        if update.gap_deg > 270:
            said = note(
                "source-to-one-side",
                "the source lies to one side of the stations, so its distance is poorly known",
            )
            update.notes.append(said)
