import numpy as np
import pytest

from arrayloc.report.maps import relief


@pytest.mark.parametrize(
    ("first", "second"), [((95, 110, 20, 35), (80, 100, 30, 50)), ((165, 190, 70, 90), (185, 205, 55, 90))]
)
def test_a_piece_of_a_kept_region_is_that_of_the_whole_image(first, second):
    relief._REGIONS.clear()
    relief._cut(*first, 4)
    assert np.array_equal(relief._cut(*second, 4), relief._read(*second, 4))
    assert len(relief._REGIONS) == 1
