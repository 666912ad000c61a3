"""The four-sensor method in its paper's four synthetic media of 25³ blocks in a 160 km cube.

python -m benchmarks.spheres [FIGURE.png]
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import arrayloc
from arrayloc.data.arrays import Floats

SIDE_KM, N_BLOCKS, N_TRIALS, VP_VS = 160, 25, 300, 1.7
SOURCE_KM = np.array([70.0, 70, 20])
SQUARE_KM = np.array([(30.0, 30, 0), (120, 30, 0), (120, 120, 0), (30, 120, 0)])
MOVED_KM = np.array([*SQUARE_KM[:3], (60, 90, 0)])  # off the circle through the other three
MEDIA = ("random", "gradient", "cosine", "sine")
FIGURES = ("sphere", "ellipse-hyperbola", "cassini-hyperbola", "combined")
ERRORS = {"epicentre": "Epicentre error (km)", "depth": "Depth error (km)", "vs": "Vs error (km/s)"}


def medium(name: str, random: np.random.Generator) -> Floats:
    """Vs in each block."""
    shape = (N_BLOCKS,) * 3
    if name == "random":
        return random.uniform(2.3, 4.4, shape)
    x, y, z = np.indices(shape) / (N_BLOCKS - 1)
    lateral = {
        "gradient": 0,
        "cosine": 0.1 * (np.cos(np.pi * (x - 0.5)) + np.cos(np.pi * (y - 0.5))) / 2 - 0.1,
        "sine": 0.1 * (np.sin(2 * np.pi * x) + np.sin(2 * np.pi * y)) / 2,
    }[name]
    return (2.55 + 1.6 * z) * (1 + lateral) + random.uniform(-0.25, 0.25, shape)


def sheets(name: str, sensors_km: Floats) -> tuple[pd.DataFrame, Floats]:
    """An event for each draw of the medium, along straight rays; and the mean Vs of its paths."""
    random, along = np.random.default_rng(0), (np.arange(1000)[:, None, None] + 0.5) / 1000
    blocks = ((SOURCE_KM + along * (sensors_km - SOURCE_KM)) * N_BLOCKS / SIDE_KM).astype(int).T
    slowness = np.array([(1 / medium(name, random)[tuple(blocks)]).mean(axis=1) for _ in range(N_TRIALS)])
    s_s = (slowness * np.linalg.norm(sensors_km - SOURCE_KM, axis=1)).ravel()
    event, sensor = np.divmod(np.arange(len(s_s)), len(sensors_km))
    places = {"x_km": sensors_km[sensor, 0], "y_km": sensors_km[sensor, 1]}
    table = pd.DataFrame({"event_id": event, "station": sensor, **places, "P": s_s / VP_VS, "S": s_s})
    return table, (1 / slowness).mean(axis=1)


def errors(name: str, sensors_km: Floats, figure: str = "sphere", reading_error_s: float = 0) -> pd.DataFrame:
    """Of the trials in which a velocity was found."""
    table, true_vs = sheets(name, sensors_km)
    table[["P", "S"]] += np.random.default_rng(1).normal(0, reading_error_s, (len(table), 2))
    own = {"figure": figure, "vp_vs": VP_VS, "min_vs_km_s": 2.0}  # the slowest media reach the paper's 2.3
    events = arrayloc.locate(table, settings={"method": "spheres", "closed_form": own}).events
    found = {
        "epicentre": np.hypot(events["x_km"] - SOURCE_KM[0], events["y_km"] - SOURCE_KM[1]),
        "depth": events["depth_km"] - SOURCE_KM[2],
        "vs": events["vs_km_s"] - true_vs,
    }
    return pd.DataFrame(found).dropna()


def main(path: str = "spheres-errors.png") -> None:
    drawing = Figure(figsize=(9, 8), layout="constrained")
    drawing.suptitle("Four sensors in synthetic block media, the fourth at (60, 90)")
    panels, rows = drawing.subplots(len(MEDIA), len(ERRORS), sharex="col"), []
    for name, row in zip(MEDIA, panels, strict=True):
        moved = errors(name, MOVED_KM)
        for axes, (error, label) in zip(row, ERRORS.items(), strict=True):
            axes.hist(moved[error], bins=25, density=True, color="#0072B2")
            axes.axvline(0, color="black", lw=0.7)
            axes.set(
                xlabel=label if name == MEDIA[-1] else "", ylabel=f"{name}: density" if axes is row[0] else ""
            )
        resolved = {"resolved, square": len(errors(name, SQUARE_KM)), "resolved, moved": len(moved)}
        rows.append({"medium": name, **resolved, **moved.abs().median()})
    drawing.savefig(path, dpi=90)
    print(f"Median absolute errors, {N_TRIALS} trials each")
    print(pd.DataFrame(rows).round(2).to_string(index=False))
    by_figure = {figure: errors("gradient", MOVED_KM, figure, 0.15).abs().median() for figure in FIGURES}
    print("Each figure in the gradient medium, with reading errors of 0.15 s")
    print(pd.DataFrame(by_figure).T.round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
