"""The model that was chosen or fitted, beside the one that it started from."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arrayloc.report import style
from arrayloc.report.figures.dots import events_of
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result
from arrayloc.traveltime.model import FITTED, MANTLE_VP_KM_S


def model_figure(result: Result) -> Figure:
    chosen = result._model
    assert chosen is not None
    layers, is_fitted = chosen.layers, chosen.name == FITTED
    mantles = (each[each["vp"] >= min(MANTLE_VP_KM_S, each["vp"].max())] for each in (layers, chosen.start))
    bottom_km = 1.3 * max(each["depth_km"].iloc[0] for each in mantles) + 5
    figure = Sheet.of(result, "Velocity model")
    resolved_km = events_of(result).query("has_depth")["depth_km"]
    ratios = (3, 3, 2) if len(resolved_km) else (1, 1)
    panels = figure.panels(
        1, len(ratios), 2.6 if figure.is_narrow else 3.3, False, sharey=True, width_ratios=ratios
    )
    for axes, wave, label in zip(panels, ("vp", "vs"), ("Vp (km/s)", "Vs (km/s)"), strict=False):
        depth_km, velocity = _stairs(layers, wave, bottom_km)
        axes.plot(
            velocity, depth_km, color=style.VERMILION, lw=1.5, label=style.plain(tr(chosen.name)), zorder=3
        )
        if is_fitted:
            error = _stairs(layers, f"{wave}_error", bottom_km)[1]
            band: dict[str, Any] = {"color": style.VERMILION, "alpha": 0.2, "lw": 0}
            axes.fill_betweenx(depth_km, velocity - error, velocity + error, label=tr("90 % error"), **band)
            moho = layers.loc[layers["depth_error_km"].idxmax()]
            top_km, base_km = moho.depth_km - moho.depth_error_km, moho.depth_km + moho.depth_error_km
            axes.axhspan(top_km, base_km, **band | {"alpha": 0.1})
            start = tr(
                "Start: {name}", name=style.plain(chosen.start_name.replace("\\", "/").rpartition("/")[2])
            )
            axes.plot(
                *_stairs(chosen.start, wave, bottom_km)[::-1], color=style.INK, lw=1, ls="--", label=start
            )
        style.label_axes(axes, label, "Depth (km)" if wave == "vp" else "")
    edges_km = np.linspace(layers["depth_km"].iloc[0], bottom_km, 41)
    for axes in panels[2:]:
        counts = np.histogram(resolved_km, edges_km)[0]
        axes.stairs(counts, edges_km, orientation="horizontal", fill=True, color=style.SKY)
        style.label_axes(axes, "Resolved depths")
        axes.locator_params("x", nbins=3, integer=True)
    panels[0].set_ylim(bottom_km, edges_km[0])
    return figure.finished(panels[0].get_legend_handles_labels()[0])


def _stairs(layers: pd.DataFrame, column: str, bottom_km: float) -> tuple[np.ndarray, np.ndarray]:
    shown = layers[layers["depth_km"] < bottom_km]
    return np.repeat([*shown["depth_km"], bottom_km], 2)[1:-1], np.repeat(shown[column].to_numpy(), 2)
