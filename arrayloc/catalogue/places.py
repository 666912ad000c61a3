"""Sorting events into places."""

import numpy as np

from arrayloc.data.arrays import Ints, Rows
from arrayloc.data.geodesy import surface_points, unit_normals


def places_of(solutions: Rows, radius_km: float) -> Ints:
    """A number for each event. Place 0 is the circle that holds the most, and so on for the rest."""
    points_km = surface_points(unit_normals(solutions["latitude"], solutions["longitude"]))
    is_near = ((points_km[:, None] - points_km) ** 2).sum(axis=2) <= radius_km**2
    place, n_near = np.full(len(points_km), -1), is_near.sum(axis=1)
    while (is_left := place < 0).any():
        members = is_near[np.argmax(n_near * is_left)] & is_left
        place[members] = place.max() + 1
        n_near -= is_near[members].sum(axis=0)
    return place
