"""Rays through thin spherical shells, and the earliest time at each distance that a family of them gives.

Within a shell η = r/v is taken as a power of r, which is exact for a uniform layer. A ray with parameter p
then spends [√(η² − p²)]/k seconds and covers [arccos(p/η)]/k radians there, with k = d ln η / d ln r.
Here η and p are in seconds per km of surface distance.
"""

from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.geodesy import EARTH_RADIUS_KM
from arrayloc.jit.compiled import entry, kernel
from arrayloc.traveltime.model import VelocityModel

# Angles from the horizontal, in radians: distance grows fastest as a ray nears it.
_GRAZING_ANGLES = np.geomspace(0.01, 1.0, 32)


class Shells(NamedTuple):
    """One wave's view of a model: shell i lies between nodes i and i + 1."""

    node_km: Floats
    eta_top: Floats
    eta_bottom: Floats


class Rays(NamedTuple):
    """A fan of rays, from the flattest to the vertical one."""

    p: Floats
    x: Floats  # [node, ray]: km covered on the way down from the top node
    t: Floats  # [node, ray]: seconds taken
    last_shell: Ints  # [node, ray]: where a ray going down from the node turns, or off whose top it reflects
    last_node: Ints  # [node, ray]: the node whose x and t hold at that deepest point
    eta_top: Floats
    eta_bottom: Floats
    slow_zones: Ints  # [shell]: the number of velocity drops above it, each of which casts a shadow


def velocities_km_s(
    model: VelocityModel, depth_km: Floats, shear: bool, in_layer_at_km: Floats | None = None
) -> Floats:
    """On a boundary, `in_layer_at_km` says which side is meant."""
    layers = np.array(model.layers)
    own = layers[
        np.searchsorted(layers[:, 0], depth_km if in_layer_at_km is None else in_layer_at_km, side="right")
        - 1
    ]
    top, bottom = (own[..., 4], own[..., 5]) if shear else (own[..., 2], own[..., 3])
    return top + (bottom - top) * (depth_km - own[..., 0]) / (own[..., 1] - own[..., 0])


def shells_of(model: VelocityModel, node_km: Floats, shear: bool) -> Shells:
    """`node_km` must include every layer boundary."""

    def eta(depth_km: Floats) -> Floats:
        velocity = velocities_km_s(model, depth_km, shear, node_km[:-1])
        # Rounded, so that the two sides of a node with no contrast agree exactly.
        return np.round((1 - depth_km / EARTH_RADIUS_KM) / velocity, 13)

    return Shells(node_km, eta(node_km[:-1]), eta(node_km[1:]))


def ray_parameters(shells: Shells) -> Floats:
    """The ray that is horizontal at each node, more near each contrast, and an even spread."""
    contrasts = shells.eta_bottom[:-1][shells.eta_bottom[:-1] != shells.eta_top[1:]]
    grazing = np.outer(np.append(contrasts, shells.eta_top[0]), np.cos(_GRAZING_ANGLES)).ravel()
    spread = np.linspace(0, shells.eta_top.max(), 150)
    return np.unique(np.concatenate([shells.eta_top, shells.eta_bottom, grazing, spread]))[::-1].copy()


def trace(shells: Shells, p: Floats) -> Rays:
    shape = (len(shells.node_km), len(p))
    drops = np.append(False, shells.eta_top[1:] > shells.eta_bottom[:-1]) | (
        shells.eta_bottom > shells.eta_top
    )
    rays = Rays(
        p,
        np.zeros(shape),
        np.zeros(shape),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
        shells.eta_top,
        shells.eta_bottom,
        np.cumsum(np.append(drops, True)),
    )
    _integrate(rays, EARTH_RADIUS_KM - shells.node_km)
    return rays


@entry
def _integrate(rays: Rays, radius_km: Floats) -> None:
    n_shells = len(rays.eta_top)
    for shell in range(n_shells):
        top, bottom = rays.eta_top[shell], rays.eta_bottom[shell]
        per_k = np.log(radius_km[shell] / radius_km[shell + 1]) / np.log(top / bottom)
        for ray, p in enumerate(rays.p):
            angle = seconds = 0.0
            if p < top:
                angle, seconds = np.arccos(p / top), np.sqrt(top * top - p * p)
            if p < bottom:
                angle, seconds = angle - np.arccos(p / bottom), seconds - np.sqrt(bottom * bottom - p * p)
            rays.x[shell + 1, ray] = rays.x[shell, ray] + angle * per_k * EARTH_RADIUS_KM
            rays.t[shell + 1, ray] = rays.t[shell, ray] + seconds * per_k * EARTH_RADIUS_KM
    for shell in range(n_shells, -1, -1):
        for ray, p in enumerate(rays.p):
            if shell == n_shells or p >= rays.eta_top[shell]:
                last_shell, last_node = shell, shell
            elif p >= rays.eta_bottom[shell]:
                last_shell, last_node = shell, shell + 1
            else:
                last_shell, last_node = rays.last_shell[shell + 1, ray], rays.last_node[shell + 1, ray]
            rays.last_shell[shell, ray], rays.last_node[shell, ray] = last_shell, last_node


