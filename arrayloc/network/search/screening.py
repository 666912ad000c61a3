"""Which phase each pick is, how far it can be trusted, and which picks to leave out."""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.data.geodesy import difference, dot
from arrayloc.jit.compiled import hot, inlined
from arrayloc.jit.lanes import (
    WIDTH,
    broadcast,
    if_less,
    lane_numbers,
    least,
    load,
    load_at,
    maximum,
    minimum,
    store,
    total,
)
from arrayloc.network.search.geometry import can_locate
from arrayloc.network.search.misfit import receiver_of, residual_of, robust_weight
from arrayloc.network.search.order import nth_least
from arrayloc.network.search.packing import THROUGH_LID
from arrayloc.network.state import BEARING, BEYOND_TABLE, DUPLICATE, NOT_SELECTED, OUTLIER, TIME, USED
from arrayloc.traveltime.lookup import Grid, is_shear, look_up_one, phase_exists, route_of, row_of
from arrayloc.traveltime.model_error import model_error_s

_MOST_ARRAY_U2 = 25.0
_BLOCKS_COMPARED = 64
_COMPASS = np.array([turn(np.arange(WIDTH) * np.pi / WIDTH) for turn in (np.sin, np.cos)])  # half of it


@hot
def set_errors(rows: Rows, solution: Row, grid: Grid, depth_km: float) -> None:
    """Each observation's expected error: its reading error, and a model error that grows along the path."""
    for row in rows:
        row.model_error = 0.0
        if row.kind == TIME:
            path_km = math.sqrt(row.distance_km**2 + (depth_km + row.elevation_km) ** 2)
            path_km = min(path_km, solution.widest_path_km) + 1e-6
            row.model_error = row.model_scale * model_error_s(row.branch, path_km, grid.world_average)
        row.error = math.sqrt(
            ((row.reading_scale * row.reading_error) ** 2 + row.model_error**2) / row.input_weight
        )
        if row.kind != TIME:
            # With this error, the misfit's weight is that of the array's own heavier tails.
            u2, degrees = min((row.residual / row.error) ** 2, _MOST_ARRAY_U2), tuned.STUDENT_DEGREES
            row.error *= math.sqrt(
                ((degrees + 1) * (tuned.ARRAY_DEGREES + u2) / (tuned.ARRAY_DEGREES + 1) - u2) / degrees
            )
            row.error /= solution.scale if 0 < solution.scale < 1 else 1.0


@hot
def identify_phases(rows: Rows, grid: Grid, depth_km: float, origin_s: float, scale: float) -> bool:
    """Take each pick as its expected phase, unless another fits much better. True on a change."""
    table_row = row_of(grid, depth_km)
    any_changed = False
    phase = 0
    for row in rows:
        if row.kind == TIME:  # a bearing or slowness follows its pick's time
            phase = row.phase
            fits = (row.residual - origin_s) ** 2 <= tuned.RENAME_COST * (row.error * scale) ** 2
            if not (fits and phase == row.expected and phase_exists(grid, phase, table_row, row.distance_km)):
                phase = _best_phase(row, grid, table_row, depth_km, origin_s, scale)
        any_changed |= phase != row.phase
        row.phase = phase
    return any_changed


@hot
def _best_phase(row: Row, grid: Grid, table_row: int, depth_km: float, origin_s: float, scale: float) -> int:
    expected = row.expected + 0  # as wide as the phases that it is listed with
    own, crustal = phases.FIRST_ARRIVAL[expected], phases.UPPER_CRUSTAL[expected]
    other = phases.FIRST_P if is_shear(expected) else phases.FIRST_S
    if route_of(expected) == phases.OFF_SURFACE:
        own = other = crustal = phases.SURFACE_SP if expected == phases.SURFACE_PP else phases.SURFACE_PP
    elif not phase_exists(grid, expected, table_row, row.distance_km):
        expected = own
    best, best_cost = expected, np.inf
    for i, phase in enumerate((expected, own, crustal, other)):
        cost = (0.0, tuned.RENAME_COST, tuned.RENAME_COST, tuned.OTHER_WAVE_COST)[i]
        if cost >= best_cost:
            break
        if i and row.distance_km > phases.REACH_KM[phase]:
            continue
        wave = look_up_one(grid, phase, table_row, depth_km, row.distance_km, receiver_of(row))
        u2 = ((row.value - origin_s - wave.time_s - row.correction_s) / (row.error * scale)) ** 2
        # A new name must fit well, not merely less badly.
        if cost + u2 < best_cost and (i == 0 or u2 < tuned.RENAMED_FIT):
            best, best_cost = phase, cost + u2
    return best


