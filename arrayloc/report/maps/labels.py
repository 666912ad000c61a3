"""Placing labels so that they cover neither symbols nor one another."""

import numpy as np
import shapely

from arrayloc.data.arrays import Floats

Box = tuple[float, float, float, float]  # left, bottom, right, top

# Where a label may stand beside its symbol, best first.
SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_LARGEST_SYMBOL_PT = 18
_FARTHER_PT = np.array([0, 5, 11, 18, 27, 38, 52])


class LabelSpace:
    """Keeps account of which parts of a map are taken. Lengths are points, from the map's centre."""

    def __init__(self, half_width_pt: float, half_height_pt: float, is_round: bool) -> None:
        self._half_size_pt = np.array([half_width_pt, half_height_pt])
        self._is_round = is_round
        self._taken = np.empty((0, 4))

    def take(self, box: Box) -> None:
        self._taken = np.vstack([self._taken, box])

    def take_round(self, centres_pt: Floats, radius_pt: float | Floats) -> None:
        self._taken = np.vstack([self._taken, np.hstack([centres_pt - radius_pt, centres_pt + radius_pt])])

    def take_line(self, points_pt: Floats) -> None:
        """As a chain of small boxes along the part of it that is on the map."""
        reach = self._half_size_pt
        ends = np.flatnonzero(~np.isfinite(points_pt).all(axis=1))
        pieces = [piece[np.isfinite(piece).all(axis=1)] for piece in np.split(points_pt, ends)]
        lines = shapely.MultiLineString([piece for piece in pieces if len(piece) > 1])
        parts = shapely.get_parts(shapely.clip_by_rect(lines, *-reach, *reach))
        inside = shapely.segmentize(parts[shapely.length(parts) > 0], 3)
        self.take_round(shapely.get_coordinates(inside), 0.7)

    def overlaps(self, box: Box) -> int:
        """How many things this box would cover."""
        left, bottom, right, top = self._taken.T
        return int(((left < box[2]) & (right > box[0]) & (bottom < box[3]) & (top > box[1])).sum())

    def is_hidden(self, at_pt: Floats) -> bool:
        """Whether something larger than a symbol, such as an inset, lies on this place."""
        low, high = self._taken[:, :2], self._taken[:, 2:]
        is_over = ((low - 2 < at_pt) & (at_pt < high + 2)).all(axis=1)
        return bool((high - low)[is_over].max(initial=0) > _LARGEST_SYMBOL_PT)

    def corner(self, width_pt: float, height_pt: float, inset_pt: float = 6) -> Box:
        """The box of this size in the emptiest corner, the lower left on a tie."""
        x_pt, y_pt = self._half_size_pt - inset_pt
        boxes = [
            (left, bottom, left + width_pt, bottom + height_pt)
            for bottom in (-y_pt, y_pt - height_pt)
            for left in (-x_pt, x_pt - width_pt)
        ]
        return min(boxes, key=self._cost)

    def beside(self, at_pt: Floats, width_pt: float, height_pt: float, gap_pt: float) -> Floats | None:
        """Take a free spot next to a symbol. Returns the offset to its middle, or None if there is none."""
        half_pt = np.array([width_pt, height_pt]) / 2
        for side in SIDES:
            offset_pt = np.array(side) * (half_pt + gap_pt)
            left, bottom = at_pt + offset_pt - half_pt
            box = (left, bottom, left + width_pt, bottom + height_pt)
            reach = (np.abs(at_pt + offset_pt) + half_pt + 1) / self._half_size_pt
            if (np.hypot(*reach) if self._is_round else reach.max()) < 1 and not self.overlaps(box):
                self.take(box)
                return offset_pt
        return None

    def within(
        self, at_pt: Floats, width_pt: float, height_pt: float, gap_pt: float, most_pt: float
    ) -> Floats | None:
        """As `beside`, or up to `most_pt` farther off."""
        for more_pt in _FARTHER_PT[most_pt >= _FARTHER_PT]:
            if (offset_pt := self.beside(at_pt, width_pt, height_pt, gap_pt + more_pt)) is not None:
                return offset_pt
        return None

    def least_hidden(self, at_pt: Floats, width_pt: float, height_pt: float, gap_pt: float) -> Floats:
        """For a label that may not be left out: a free spot a little farther off, or else the emptiest."""
        if (offset_pt := self.within(at_pt, width_pt, height_pt, gap_pt, np.inf)) is not None:
            return offset_pt
        half_pt = np.array([width_pt, height_pt]) / 2
        limit_pt = self._half_size_pt - half_pt - 2
        middles = [
            np.clip(at_pt + np.array(side) * (half_pt + gap_pt), -limit_pt, limit_pt) for side in SIDES
        ]
        best = min(middles, key=lambda middle: self._cost((*(middle - half_pt), *(middle + half_pt))))
        self.take((*(best - half_pt), *(best + half_pt)))
        return best - at_pt

    def _cost(self, box: Box) -> float:
        """The area covered, so that an inset counts for more than a symbol."""
        size = np.minimum(self._taken[:, 2:], box[2:]) - np.maximum(self._taken[:, :2], box[:2])
        return float(size.clip(0).prod(axis=1).sum())
