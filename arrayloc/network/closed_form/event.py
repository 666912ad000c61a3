"""One event by Inglada's method or the four-sensor one: its solution, its errors and what to say of it."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.epicentres import gaps_deg
from arrayloc.data.evidence import EventDetail, VelocityScan, WadatiDiagram
from arrayloc.data.notes import clauses, count, listed, note
from arrayloc.data.origins import SIGMAS_90_1D
from arrayloc.network.closed_form.inglada import (
    NoSolutionError,
    SphereFit,
    distances_km,
    interval_errors,
    locate_inglada,
    no_solution,
    with_layering,
)
from arrayloc.network.closed_form.pairs import LocalAxes
from arrayloc.network.closed_form.spheres import groups_of_four, locate_spheres
from arrayloc.network.closed_form.wadati import PAndSTimes, Wadati, fit_wadati
from arrayloc.network.quality import GOOD, common_faults
from arrayloc.settings import Settings
from arrayloc.traveltime.model import DEFAULT_VP_VS

USUAL_VP_VS = {"inglada": DEFAULT_VP_VS, "spheres": 1.7}
_FEWEST_STATIONS = {"inglada": 3, "spheres": 4}
_SOLVERS = {"inglada": locate_inglada, "spheres": locate_spheres}
_WILD_SIGMAS = 4


@dataclass
class EventSolver:
    stations: pd.DataFrame  # a row for each pair
    pairs: PAndSTimes
    settings: Settings
    row: dict[str, Any] = field(default_factory=dict)  # of events.csv, with `origin_s` on the pairs' clock
    notes: list[str] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)  # by pair, why it is an outlier
    paths: dict[str, Floats] = field(default_factory=dict)  # for each pair; empty if there is no solution
    detail: EventDetail = field(default_factory=EventDetail)

    def solve(self) -> None:
        try:
            self._locate()
        except NoSolutionError as error:
            self.notes.insert(0, error.note)
        names = self.stations["station"].to_numpy()
        named = [
            note("station-left-out", "station {station} ({why})", station=names[pair], why=why)
            for pair, why in self.left_out.items()
        ]
        if named:
            self.notes.append(note("left-out", "left out: {what}", what=listed(named)))
        self.row |= {"status": "located" if self.paths else "failed", "note": clauses(self.notes)}

    def _locate(self) -> None:
        method, n_pairs = self.settings.method, len(self.stations)
        needed = _FEWEST_STATIONS[method]
        if n_pairs < needed:
            raise no_solution(
                "too-few-pairs",
                "too few picks: P and S at {stations}, where {needed} are needed",
                stations=count(n_pairs, "station"),
                needed=needed,
            )
        line = self._wadati()
        used = np.flatnonzero(line.kept)
        if len(used) < needed or 2 * len(used) <= n_pairs:
            raise no_solution(
                "no-wadati-line",
                "only {n} of {n_all} stations agree on a straight line in the Wadati diagram: check"
                " the picks",
                n=len(used),
                n_all=n_pairs,
            )
        self.row |= {"vp_vs": line.vp_vs, "vp_vs_method": line.source, "origin_s": line.origin_s}
        self.row["vp_vs_error"] = np.nan if line.source == "fixed" else SIGMAS_90_1D * line.vp_vs_error
        if "x_km" not in self.stations and self.stations["latitude"].isna().any():
            found = note("wadati-vp-vs", "the Wadati diagram gives Vp/Vs {vp_vs:.2f}", vp_vs=line.vp_vs)
            unplaced = note(
                "no-coordinates", "the stations have no coordinates, so give them with --stations"
            )
            raise NoSolutionError(clauses([unplaced, found if line.source == "wadati" else ""]))
        frame = LocalAxes.round(self.stations.iloc[used])
        points_km = frame.points_km(self.stations)
        fix, used = self._fix(points_km, used, line)
        self._describe(frame, points_km, used, line, fix)
        if method == "spheres":
            self._compare_groups(frame, points_km, used, line, fix)
        self.row["quality"], self.row["quality_reason"] = self._grade(fix)

    def _wadati(self) -> Wadati:
        given = self.settings.closed_form.vp_vs
        line = fit_wadati(self.pairs, given or USUAL_VP_VS[self.settings.method], fixed=given is not None)
        for pair in np.flatnonzero(~line.kept).tolist():
            self.left_out[pair] = note(
                "off-wadati-line", "S − P is {s:+.1f} s off the Wadati line", s=line.residual_s[pair]
            )
        points = {"p_s": self.pairs.p_s - line.origin_s, "s_minus_p_s": self.pairs.interval_s}
        table = pd.DataFrame({"station": self.stations["station"].to_numpy(), **points, "used": line.kept})
        self.detail.wadati = WadatiDiagram(table, line.vp_vs, line.source)
        return line

    def _fix(self, points_km: Floats, used: Ints, line: Wadati) -> tuple[SphereFit, Ints]:
        """Without a station whose range cannot be right, where enough others show which it is."""

        def solved(these: Ints) -> SphereFit:
            solver = _SOLVERS[self.settings.method]
            return solver(points_km[these], self.pairs.only(these), line, self.settings.closed_form)

        while len(used) >= _FEWEST_STATIONS[self.settings.method] + 3:
            try:
                fix = solved(used)
                misses, scale = np.abs(fix.misses), fix.scale
            except NoSolutionError:  # perhaps for one station's fault, of which the farthest do most harm
                misses, scale = _WILD_SIGMAS + distances_km(points_km[used], np.median(points_km, axis=0)), 3
            else:
                if misses.max() <= _WILD_SIGMAS:
                    return fix, used
            scales = {}
            for suspect in used[np.argsort(-misses)[:8]].tolist():
                with suppress(NoSolutionError):
                    scales[suspect] = solved(used[used != suspect]).scale
            if not scales or min(scales.values()) > 0.7 * scale:
                break
            wild = min(scales, key=scales.__getitem__)
            used = used[used != wild]
            self.left_out[wild] = note(
                "range-unfit",
                "its distance from S − P does not agree with the other stations, so check its position",
            )
        return solved(used), used

    def _describe(
        self, frame: LocalAxes, points_km: Floats, used: Ints, line: Wadati, fix: SphereFit
    ) -> None:
        place, vs_km_s = frame.place(fix.point_km), fix.vp_km_s / line.vp_vs
        distance_km, azimuth_deg = frame.seen_from(place, self.stations)
        slant_km = distances_km(points_km, fix.point_km)
        path_vp_km_s = slant_km * (line.vp_vs - 1) / self.pairs.interval_s * (np.nan if fix.unresolved else 1)
        weight = interval_errors(self.pairs, self.settings.closed_form)[0] ** -2
        self.paths = {
            "weight": weight / weight[used].max(),
            "distance_km": distance_km,
            "azimuth_deg": azimuth_deg,
            "residual_p": self.pairs.p_s - line.origin_s - slant_km / fix.vp_km_s,
            "residual_s": self.pairs.s_s - line.origin_s - slant_km / vs_km_s,
            "velocity_p": path_vp_km_s,
            "velocity_s": path_vp_km_s / line.vp_vs,
        }
        gap_deg, secondary_gap_deg = gaps_deg(azimuth_deg[used])
        drawn_km = with_layering(points_km[used], fix, self.settings.closed_form.layering_error_percent / 100)
        # The draws are skewed, so the error is the longer side of their central 90 %.
        depth_error_km = np.abs(np.quantile(frame.depth_km(drawn_km), [0.05, 0.95]) - place["depth_km"]).max()
        below_km = fix.point_km[2] - points_km[used, 2].mean()
        open_depth = fix.imaginary or fix.unresolved or depth_error_km >= 0.9 * below_km
        found = "found" if self.settings.method == "spheres" else "assumed"
        self.row |= place | _ellipse(fix.drawn_km[:, :2] - fix.point_km[:2])
        self.row |= {
            "rms_s": np.sqrt(np.mean([self.paths[f"residual_{wave}"][used] ** 2 for wave in "ps"])),
            "gap_deg": gap_deg,
            "secondary_gap_deg": secondary_gap_deg,
            "n_stations": len(used),
            "n_phases": 2 * len(used),
            "nearest_station_km": distance_km[used].min(),
            "depth_error_km": depth_error_km,
            "depth_method": "not-resolved" if open_depth else "free",
            "time_error_s": np.quantile(np.abs(fix.drawn_origin_s - line.origin_s), 0.9),
            "velocity_method": "not-resolved" if fix.unresolved else found,
        }
        if fix.unresolved:
            said = note(
                "velocity-unresolved",
                "velocity not resolved: {why}; the position is that for Vs {vs_km_s:.2f} km/s, and its"
                " errors span the velocities that fit",
                why=fix.unresolved,
                vs_km_s=vs_km_s,
            )
            self.notes.append(said)
        else:
            self.row |= {"vp_km_s": fix.vp_km_s, "vs_km_s": vs_km_s, "vs_error_km_s": fix.vs_error_km_s}
        if fix.imaginary:
            said = note(
                "imaginary-depth",
                "the depth is imaginary: the spheres do not quite meet, so the source is shallow or the"
                " velocity too low; it is put at the stations' level",
            )
            self.notes.append(said)

    def _compare_groups(
        self, frame: LocalAxes, points_km: Floats, used: Ints, line: Wadati, fix: SphereFit
    ) -> None:
        groups = groups_of_four(points_km[used], self.pairs.only(used), line, self.settings.closed_form)
        names = self.stations["station"].to_numpy()[used]
        table = pd.DataFrame(
            {
                "stations": [", ".join(names[group.sensors]) for group in groups],
                "vs_km_s": [group.vs_km_s for group in groups],
                "depth_km": [float(frame.depth_km(group.point_km)) for group in groups],
                "shift_km": [np.hypot(*(group.point_km - fix.point_km)[:2]) for group in groups],
            }
        )
        scan = fix.trial_vs_km_s, fix.trial_mismatch_km, frame.depth_km(fix.trial_points_km)
        self.detail.velocity = VelocityScan(*scan, table, np.array([group.mismatch_km for group in groups]))
        found = table["vs_km_s"].dropna()
        self.row |= {"n_groups": len(found), "group_spread_km_s": found.std()}
        if len(found) > 1 and found.std() > 0.1 * found.mean():
            said = note(
                "groups-disagree",
                "the groups of four disagree: Vs from {least:.2f} to {most:.2f} km/s",
                least=found.min(),
                most=found.max(),
            )
            self.notes.append(said)

    def _grade(self, fix: SphereFit) -> tuple[str, str]:
        """The first fault listed decides."""
        row, spare = self.row, self.row["n_stations"] - _FEWEST_STATIONS[self.settings.method]
        too_few = note(
            "grade-few-stations", "too few stations to detect a wrong station position or a wrong velocity"
        )
        faults = {
            ("poor", note("grade-velocity", "the velocity is not resolved")): fix.unresolved,
            ("poor", too_few): spare < 1,
            (
                "poor",
                note("grade-ranges", "the misfit of the distances is more than twice its usual size"),
            ): fix.scale > 2,
            **common_faults(row),
        }
        return next((grade for grade, holds in faults.items() if holds), GOOD)


def _ellipse(offsets_km: Floats) -> dict[str, float]:
    """Centred on the solution, and holding nine in ten of the draws."""
    variances, axes = np.linalg.eigh(offsets_km.T @ offsets_km / len(offsets_km))
    variances = np.maximum(variances, 1e-18)
    size = np.quantile(((offsets_km @ axes) ** 2 / variances).sum(axis=1), 0.9)
    minor_km, major_km = np.sqrt(size * variances)
    azimuth_deg = np.degrees(np.arctan2(*axes[:, 1])) % 180
    return {"ellipse_major_km": major_km, "ellipse_minor_km": minor_km, "ellipse_azimuth_deg": azimuth_deg}
