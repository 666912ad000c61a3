"""Draw the pictures of gallery.md and the README's map. All their data are synthetic.

python -m docs.make_gallery
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

import arrayloc
from arrayloc.demo import TYPICAL_SEED
from arrayloc.demo.run import run_demo
from tests.synthetic import CRUST
from tests.synthetic_faults import fault

IMAGES = Path(__file__).with_name("images")
WIDE, NARROW = {"width_mm": 170, "dpi": 130}, {"width_mm": 85, "dpi": 170}


def synthetic_sequence(n_events: int = 400) -> arrayloc.Result:
    """Aftershocks on a dipping fault, with magnitudes that follow Gutenberg and Richter's law."""
    picks, stations, _ = fault(n_events, seed=3, length_km=30)
    result = arrayloc.locate(picks, stations, model=pd.DataFrame(CRUST))
    magnitude = (1 + np.random.default_rng(0).exponential(1 / np.log(10), n_events)).round(1)
    magnitude[0] = 5.6
    return replace(result, events=result.events.assign(magnitude=magnitude, magnitude_type="ML"))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        demo, sequence, drawn = (
            run_demo(Path(name, "inputs"), TYPICAL_SEED).result,
            synthetic_sequence(),
            Path(name, "a.png"),
        )
        for file, result, figure, options in (
            ("demo-stations", demo, "stations", WIDE),
            ("demo-overview", demo, "overview", WIDE),
            ("sequence-overview", sequence, "catalogue-overview", WIDE | {"title": "A synthetic sequence"}),
            ("demo-stations-zh", demo, "stations", NARROW | {"language": "zh"}),
            ("demo-residuals", demo, "residuals", NARROW),
            ("sequence-sections-zh", sequence, "catalogue-sections", NARROW | {"language": "zh"}),
        ):
            arrayloc.figure(result, figure, out=drawn, **options)
            with Image.open(drawn) as picture:
                picture.convert("RGB").save(IMAGES / f"{file}.jpg", quality=85, optimize=True)


if __name__ == "__main__":
    main()
