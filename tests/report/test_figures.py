"""The plots show the numbers that the result holds."""

from dataclasses import replace

import numpy as np
import pytest

from arrayloc.report.figures.arrays import array_figure
from arrayloc.report.figures.depth import ptd_histogram
from arrayloc.report.figures.records import rotated_traces
from arrayloc.report.figures.refit import refit_figure
from arrayloc.report.figures.residuals import catalogue_residuals, event_residuals
from tests.report.synthetic import synthetic_result


def test_the_s_pick_stands_where_the_transverse_pulse_starts():
    axes = rotated_traces(synthetic_result(), "one").axes[0]
    time_s, transverse = axes.lines[2].get_data()
    (pick,) = axes.findobj(lambda artist: artist.get_gid() == "s-onset")
    assert pick.get_xdata()[0] == pytest.approx(6.5)
    assert time_s[np.argmax(np.abs(transverse) > 0.1)] == pytest.approx(6.5, abs=0.05)


def test_a_record_with_a_gap_and_no_onset_is_drawn_without_a_pick():
    result = synthetic_result()
    readings = result.details["one"].sg
    readings[0].record.radial[300:] = np.nan
    readings[0] = replace(readings[0], onset=None)
    axes = rotated_traces(result, "one").axes[0]
    assert not axes.findobj(lambda artist: artist.get_gid() == "s-onset")
    assert np.isfinite(axes.lines[2].get_ydata()).all()


def test_array_traces_are_aligned_by_their_delays():
    traces = array_figure(synthetic_result(), "one").axes[0].lines[:10]
    peak_s = [trace.get_xdata()[np.nanargmin(trace.get_ydata())] for trace in traces]
    assert np.ptp(peak_s) < 0.07  # the delays span 0.37 s


def test_the_histogram_counts_every_pair():
    bars = ptd_histogram(synthetic_result(), "one").axes[0].containers[0]
    assert sum(bar.get_height() for bar in bars) == 60


def test_residuals_before_and_after_the_refit_share_a_scale():
    *_, before, after = refit_figure(synthetic_result(), "one").axes
    assert before.get_ylim() == after.get_ylim()
    assert before.lines[0].get_ydata() == pytest.approx(2 * after.lines[0].get_ydata())


def test_a_blunder_is_marked_but_does_not_set_the_scale():
    figure = event_residuals(synthetic_result(), "one")
    assert figure.axes[0].get_ylim()[1] < 3
    assert "Off the scale" in [text.get_text() for text in figure.legends[0].texts]


def test_a_large_catalogue_is_drawn_as_a_density():
    p, p_by_azimuth, s, _ = catalogue_residuals(synthetic_result(n_events=1000, full=False)).axes
    assert p.collections[0].get_array().sum() == pytest.approx(8_000, rel=0.01)  # Pn, with Pg as dots
    assert p_by_azimuth.collections[0].get_array().sum() == pytest.approx(
        8_000, rel=0.01
    )  # Pn, with Pg as dots
    assert s.get_title("left").startswith("S: 5,000 picks")
