"""How the stations lie round a source: whether they suffice, which to select, and the gaps they leave."""

import math

import numpy as np

from arrayloc.data.arrays import Floats, Ints, Row, Rows
from arrayloc.data.geodesy import difference, dot
from arrayloc.jit.compiled import entry, hot, inlined, kernel
from arrayloc.jit.lanes import if_less
from arrayloc.network.search.misfit import station_point
from arrayloc.network.search.order import sort
from arrayloc.network.state import BEARING, TIME, USED
from arrayloc.traveltime.lookup import is_shear

# Sensors closer together than this are one place, whatever their codes.
SAME_PLACE_KM = 0.02
# Thinning stops here: with fewer stations a wrong pick could not be told from the rest.
_FEWEST_SELECTED = 10
_FIGURES = ("azimuth_deg", "log_distance", "apart_deg", "worth")
_CANDIDATE = np.dtype((np.record, [("row", "i8"), *((name, "f8") for name in _FIGURES)]))


@hot
def can_locate(rows: Rows, free_depth: bool) -> bool:
    """Whether the observations in use can fix an epicentre.

    P and S at two places leave two mirror images, which the ellipse is then made to span.
    """
    n_times = n_bearings = n_places = 0
    waves = 0  # a bit for P and for S, at each of the first two places
    first = second = 0  # a row at each of them
    for i, row in enumerate(rows):
        if row.use != USED:
            continue
        n_bearings += row.kind == BEARING
        n_times += row.kind == TIME
        place = 0
        while place < min(n_places, 2):
            apart = difference(station_point(row), station_point(rows[second if place else first]))
            if dot(apart, apart) <= SAME_PLACE_KM**2:
                break
            place += 1
        if place == n_places:
            first, second, n_places = i if place == 0 else first, i if place == 1 else second, n_places + 1
        waves |= 1 << (2 * place + is_shear(row.phase))
        if n_places == 3 and n_times >= 4:
            return True
    if n_bearings:
        return n_times >= 2
    return n_times >= 3 + free_depth if n_places >= 3 else waves == 0b1111


@inlined
def azimuth_deg(row: Row) -> float:
    turn_deg = math.degrees(math.atan2(row.to_east, row.to_north))
    return turn_deg + 360 if turn_deg < 0 else turn_deg


@entry
def select_evenly(rows: Rows, offsets: Ints, solutions: Rows, events: Ints, sector_deg: float) -> None:
    """Select about one station for each sector of azimuth round each event's present epicentre."""
    for event in events:
        _select(rows[offsets[event] : offsets[event + 1]], sector_deg)


@kernel
def _select(rows: Rows, sector_deg: float) -> None:
    """Begin with the nearest station, and keep adding the one that stands most apart from those taken.

    Apart is mainly in azimuth. A near station counts for more, and so does one at another distance than
    its neighbour in azimuth, which mixes near and far.
    """
    stations, count, chosen = np.empty(len(rows), _CANDIDATE), 0, 0
    for i, row in enumerate(rows):
        row.selected = row.kind != TIME  # a bearing is worth having from any direction
        if row.kind == TIME and row.earlier < 0:
            station = stations[count]
            station.row, station.azimuth_deg = i, azimuth_deg(row)
            station.log_distance = math.log(row.distance_km + 10)
            chosen = count if station.log_distance < stations[chosen].log_distance else chosen
            count += 1
    for station in stations[:count]:
        station.apart_deg = 180.0
        station.worth = 1 / (1 + 0.5 * (station.log_distance - stations[chosen].log_distance))
    for n_selected in range(1, math.ceil(1.1 * 360 / sector_deg) + 1):
        last, best_score = stations[chosen], -1.0
        rows[last.row].selected, last.apart_deg = True, -1.0
        least_deg = 0.5 * sector_deg if n_selected >= _FEWEST_SELECTED else 0.0
        for i, station in enumerate(stations[:count]):
            turn_deg = 180 - abs(abs(station.azimuth_deg - last.azimuth_deg) - 180)
            other_distance = min(abs(station.log_distance - last.log_distance), 1.0)
            station.apart_deg = min(station.apart_deg, turn_deg + 0.4 * sector_deg * other_distance)
            score = if_less(
                station.apart_deg, least_deg, -1.0, min(station.apart_deg, sector_deg) * station.worth
            )
            if score > best_score:
                chosen, best_score = i, score
        if best_score < 0:
            break
    for row in rows:
        if row.kind == TIME and row.earlier >= 0:
            row.selected = rows[row.earlier].selected


@kernel
def describe_network(rows: Rows, solution: Row, scratch: Floats) -> None:
    """Counts, gaps and RMS of the arrival times in use. Gaps count stations, not picks."""
    n_stations = n_phases = n_local = 0
    local_deg = np.empty(len(rows))
    squares = 0.0
    solution.nearest_station_km = np.inf
    for row in rows:
        if row.use != USED or row.kind != TIME:
            continue
        n_phases += 1
        squares += (row.residual - solution.origin_s) ** 2
        solution.nearest_station_km = min(solution.nearest_station_km, row.distance_km)
        at = row.earlier
        while at >= 0 and rows[at].use != USED:
            at = rows[at].earlier
        if at < 0:
            scratch[n_stations] = local_deg[n_local] = azimuth_deg(row)
            n_stations, n_local = n_stations + 1, n_local + (row.distance_km <= 150)
    sort(scratch[:n_stations])
    sort(local_deg[:n_local])
    solution.meets_gt5 = solution.nearest_station_km <= 10 and _surrounds_evenly(local_deg[:n_local])
    solution.n_stations, solution.n_phases = n_stations, n_phases
    solution.rms_s = math.sqrt(squares / n_phases)
    solution.gap_deg = _widest_deg(scratch[:n_stations], 1)
    solution.secondary_gap_deg = _widest_deg(scratch[:n_stations], 2)


@hot
def _surrounds_evenly(azimuths_deg: Floats) -> bool:
    """The GT5 test of Bondár and McLaughlin (2009): a secondary gap of at most 160°, and ΔU at most 0.35.

    ΔU is the mean departure from the best-fitting even ring of stations, in right angles.
    """
    count = len(azimuths_deg)
    turn_deg = departure_deg = 0.0
    for i in range(count):
        turn_deg += (azimuths_deg[i] - 360 * i / count) / count
    for i in range(count):
        departure_deg += abs(azimuths_deg[i] - 360 * i / count - turn_deg) / count
    return departure_deg / 90 <= 0.35 and _widest_deg(azimuths_deg, 2) <= 160


@hot
def _widest_deg(azimuths_deg: Floats, reach: int) -> float:
    """The widest turn from a station to the one `reach` places on."""
    widest = 0.0
    for i in range(len(azimuths_deg)):
        laps, ahead = 0, i + reach
        while ahead >= len(azimuths_deg):
            laps, ahead = laps + 1, ahead - len(azimuths_deg)
        widest = max(widest, azimuths_deg[ahead] + 360 * laps - azimuths_deg[i])
    return min(widest, 360.0)
