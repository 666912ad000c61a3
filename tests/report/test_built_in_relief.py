import numpy as np
import pytest

from arrayloc.io.maps import base_map


@pytest.mark.parametrize(
    ("first", "second"), [((95, 110, 20, 35), (80, 100, 30, 50)), ((165, 190, 70, 90), (185, 205, 55, 90))]
)
def test_a_piece_of_a_kept_region_is_that_of_the_whole_image(first, second):
    base_map._REGIONS.clear()
    base_map.relief_image(*first, 4)
    assert np.array_equal(base_map.relief_image(*second, 4), base_map._read(*second, 4))
    assert len(base_map._REGIONS) == 1
