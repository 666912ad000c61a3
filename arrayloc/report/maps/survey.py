"""Learning which parts of the Earth a run's maps show, by laying its figures out without their ground."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from arrayloc.report.maps.frame import Frame

_FRAMES: ContextVar[list[Frame] | None] = ContextVar("surveyed", default=None)


@contextmanager
def surveying() -> Iterator[list[Frame]]:
    """Gives a list that gains the frame of each map that asks for relief."""
    frames: list[Frame] = []
    token = _FRAMES.set(frames)
    try:
        yield frames
    finally:
        _FRAMES.reset(token)


def surveyed_frames() -> list[Frame] | None:
    """That list, during a survey."""
    return _FRAMES.get()
