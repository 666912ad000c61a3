"""Where the source may be: cells of a polar grid, divided where the probability lies."""

import math
from dataclasses import dataclass

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.data.origins import SIGMAS_90_1D
from arrayloc.warning.likelihood import CellWeights, TravelTimeCurves, TriggerRows, weigh_cells

CONFIDENCE = 0.9
_RINGS, _SECTORS = 14, 16
_ROUNDS, _DIVIDED = 6, 24
_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4


@dataclass(frozen=True)
class Region:
    """Cells and their probabilities, on an equidistant map round one station."""

    cells: Floats  # range in km, azimuth in radians, length and width in km
    mass: Floats  # sums to 1
    points_km: Floats  # [east or north, cell]
    weights: CellWeights

    def centre_km(self) -> Floats:
        """The geometric median, which unlike the mean does not fall between two rival places."""
        east_km, north_km = self.points_km
        centre = self.points_km @ self.mass
        size_km2 = self.cells[:, 2] * self.cells[:, 3] / 4
        for _ in range(8):
            pull = self.mass / np.sqrt((east_km - centre[0]) ** 2 + (north_km - centre[1]) ** 2 + size_km2)
            centre = self.points_km @ pull / pull.sum()
        return centre

    def ellipse(self, centre_km: Floats) -> tuple[float, float, float]:
        """Semi-axes in km and azimuth in degrees of an ellipse round this point that holds 90 %."""
        apart = self.points_km - centre_km[:, None]
        reach = (apart**2).sum(axis=0)
        for _ in range(2):  # the shape is that of the bulk, not of a few far cells
            mass = self.mass * (reach <= self._quantile(reach, 0.95))
            blur_km2 = mass @ (self.cells[:, 2] * self.cells[:, 3]) / 12
            variance, axes = np.linalg.eigh((apart * mass) @ apart.T + blur_km2 * np.eye(2))
            reach = (1 / variance) @ (axes.T @ apart) ** 2
        minor_km, major_km = np.sqrt(variance * max(self._quantile(reach, CONFIDENCE), 1.0))
        return float(major_km), float(minor_km), math.degrees(math.atan2(axes[0, 1], axes[1, 1])) % 180

    def likeliest_cells(self) -> Floats:
        """The least area that holds 90 %."""
        sparseness = -self.mass / (self.cells[:, 2] * self.cells[:, 3])
        return self.cells[sparseness <= self._quantile(sparseness, CONFIDENCE)]

    def chances_false(self) -> Floats:
        by_case = self.weights.by_false.sum(axis=0)
        return by_case[:-1] / by_case.sum()

    def depth_km(self, trial_km: Floats) -> tuple[float, float]:
        """The mean, and the distance from it that holds 90 %."""
        chance = self.weights.by_depth.sum(axis=0) / self.weights.by_depth.sum()
        mean_km = float(chance @ trial_km)
        step_km = np.gradient(trial_km) if len(trial_km) > 1 else 0.0
        return mean_km, SIGMAS_90_1D * math.sqrt(chance @ ((trial_km - mean_km) ** 2 + step_km**2 / 12))

    def time_error_s(self, origin_s: float) -> float:
        mean_s, square_s2 = self.weights.origin_s.sum(axis=0) / self.weights.by_depth.sum()
        return SIGMAS_90_1D * math.sqrt(max(square_s2 - 2 * mean_s * origin_s + origin_s**2, 0.0))

    def _quantile(self, values: Floats, share: float) -> float:
        order = np.argsort(values)
        return values[order[np.searchsorted(np.cumsum(self.mass[order]), share)]]


def search(curves: TravelTimeCurves, seen: TriggerRows, radius_km: float) -> Region | None:
    """The number of cells does not grow with the network. None if no place has any chance."""
    inner_km = min(seen.spacing_km, radius_km) / 2
    steps = np.array([math.log1p(radius_km / inner_km) / _RINGS, 2 * math.pi / _SECTORS])
    # A cell or a curve takes more to outline than a spot does, and each is quicker to weigh.
    n_divided = _DIVIDED * (3 if seen.n_triggers < 3 else 1)
    n_cells = _RINGS * _SECTORS + _ROUNDS * n_divided * 4
    # Rings widen with range: a place is log(1 + range / inner_km) and azimuth.
    place, size = np.empty((n_cells, 2)), np.empty((n_cells, 2))
    cells, mass = np.empty((n_cells, 4)), np.zeros(n_cells)
    weights = CellWeights(*(np.zeros((n_cells, n)) for n in (len(curves.depth_km), seen.n_triggers + 1, 2)))
    new = slice(0, _RINGS * _SECTORS)
    place[new], size[new] = (np.indices((_RINGS, _SECTORS)).reshape(2, -1).T + 0.5) * steps, steps
    heaviest = 0.0
    while True:
        near_km = inner_km * np.expm1(place[new, 0] - size[new, 0] / 2)
        far_km = inner_km * np.expm1(place[new, 0] + size[new, 0] / 2)
        cells[new, 0], cells[new, 1], cells[new, 2] = (near_km + far_km) / 2, place[new, 1], far_km - near_km
        cells[new, 3] = cells[new, 0] * size[new, 1]
        found = CellWeights(*(part[new] for part in weights))
        heaviest = weigh_cells(cells[new], curves, seen, found, heaviest / 4)  # as the cells are quarters
        mass[new] = weights.by_depth[new].sum(axis=1)
        if new.stop == n_cells:
            break
        parents = np.argpartition(mass[: new.stop], -n_divided)[-n_divided:]
        mass[parents] = -1.0
        new = slice(new.stop, new.stop + 4 * n_divided)
        place[new] = (place[parents, None] + size[parents, None] * _QUARTERS).reshape(-1, 2)
        size[new] = np.repeat(size[parents] / 2, 4, axis=0)
    if not mass.max() > 0:
        return None
    kept = mass > 1e-7 * mass.max()
    cells, mass = cells[kept], mass[kept]
    points_km = cells[:, 0] * np.array([np.sin(cells[:, 1]), np.cos(cells[:, 1])])
    return Region(cells, mass / mass.sum(), points_km, CellWeights(*(part[kept] for part in weights)))
