"""Learning which parts of the Earth a run's maps show, by laying its figures out without their ground."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from arrayloc.report.maps.frame import MapFrame

_FRAMES: ContextVar[list[MapFrame] | None] = ContextVar("surveyed", default=None)


@contextmanager
def noting_frames() -> Iterator[list[MapFrame]]:
    """Gives a list that gains the frame of each map that asks for relief."""
    frames: list[MapFrame] = []
    token = _FRAMES.set(frames)
    try:
        yield frames
    finally:
        _FRAMES.reset(token)


def noted_frames() -> list[MapFrame] | None:
    """That list, inside `noting_frames`."""
    return _FRAMES.get()