@hot
def rough_origin_and_scale(rows: Rows, scratch: Floats, least_scale: float) -> tuple[float, float]:
    """The median residual of the times not yet left out, and their size, which wild ones do not sway."""
    count = 0
    for row in rows:
        scratch[count] = row.residual
        count += row.selected and row.kind == TIME and row.use != OUTLIER
    origin_s = (
        0.5 * (nth_least(scratch, count, (count - 1) // 2) + nth_least(scratch, count, count // 2))
        if count
        else 0.0
    )
    count = 0
    for row in rows:
        scratch[count] = abs(residual_of(row, origin_s)) / row.error
        count += row.selected and row.use != OUTLIER
    return origin_s, max(least_scale, 1.2 * nth_least(scratch, count, (3 * count) // 5))


@hot
def refined_scale(fit: Rows, origin_s: float, scale: float) -> float:
    """Student's scale of the residuals in use, drawn towards 1 where they are few.

    s² = (PRIOR + s² · Σ (ν + 1)·u² / (ν + u²)) / (PRIOR + n − SPENT)
    """
    count = 0
    for block in fit:
        count += block.count
    for _ in range(4):
        squares = broadcast(0.0)
        for block in fit:
            residual, error = load(block.residual) - origin_s * load(block.is_time), scale * load(block.error)
            squares += if_less(
                0.0,
                load(block.redundancy_weight),
                residual * residual * robust_weight(residual, error * error),
                0.0,
            )
        degrees = tuned.PRIOR_DEGREES + max(count - tuned.SPENT_DEGREES, 0.0)
        scale = math.sqrt((tuned.PRIOR_DEGREES + scale**2 * total(squares)) / degrees)
    return scale


@hot
def choose_observations(
    rows: Rows, origin_s: float, scale: float, reach_km: float, free_depth: bool, before: Floats
) -> tuple[bool, bool]:
    """Decide which observations count. Returns whether the choice changed, and whether they suffice."""
    for i, row in enumerate(rows):
        before[i] = row.use
    suffice = False
    for limit in (tuned.OUTLIER_SIGMAS * scale, np.inf):  # the second is for when too few would be left
        for row in rows:
            row.use = USED
            if row.distance_km > reach_km:
                row.use = BEYOND_TABLE
            elif abs(residual_of(row, origin_s)) > limit * row.error or (
                row.kind == BEARING and abs(row.residual) > tuned.WILD_BEARING_DEG and limit < np.inf
            ):
                row.use = OUTLIER
            elif not row.selected:
                row.use = NOT_SELECTED
        _mark_duplicates(rows, origin_s)
        suffice = can_locate(rows, free_depth)
        if suffice:
            break
    any_changed = False
    for i, row in enumerate(rows):
        any_changed |= row.use != before[i]
        if row.use != USED:
            row.redundancy_weight = 0.0
    return any_changed, suffice


@hot
def set_weights(rows: Rows, origin_s: float, scale: float) -> None:
    for row in rows:
        row.weight = row.redundancy_weight * robust_weight(
            residual_of(row, origin_s), (row.error * scale) ** 2
        )


@hot
def _mark_duplicates(rows: Rows, origin_s: float) -> None:
    """Of several readings of one phase at one station, keep the one that fits best."""
    for row in rows:
        at = row.earlier if row.kind == TIME else -1
        while at >= 0:
            other = rows[at]
            if other.branch == row.branch and other.use == USED and row.use == USED:
                is_better = _misfit_of_reading(row, origin_s) < _misfit_of_reading(other, origin_s)
                worse = other if is_better else row
                worse.use = DUPLICATE
            at = other.earlier
    for i, row in enumerate(rows):
        # A bearing or slowness goes with its time, unless the station has no other.
        if row.kind != TIME and rows[i - 1 - (rows[i - 1].kind != TIME)].use == DUPLICATE:
            for other in rows:
                is_same = other.site == row.site and other.kind == row.kind and other.phase == row.phase
                if is_same and other.pick != row.pick and other.use == USED:
                    row.use = DUPLICATE


@inlined
def _misfit_of_reading(row: Row, origin_s: float) -> float:
    return ((row.residual - origin_s) / row.error) ** 2 + tuned.RENAME_COST * (row.phase != row.expected)


@hot
def set_redundancy_weights(fit: Rows, rows: Rows, solution: Row) -> None:
    """Observations along nearly the same path share one model error, and so count together as about one.

    1/wᵢ = 1 + Σⱼ (ρ² / (ρ² + aᵢⱼ²))², over the other stations' observations of the same group. a is the
    distance between the stations, and ρ² = SAME_PATH² · (dᵢ + NEAR) · (dⱼ + NEAR) for paths of lengths d.
    """
    least_km, most_km = tuned.SAME_PATH_NEAR_KM * solution.size_factor, solution.widest_path_km
    surrounded = _surrounded(rows)
    in_lid = tuned.SAME_MANTLE_PATH + surrounded * (
        tuned.SAME_MANTLE_PATH_SURROUNDED - tuned.SAME_MANTLE_PATH
    )
    lid_share = 1 - surrounded * (1 - tuned.LID_SHARE_SURROUNDED)
    stride = max(len(fit) // _BLOCKS_COMPARED, 1)
    for own, block in enumerate(fit):
        station, alike = (load(block.x_km), load(block.y_km), load(block.z_km)), broadcast(1.0)
        group, site, height_km = load(block.group), load(block.site), load(block.elevation_km)
        same_path = if_less(group, THROUGH_LID, broadcast(tuned.SAME_PATH), in_lid)
        near_km = same_path * same_path * (minimum(load(block.distance_km), most_km) + least_km)
        # Among very many, each block is compared with those next in time, and with a sample of the rest.
        at, first_near, last_near = 0, own - _BLOCKS_COMPARED // 2, own + _BLOCKS_COMPARED // 2
        while at < len(fit):
            until = first_near if at < first_near else len(fit) if at > last_near else at + 1
            worth = min(stride, until - at)
            other, at = fit[at + worth // 2], at + worth
            for lane in range(np.uint64(other.count)):
                apart = difference(station, (other.x_km[lane], other.y_km[lane], other.z_km[lane]))
                near2, up_km = (
                    near_km * (min(other.distance_km[lane], most_km) + least_km),
                    height_km - other.elevation_km[lane],
                )
                likeness = if_less(
                    abs(group - other.group[lane]),
                    0.5,
                    near2 / (near2 + dot(apart, apart) + up_km * up_km),
                    0.0,
                )
                alike += if_less(abs(site - other.site[lane]), 0.5, 0.0, worth * likeness * likeness)
        share = if_less(group, THROUGH_LID, broadcast(1.0), lid_share) / alike
        store(block.redundancy_weight, if_less(lane_numbers(), block.count, share, 0.0))
        for lane in range(block.count):
            rows[block.row[lane]].redundancy_weight = block.redundancy_weight[lane]
    shared = 0.0
    for row in rows:
        shared += row.redundancy_weight * (row.model_error / row.error) ** 2
    shared *= math.exp(solution.found_logs[3]) * solution.widening / solution.scale**2
    solution.array_weight = 1 + tuned.SHARED_BY_TIMES * shared
    for block in fit:
        for lane in range(block.count if block.n_special else 0):
            if not block.is_time[lane]:
                block.redundancy_weight[lane] *= solution.array_weight
                rows[block.row[lane]].redundancy_weight = block.redundancy_weight[lane]


@hot
def _surrounded(rows: Rows) -> float:
    """From 0, where the stations of the crustal waves leave a gap of about 180°, to 1 at 120°."""
    east, north = load_at(_COMPASS, (0, 0)), load_at(_COMPASS, (1, 0))
    ahead = behind = broadcast(0.0)
    for row in rows:
        if row.use == USED and row.kind == TIME and route_of(row.branch) < phases.MANTLE:
            cosine = east * row.to_east + north * row.to_north
            ahead, behind = maximum(ahead, cosine), maximum(behind, -cosine)
    return min(max(least(minimum(ahead, behind)) - 0.2, 0.0) / 0.3, 1.0)  # the cosine of half the gap


@hot
def weigh(fit: Rows, origin_s: float, scale: float) -> None:
    """As `set_weights`, for packed observations."""
    for block in fit:
        residual, error = load(block.residual) - origin_s * load(block.is_time), scale * load(block.error)
        store(block.weight, load(block.redundancy_weight) * robust_weight(residual, error * error))
