"""Chromosomes and the operators on them: roulette selection, crossover and mutation.

A chromosome is one integer of 46 bits. Genes are Gray-coded, so that neighbouring values are one flip apart.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.jit.compiled import entry, inlined, kernel
from arrayloc.settings.genetic import GeneticSettings

NORTH_GENE, EAST_GENE, DEPTH_GENE, TIME_GENE = range(4)
GENE_BITS = (12, 12, 11, 11)
_FIRST_BIT = (0, 12, 24, 35)
N_BITS = sum(GENE_BITS)
FITNESSES = ("linear", "power", "exponential")
_POWER, _EXPONENTIAL = 1, 2
_FITNESS_POWER = 1.005


class BreedingScheme(NamedTuple):
    seed: int
    population: int
    crossover: float
    fitness: int  # a position in FITNESSES
    mutation_rates: Floats  # [generation, bit]
    share_differences: bool


def scheme_of(settings: GeneticSettings) -> BreedingScheme:
    shape, along = settings.mutation.split("-")
    fall: Any = np.linspace if shape == "linear" else np.geomspace
    ends = (settings.mutation_start, settings.mutation_end)
    rates = np.empty((settings.generations, N_BITS))
    if along == "bit":
        rates[:] = np.concatenate([fall(*ends, bits) for bits in GENE_BITS])
    else:
        rates[:] = fall(*ends, settings.generations)[:, None]
    fitness, shared = FITNESSES.index(settings.fitness), settings.differences == "shared"
    return BreedingScheme(
        settings.seed, settings.population, float(settings.crossover), fitness, rates, shared
    )


@inlined
def uniform(stream: Any) -> float:
    """The next of SplitMix64's numbers, in [0, 1). Its whole state is one integer, which each event owns."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = stream[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@entry
def gene_value(chromosome: int, gene: int) -> float:
    """How far along its range a gene lies, from 0 to 1."""
    largest = (1 << GENE_BITS[gene]) - 1
    value = (chromosome >> _FIRST_BIT[gene]) & largest
    for shift in (1, 2, 4, 8):
        value ^= value >> shift
    return value / largest


@entry
def set_wheel(misfits: Floats, fitness: int, wheel: Floats) -> None:
    """The running sum of the chances of being a parent, which ends at 1."""
    least, most, total, squares = np.inf, -np.inf, 0.0, 0.0
    for misfit in misfits:
        least, most = min(least, misfit), max(most, misfit)
        total += misfit - misfits[0]
        squares += (misfit - misfits[0]) ** 2
    deviation = math.sqrt(max(squares / len(misfits) - (total / len(misfits)) ** 2, 0.0))
    total = 0.0
    for i, misfit in enumerate(misfits):
        if not deviation > 0:
            total += 1.0
        elif fitness == _EXPONENTIAL:
            total += math.exp((least - misfit) / deviation)
        elif fitness == _POWER:
            total += (most - misfit) ** _FITNESS_POWER
        else:
            total += most - misfit
        wheel[i] = total
    for i in range(len(wheel)):
        wheel[i] /= total


@kernel
def breed(
    parents: Ints, wheel: Floats, scheme: BreedingScheme, generation: int, stream: Any, children: Ints
) -> None:
    rates = scheme.mutation_rates[generation]
    for first in range(0, len(children), 2):
        mother, father = parents[_spin(wheel, uniform(stream))], parents[_spin(wheel, uniform(stream))]
        exchanged = 0
        if uniform(stream) < scheme.crossover:  # the bits between two cuts
            one, other = int(uniform(stream) * (N_BITS + 1)), int(uniform(stream) * (N_BITS + 1))
            exchanged = (mother ^ father) & (((1 << one) - 1) ^ ((1 << other) - 1))
        for i in range(first, min(first + 2, len(children))):
            child = (mother if i == first else father) ^ exchanged
            for bit in range(N_BITS):
                child ^= np.int64(uniform(stream) < rates[bit]) << bit
            children[i] = child


@inlined
def _spin(wheel: Floats, ball: float) -> int:
    slot = 0
    for i in range(len(wheel) - 1):
        slot += wheel[i] <= ball
    return slot


@kernel
def admit(population: Ints, misfits: Floats, child: int, misfit: float) -> None:
    """Put a child in its place by misfit, and let the worst go. A twin is turned away, to keep variety."""
    at = len(population) - 1
    if not misfit < misfits[at]:
        return
    for other in misfits:
        if other == misfit:
            return
    while at > 0 and misfits[at - 1] > misfit:
        population[at], misfits[at] = population[at - 1], misfits[at - 1]
        at -= 1
    population[at], misfits[at] = child, misfit
