"""Names for the NumPy array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
# A structured array, or one of its rows. Kernels reach the fields as attributes.
Rows = Any
Row = Any

NS_PER_S = 1_000_000_000


def ranges_of(offsets: Ints, chosen: Ints) -> Ints:
    """The indices from offsets[i] up to offsets[i + 1], for each i chosen."""
    counts = offsets[chosen + 1] - offsets[chosen]
    return np.arange(counts.sum()) + np.repeat(offsets[chosen] - np.cumsum(counts) + counts, counts)


def owners_of(counts: Ints) -> Ints:
    """For each item of groups of these sizes, laid end to end, the number of its group."""
    return np.repeat(np.arange(len(counts)), counts)


def copied(rows: Rows) -> Rows:
    """As `rows.copy()`, which goes field by field and so takes several times as long."""
    return rows.view(np.uint8).copy().view(rows.dtype)
