"""How well each cell of the map explains the triggers, and the silence of the other stations.

The origin time is eliminated. The sum of squares ρ² (eq. 5 of Li and others) becomes a probability through
Student's distribution, so that a poor fit widens the region.
"""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.error_model import WARNING_DEGREES
from arrayloc.jit.compiled import entry, inlined

NODES_PER_ROOT_KM = 8.0
_CRUST_S_KM = 1 / 6  # only for how much a time changes across a cell
_NEGLIGIBLE = 1e-4


class TravelTimeCurves(NamedTuple):
    """First P times from the shared tables, at distances evenly spaced in their square root."""

    time_s: Floats  # [station's height, distance, depth]
    error_s: Floats  # [distance]
    depth_km: Floats
    depth_chance: Floats


class TriggerRows(NamedTuple):
    """A row for each trigger in order of onset, then one for each silent station."""

    east_km: Floats
    north_km: Floats
    height: Ints
    time_s: Floats  # the onset; for a silent station, the present time less its delay
    error_s: Floats
    reliability: Floats  # the chance that a station reports a wave that has reached it
    n_triggers: int
    strict: bool  # Tnow: an overdue station's residual counts as a trigger's does
    false_per_s: float  # the odds of a false trigger, over the time in which it might fall
    spacing_km: float
    blackout: float  # the chance that silence says nothing, as when a link serving many stations is down


class CellWeights(NamedTuple):
    """Each cell's unnormalised probability, split in several ways."""

    by_depth: Floats  # [cell, depth]
    by_false: Floats  # [cell, the trigger that is false]; the last column is for none
    origin_s: Floats  # [cell, 2]: the origin time and its square, times the probability


