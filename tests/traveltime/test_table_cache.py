import numpy as np
import pytest

from arrayloc.traveltime import build, table_cache
from arrayloc.traveltime.model import layered_model

MODEL = layered_model("crust", [0, 40], [6.0, 8.0])
SEA_LEVEL = np.zeros(1)


def same(one, other):
    return all(np.array_equal(*pair) for pair in zip(one, other, strict=True))


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(table_cache, "cache_root", lambda: tmp_path)
    return tmp_path / "tables"


def test_a_grid_is_read_back_as_it_was_traced_and_a_damaged_one_is_traced_again(cache, monkeypatch):
    traced = build.build_grid(MODEL, SEA_LEVEL, True)
    (file,) = cache.iterdir()
    sound = file.read_bytes()
    for damaged in (sound[:-1000], b"\x7f" * 8 + sound[8:5000] + b"\x7f" * (len(sound) - 5000)):
        file.write_bytes(damaged)
        assert same(build.build_grid(MODEL, SEA_LEVEL, True), traced)
    monkeypatch.delattr(build, "_fill")
    assert same(build.build_grid(MODEL, SEA_LEVEL, True), traced)


def test_another_model_has_its_own_grid_and_the_cache_keeps_to_its_size(cache, monkeypatch):
    monkeypatch.setattr(table_cache, "MOST_BYTES", 1)
    first = build.build_grid(MODEL, SEA_LEVEL, False)
    second = build.build_grid(layered_model("crust", [0, 40], [5.0, 8.0]), SEA_LEVEL, False)
    assert second.slowness_s_km[0, 0, 50, 30] / first.slowness_s_km[0, 0, 50, 30] == pytest.approx(
        6 / 5, 1e-3
    )
    assert len(list(cache.iterdir())) == 1
