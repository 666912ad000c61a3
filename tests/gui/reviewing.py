"""The synthetic catalogue that the tests of a review share."""

from contextlib import contextmanager
from pathlib import Path

from arrayloc.gui.workspace import Workspace
from tests.gui.driving import synthetic_files

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests/samples/synthetic-review-v1"
FILES, TRUTH = synthetic_files()
CHOICES = {"model": "model.csv"}
ORIGIN = ["latitude", "longitude", "depth_km", "rms_s", "ellipse_major_km"]


@contextmanager
def working_in(folder):
    space = Workspace(folder)
    try:
        space.locate(space.work.choices)
        yield space
    finally:
        space.close()


def origin_of(view):
    return [view["event"][name] for name in ORIGIN]