@entry
def weigh_cells(
    cells: Floats, curves: TravelTimeCurves, seen: TriggerRows, found: CellWeights, heaviest: float
) -> float:
    """A row of `cells` is its range and azimuth from the centre, and its length and width in km.

    Cases far lighter than the `heaviest` so far are passed over. Returns the heaviest after these cells.
    """
    n, n_rows, n_depths = seen.n_triggers, len(seen.time_s), len(curves.depth_km)
    implied_s = np.empty((n_depths, n_rows))  # the origin time that each row implies
    weight, distance_km = np.empty(n_rows), np.empty(n_rows)
    along, across, per_sigma = np.empty(n_rows), np.empty(n_rows), np.empty(n_rows)
    prior, per_weight = np.empty(n + 1), np.empty(n + 1)
    scale_all, scale_less_one = _student_scale(n), _student_scale(max(n - 1, 1)) * seen.false_per_s
    first_case = 0 if seen.false_per_s > 0 else n
    for cell in range(len(cells)):
        range_km, length_km, width_km = cells[cell, 0], cells[cell, 2], cells[cell, 3]
        sine, cosine = math.sin(cells[cell, 1]), math.cos(cells[cell, 1])
        mean_along = mean_across = 0.0
        for i in range(n_rows):
            east_km, north_km = range_km * sine - seen.east_km[i], range_km * cosine - seen.north_km[i]
            distance_km[i] = math.sqrt(east_km**2 + north_km**2) + 1e-6
            along[i] = (east_km * sine + north_km * cosine) / distance_km[i]
            across[i] = (east_km * cosine - north_km * sine) / distance_km[i]
            if i < n:
                mean_along, mean_across = mean_along + along[i] / n, mean_across + across[i] / n
        for i in range(n_rows):
            position = NODES_PER_ROOT_KM * math.sqrt(distance_km[i])
            node = min(int(position), len(curves.error_s) - 2)
            share, height = position - node, np.uint64(seen.height[i])
            near, far, time_s = np.uint64(node), np.uint64(node + 1), seen.time_s[i]
            for k in range(n_depths):
                near_s, far_s = curves.time_s[height, near, k], curves.time_s[height, far, k]
                implied_s[k, i] = time_s - near_s - share * (far_s - near_s)
            # A wide cell must not be passed over because its centre misses a narrow peak.
            blur_km2 = ((along[i] - mean_along) * length_km) ** 2 + (
                (across[i] - mean_across) * width_km
            ) ** 2
            weight[i] = 1 / (
                seen.error_s[i] ** 2 + curves.error_s[node] ** 2 + blur_km2 * _CRUST_S_KM**2 / 12
            )
        total, product = 0.0, 1.0
        for i in range(n):
            total, product = total + weight[i], product * weight[i]
        for false in range(first_case, n + 1):
            per_weight[false] = 1 / (total if false == n else total - weight[false])
            scale = scale_all if false == n else scale_less_one / math.sqrt(weight[false])
            nearness = _nearness(distance_km[1 if false == 0 else 0], seen.spacing_km)
            prior[false] = scale * math.sqrt(product * per_weight[false]) * nearness * length_km * width_km
        for i in range(n, n_rows):
            per_sigma[i] = math.sqrt(weight[i])
        for k in range(n_depths):
            moment = squares = 0.0
            for i in range(n):
                moment += weight[i] * implied_s[k, i]
                squares += weight[i] * implied_s[k, i] ** 2
            for false in range(n, first_case - 1, -1):
                lost, lost_s = (0.0, 0.0) if false == n else (weight[false], implied_s[k, false])
                origin_s = (moment - lost * lost_s) * per_weight[false]
                misfit = max(squares - lost * lost_s**2 - origin_s * (moment - lost * lost_s), 0.0)
                mass = prior[false] * curves.depth_chance[k]
                # A bound that needs no root disposes of most cases.
                spread = (1 + misfit / WARNING_DEGREES) ** 2
                if mass < _NEGLIGIBLE * heaviest * (spread * spread if n > 5 else spread):
                    continue
                if seen.strict:
                    for i in range(n, n_rows):
                        misfit += weight[i] * max(implied_s[k, i] - origin_s, 0.0) ** 2
                    # With few triggers, Student's tail would let the source out of its Voronoi cell.
                    mass *= _student(misfit, n) ** 3 if n < 3 else _student(misfit, n)
                else:
                    mass *= _student(misfit, n if false == n else n - 1)
                    if mass < _NEGLIGIBLE * heaviest:
                        continue
                    silence = 1 - seen.blackout
                    for i in range(n, n_rows):
                        silence *= 1 - seen.reliability[i] * _passed(
                            (implied_s[k, i] - origin_s) * per_sigma[i]
                        )
                        if silence < seen.blackout / 20:
                            break
                    mass *= silence + seen.blackout
                heaviest = max(heaviest, mass)
                found.by_depth[cell, k] += mass
                found.by_false[cell, false] += mass
                found.origin_s[cell, 0] += mass * origin_s
                found.origin_s[cell, 1] += mass * (origin_s**2 + per_weight[false])
    return heaviest


@inlined
def _student_scale(n_times: int) -> float:
    ratio = math.lgamma((WARNING_DEGREES + n_times - 1) / 2) - math.lgamma(WARNING_DEGREES / 2)
    return math.exp(ratio - (n_times - 1) / 2 * math.log(WARNING_DEGREES * math.pi))


@inlined
def _student(misfit: float, n_times: int) -> float:
    factor, power, value = 1 / math.sqrt(1 + misfit / WARNING_DEGREES), WARNING_DEGREES + n_times - 1, 1.0
    while power:
        value *= factor if power & 1 else 1.0
        factor, power = factor * factor, power >> 1
    return value


@inlined
def _nearness(distance_km: float, spacing_km: float) -> float:
    """Sources are likelier near the first station than many station spacings away, as in eq. 4."""
    spread = 1 + (distance_km / spacing_km) ** 2
    return 1 / (spread * math.sqrt(spread))


@inlined
def _passed(sigmas: float) -> float:
    """The chance that the wave has reached a station: a smooth step, as the origin time is uncertain too."""
    x = min(max(0.5 + sigmas / 6, 0.0), 1.0)
    return x * x * (3 - 2 * x)
