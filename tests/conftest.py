import logging
import os
from pathlib import Path

import pytest
from hypothesis import settings
from PIL import Image

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
# What a command prints must not depend on which test is the first to need a kernel.
logging.getLogger("arrayloc.compiling").disabled = True


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """Nor may it depend on how busy the machine is."""
    monkeypatch.setattr("arrayloc.cli.progress.LINE_AFTER_S", float("inf"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's public data, which is no part of the project."""
    folder = Path(os.environ.get("ARRAYLOC_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "cases").is_dir():
        pytest.skip(f"no real data in {folder}; set ARRAYLOC_DATA")
    return folder


@pytest.fixture
def unrendered(monkeypatch):
    """A report's figures are made and not rendered, which is slow, for a test that never looks at them."""
    monkeypatch.setattr("arrayloc.report.html.pixels_of", lambda *_: Image.new("RGBA", (1, 1)))
