"""The misfit that the searches make small, and the priors beside it.

    Φ = Σᵢ wᵢ · (ν + 1)/2 · ln(1 + uᵢ²/ν) − ln p(source)         uᵢ = (tᵢ − t₀ − Tᵢ) / (s · σᵢ)
    σᵢ² = (readingᵢ² + modelᵢ²) / the input's weight

t is a pick's time, t₀ the origin time and T the predictor's time, all in s. s is the event's scale, w the
redundancy weight and p the prior. `screening` sets σ, s and w. Φ is the negative log-likelihood of Student's
t with ν degrees: it is least squares for small residuals, and lets go of large ones.
"""

import math
from typing import Any, NamedTuple

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Row, Rows
from arrayloc.data.geodesy import Vector, coordinates_of, difference, dot, normal_at, surface_point
from arrayloc.jit.compiled import hot, inlined, jitable
from arrayloc.jit.lanes import WIDTH, Lanes, broadcast, least, load, log, minimum, total
from arrayloc.network.state import TIME
from arrayloc.traveltime.lookup import Receiver


class Trial(NamedTuple):
    normal: Vector
    depth_km: float


@hot
def trial_of(solution: Row) -> Trial:
    return Trial(normal_at(solution.latitude, solution.longitude), solution.depth_km)


@hot
def set_trial(solution: Row, trial: Trial) -> None:
    solution.latitude, solution.longitude = coordinates_of(trial.normal)
    solution.depth_km = trial.depth_km


@inlined
def receiver_of(row: Row) -> Receiver:
    return Receiver(int(row.level), row.level_share, row.elevation_km)


@inlined
def station_point(row: Row) -> Vector:
    return row.x_km, row.y_km, row.z_km


@inlined
def first_point(solution: Row) -> Vector:
    return solution.first_km[0], solution.first_km[1], solution.first_km[2]


@inlined
def residual_of(row: Row, origin_s: float) -> float:
    return row.residual - origin_s if row.kind == TIME else row.residual


@inlined
def robust_weight(residual: Lanes, variance: Lanes) -> Lanes:
    """The weight in a least-squares step: about 1/variance for a small residual, and less for a large one."""
    return (tuned.STUDENT_DEGREES + 1) / (tuned.STUDENT_DEGREES * variance + residual * residual)


@inlined
def student_cost(u2: Lanes) -> Lanes:
    return 0.5 * (tuned.STUDENT_DEGREES + 1) * log(1 + u2 * (1 / tuned.STUDENT_DEGREES))


@hot
def best_origin_s(fit: Rows, scale: float) -> float:
    """The mean of the time residuals by their packed weights, reweighted once."""
    sums = weights = broadcast(0.0)
    for block in fit:
        weight = load(block.weight) * load(block.is_time)
        sums, weights = sums + weight * load(block.residual), weights + weight
    mean_s = total(sums) / total(weights)
    sums = weights = broadcast(0.0)
    for block in fit:
        residual, error = load(block.residual), scale * load(block.error)
        weight = (
            load(block.redundancy_weight)
            * load(block.is_time)
            * robust_weight(residual - mean_s, error * error)
        )
        sums, weights = sums + weight * residual, weights + weight
    return total(sums) / total(weights)


@hot
def student_misfit(fit: Rows, scale: float, east_km: float, north_km: float, origin_s: float) -> float:
    """The misfit a small step away from the trial that was last evaluated."""
    cost = broadcast(0.0)
    for block in fit:
        residual = load(block.residual) - origin_s * load(block.is_time)
        residual -= east_km * load(block.per_east_km) + north_km * load(block.per_north_km)
        u = residual / (scale * load(block.error))
        cost += load(block.redundancy_weight) * student_cost(u * u)
    return total(cost)


@hot
def absolute_misfit(fit: Rows) -> float:
    """Σ weight·|residual|, which far from the source has fewer false minima than Student's misfit.

    The best origin time is that of one of the picks, so each is tried.
    """
    others, of_times = broadcast(0.0), broadcast(math.inf)
    for block in fit:
        origin_s, cost = load(block.residual), broadcast(0.0)
        others += load(block.weight) * (1 - load(block.is_time)) * abs(origin_s)
        for other in fit:
            for lane in range(WIDTH):
                cost += (other.weight[lane] * other.is_time[lane]) * abs(other.residual[lane] - origin_s)
        of_times = minimum(of_times, cost)
    return least(of_times) + total(others)


@inlined
def prior_cost(solution: Row, trial: Trial) -> float:
    """Negative log of the prior. A source is as likely at 1–10 network widths away as at 10–100."""
    chord = difference(first_point(solution), surface_point(trial.normal))
    return math.log((1 + dot(chord, chord) / solution.network_km**2) / depth_prior(solution, trial.depth_km))


@jitable
def crust_and_slab(depth_km: Any, peak_km: Any, width_km: Any) -> Any:
    """The chance of a depth: a broad peak in the crust, and a tail that reaches any slab."""
    peak = 1 / (1 + ((depth_km - peak_km) / width_km) ** 2) ** 2
    return peak + tuned.SLAB_PER_KM * width_km / (1 + (depth_km / tuned.SLAB_DEPTH_KM) ** 2)


@inlined
def depth_prior(solution: Row, depth_km: float) -> float:
    chance = crust_and_slab(depth_km, solution.prior_depth_km, solution.prior_width_km)
    if depth_km < solution.ground_km:
        return chance / (1 + ((solution.ground_km - depth_km) / solution.relief_km) ** 2)
    return chance
