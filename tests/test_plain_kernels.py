"""The compiled vector code against the same kernels run as plain Python, on synthetic data."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arrayloc
from arrayloc.io.models import load_model
from arrayloc.jit.compiled import PLAIN, entry
from arrayloc.network.errors import factorisation
from arrayloc.network.errors.patterns import N_COLUMNS, RESIDUAL
from arrayloc.traveltime import build
from tests.synthetic import CRUST, delayed, history_from, network, picks_from

N_FACTORED = RESIDUAL + 1


@entry
def factorise(gram, width):
    factorisation.factorise(gram, width)


def random_columns(n_rows, n_stations):
    columns = np.random.default_rng(n_rows).normal(size=(n_rows, N_COLUMNS + n_stations))
    columns[:, N_FACTORED:N_COLUMNS] = 0
    return columns


def factor_of(columns):
    """Left of the diagonal is working space."""
    width = columns.shape[1]
    gram = np.zeros((N_FACTORED, -(-width // 8) * 8))
    gram[:, :width] = columns[:, :N_FACTORED].T @ columns
    factorise(gram, width)
    return np.triu(gram[:, :width])


def coarse_table():
    """Traced afresh, at few depths so that Python is soon done."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build, "_row_depths_km", lambda _: np.array([0, 5, 20, 40, 40.001, 100, 700]))
        patch.setattr(build, "fill_from_cache", lambda grid, described, fill: fill())
        return np.array(build.build_grid(load_model(CRUST), np.zeros(1), True).slowness_s_km)


def located():
    """One event inside the network with a wild pick, and one far outside with Pn; then with a history."""
    stations = network(count=11, far_km=260).assign(elevation_m=np.linspace(0, 400, 11))
    inside = picks_from(stations, 35.1, 100.1, 10, noise_s=0.1)
    outside = picks_from(stations[:5], 36.9, 101.5, 15, noise_s=0.1, event_id="2")
    picks = pd.concat([delayed(inside, inside.index == 3, 6.0), outside], ignore_index=True)
    past_picks, past_origins = history_from(stations, CRUST, count=8)
    options = {"model": CRUST, "settings": {"report": {"max_events": 0}}}
    results = [
        arrayloc.locate(picks, stations, **options),
        arrayloc.locate(inside, stations, history=past_picks, history_origins=past_origins, **options),
    ]
    return pd.concat(one.events for one in results), pd.concat(one.arrivals for one in results)


def answers():
    events, arrivals = located()
    factors = [factor_of(random_columns(n_rows, 11)) for n_rows in (9, 60)]
    return {"events": events, "arrivals": arrivals, "table": coarse_table(), "factors": factors}


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    compiled = answers()  # first, so that the plain run finds the full tables in the cache
    path = tmp_path_factory.mktemp("plain") / "answers.pickle"
    command = [sys.executable, "-m", "tests.test_plain_kernels", path]
    subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, cwd=Path(__file__).parents[1], check=True
    )
    return compiled, pickle.loads(path.read_bytes())


@pytest.mark.parametrize("table", ["events", "arrivals"])
def test_events_are_located_alike(both, table):
    compiled, plain = (found[table] for found in both)
    assert both[0]["events"]["ellipse_major_km"].notna().all()
    assert not both[0]["arrivals"]["used"].all()
    assert (compiled["time"] - plain["time"]).abs().max() < pd.Timedelta(microseconds=10)
    pd.testing.assert_frame_equal(
        compiled.drop(columns="time"), plain.drop(columns="time"), rtol=1e-7, atol=1e-6
    )


@pytest.mark.parametrize("name", ["table", "factors"])
def test_rays_are_traced_and_columns_factorised_alike(both, name):
    np.testing.assert_allclose(both[0][name], both[1][name], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(("n_rows", "n_stations"), [(6, 0), (17, 3), (40, 8), (40, 9), (200, 70)])
def test_the_factor_is_numpys_qr(n_rows, n_stations):
    """The least information that each unknown is given is as four more picks."""
    columns = random_columns(n_rows, n_stations)
    factor, damped = factor_of(columns), np.vstack([columns, np.sqrt(1e-7) * np.eye(4, columns.shape[1])])
    directions, triangle = np.linalg.qr(damped[:, :N_FACTORED])
    expected = (directions * np.sign(np.diag(triangle))).T @ damped
    np.testing.assert_allclose(factor[:n_rows], expected[:n_rows], atol=1e-9)
    # With few picks the later rows hold only what that adds.
    assert np.sum(factor[n_rows:] ** 2) <= np.sum(expected[n_rows:] ** 2) + 1e-9


if __name__ == "__main__":
    assert PLAIN
    Path(sys.argv[1]).write_bytes(pickle.dumps(answers()))
