"""The page and histograms that compare velocity models."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arrayloc.report import style
from arrayloc.report.gallery import PlannedFigure
from arrayloc.report.html import save_figures, write_page
from arrayloc.report.language import tr, use_language
from arrayloc.report.sheet import Sheet
from arrayloc.report.tables import Column, text_table
from arrayloc.result import Result

_COLUMNS = (
    Column("rank", "Rank", 0),
    Column("model", "Model"),
    Column("mean_abs_residual_s", "Mean |residual| (s)", 3),
    Column("error_of_difference_s", "Error of the difference from the best (s)", 3),
    Column("median_abs_residual_s", "Median |residual| (s)", 3),
    Column("rms_s", "RMS (s)", 3),
    Column("n_located", "Events located", 0),
)
_ACROSS = 3


def write_comparison(ranking: pd.DataFrame, residuals_s: pd.DataFrame, best: Result, folder: Path) -> None:
    draw = partial(residual_histograms, ranking, residuals_s, best)
    planned = PlannedFigure("model-residuals", "Residuals of the same picks under each model.", draw)
    with use_language(best.settings.figures.language):
        write_page(
            "models.html",
            folder / "models.html",
            ranking=text_table(ranking, _COLUMNS, len(ranking)),
            n_picks=len(residuals_s),
            pictures=save_figures([planned], folder, best.settings),
        )


def residual_histograms(ranking: pd.DataFrame, residuals_s: pd.DataFrame, best: Result) -> Figure:
    figure = Sheet.of(best, "Residuals under each model")
    across = min(len(ranking), _ACROSS - figure.is_narrow)
    down = math.ceil(len(ranking) / across)
    figure.body_in, grid = 2.0 * down, figure.add_gridspec(down, across)
    reach_s = max(float(np.quantile(residuals_s.abs(), 0.98)), 0.05)
    edges_s = np.linspace(-reach_s, reach_s, 42)
    counts = {name: np.histogram(residuals_s[name], edges_s)[0] for name in ranking["model"]}
    for position, row in enumerate(ranking.itertuples()):
        axes = figure.add_subplot(grid[divmod(position, across)])
        axes.stairs(counts[row.model], edges_s, fill=True, color=style.SKY if position else style.BLUE)
        axes.axvline(0, color=style.INK, lw=0.6)
        axes.set(xlim=(-reach_s, reach_s), ylim=(0, 1.05 * max(map(max, counts.values()))))
        title = f"{row.rank}. {style.plain(row.model, 24)}\n"
        title += tr("mean |residual| {mean:.3f} s", mean=row.mean_abs_residual_s)
        style.label_axes(axes, "Residual (s)", "" if position % across else "Picks", title)
    return figure.finished()
