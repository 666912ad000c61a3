"""A crust of layered blocks, set in a layered background."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.geodesy import offsets_km
from arrayloc.traveltime.model import VelocityModel


class Block(NamedTuple):
    """A rectangle with its own layers. Its edges are degrees, or km east and north of any `origin`."""

    west: float
    east: float
    south: float
    north: float
    origin: tuple[float, float] | None  # latitude and longitude
    column: VelocityModel

    def holds(self, latitude: Floats, longitude: Floats) -> np.ndarray:
        if self.origin is None:  # a block may span the dateline
            width = 360 if self.east - self.west >= 360 else (self.east - self.west) % 360
            return (
                ((longitude - self.west) % 360 < width) & (latitude >= self.south) & (latitude < self.north)
            )
        east_km, north_km = offsets_km(*self.origin, latitude, longitude)
        return (
            (east_km >= self.west)
            & (east_km < self.east)
            & (north_km >= self.south)
            & (north_km < self.north)
        )


@dataclass(frozen=True)
class BlockModel(VelocityModel):
    """As a VelocityModel this is the background, which holds wherever no block does."""

    blocks: tuple[Block, ...] = ()

    @property
    def is_world_average(self) -> bool:
        return False

    @property
    def columns(self) -> list[VelocityModel]:
        """The distinct stacks of layers, the background's first."""
        stacks = [self, *(block.column for block in self.blocks)]
        return list(dict.fromkeys(VelocityModel("", stack.layers, stack.top_km) for stack in stacks))

    def column_at(self, latitude: Floats, longitude: Floats) -> Ints:
        """Which of `columns` stands at each place. Where blocks overlap, the later one does."""
        layers = [column.layers for column in self.columns]
        found = np.zeros(np.shape(latitude), dtype=np.int64)
        for block in self.blocks:
            found[block.holds(latitude, longitude)] = layers.index(block.column.layers)
        return found