@kernel
def flattest_ray(rays: Rays, upper: int, lower: int) -> int:
    """Index of the flattest ray that gets from one node to the other."""
    limit = rays.eta_bottom[lower - 1]
    for shell in range(upper, lower):
        limit = min(limit, rays.eta_top[shell], rays.eta_bottom[shell])
    ray = 0
    while rays.p[ray] > limit:
        ray += 1
    return ray


@kernel
def lay_legs(times: Floats, distance_km: Floats, rays: Rays, upper: int, lower: int, bottom: int) -> None:
    """Lower `times` to those of rays from node `lower` down to node `bottom` and up to node `upper`.

    That is the direct wave where `bottom` is `lower`, and otherwise a reflection.
    """
    first = flattest_ray(rays, upper, bottom)
    x, t = np.empty(len(rays.p)), np.empty(len(rays.p))
    for ray in range(first, len(rays.p)):
        x[ray] = 2 * rays.x[bottom, ray] - rays.x[upper, ray] - rays.x[lower, ray]
        t[ray] = 2 * rays.t[bottom, ray] - rays.t[upper, ray] - rays.t[lower, ray]
    _lay_curve(times, distance_km, x[first:], t[first:], rays.p[first:])
    _lay_creep(times, distance_km, x[first], t[first], rays.p[first])


@kernel
def lay_dives(
    times: Floats,
    distance_km: Floats,
    rays: Rays,
    first: int,
    ends: tuple[int, int],
    shells: tuple[int, int],
    extra_x: Floats,
    extra_t: Floats,
) -> float:
    """Lower `times` to those of rays between two nodes that bottom in a range of shells.

    Rays before index `first` are left out, and each has an extra leg. Returns the least distance reached.
    """
    upper, lower = ends
    x, t = np.empty(len(rays.p)), np.empty(len(rays.p))
    nearest_km = np.inf
    run_start = -1
    for ray in range(first, len(rays.p) - 1):
        shell, node = rays.last_shell[lower, ray], rays.last_node[lower, ray]
        if not shells[0] <= shell < shells[1]:
            continue
        x[ray] = 2 * rays.x[node, ray] - rays.x[upper, ray] - rays.x[lower, ray] + extra_x[ray]
        t[ray] = 2 * rays.t[node, ray] - rays.t[upper, ray] - rays.t[lower, ray] + extra_t[ray]
        nearest_km = min(nearest_km, x[ray])
        if run_start < 0:
            run_start = ray
        following = rays.last_shell[lower, ray + 1]
        if following >= shells[1] or rays.slow_zones[following] != rays.slow_zones[shell]:
            run = slice(run_start, ray + 1)
            _lay_curve(times, distance_km, x[run], t[run], rays.p[run])
            _lay_creep(times, distance_km, x[ray], t[ray], rays.p[ray])
            run_start = -1
    return nearest_km


@kernel
def _lay_curve(times: Floats, distance_km: Floats, x: Floats, t: Floats, p: Floats) -> None:
    """Between neighbouring rays the time is the cubic whose slopes are their ray parameters."""
    column = 0
    for ray in range(len(x) - 1):
        near, far = (ray, ray + 1) if x[ray] < x[ray + 1] else (ray + 1, ray)
        span = x[far] - x[near]
        while column > 0 and distance_km[column - 1] >= x[near]:
            column -= 1
        while column < len(times) and distance_km[column] < x[near]:
            column += 1
        while column < len(times) and distance_km[column] <= x[far] and span > 0:
            along = distance_km[column] - x[near]
            share, slope = along / span, (t[far] - t[near]) / span
            bend = (1 - share) * ((p[near] - slope) * (1 - share) + (slope - p[far]) * share)
            times[column] = min(times[column], t[near] + along * (slope + bend))
            column += 1


@kernel
def _lay_creep(times: Floats, distance_km: Floats, x: float, t: float, p: float) -> None:
    """Past its last ray a wave creeps along the interface that the ray grazed."""
    for column in range(len(times)):
        if distance_km[column] >= x:
            times[column] = min(times[column], t + p * (distance_km[column] - x))
