"""A bulletin's amplitude readings, which stand in a table of their own beside the picks."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Flags, Ints
from arrayloc.data.ml_scales import Scale

AMPLITUDE_TEXTS = ("event_id", "station", "location", "channel", "phase", "unit", "input_magnitude_type")
AMPLITUDE_COLUMNS = (
    *("event_id", "station", "location", "channel", "phase", "time", "amplitude", "unit", "period_s"),
    *("weight", "input_magnitude", "input_magnitude_type", "distance_km", "azimuth_deg"),
)
ML_COLUMNS = ("ml", "ml_error", "ml_stations")  # of an event
# A length is the ground's, that of a Wood-Anderson trace until it is divided by the gain, or of unknown gain.
GROUND, TRACE, DOUBTFUL = "nm", "nm WA", "nm?"
CHINESE_ML_NAMES = ("SMN", "SME", "SMZ", "SM")
_AMPLITUDE = re.compile(
    r"I?A|I?A[Mm]\w*|IV[Mm]\w*|\w*(max|MAX)|MAXIMUM|M|ML[RQ]|END|CODA|SM[NEZ]?|PP?M[NEZ]|L[NEZ]"
)
# The amplitudes that each type of magnitude rests on, by the name that IASPEI's lists of phases give them.
_FAMILIES = {
    "AML": re.compile(r"I?AML\w*|SM[NEZ]?|AL|ML[vhc]?|Ml|ml"),
    "AMS": re.compile(r"I?AM[Ss]\w*|L[NEZ]|(?i:ms)\w*"),
    "AMB": re.compile(r"I?A[Mm][Bb]\w*|(?i:mb)\w*"),
}


@dataclass(frozen=True)
class Amplitudes:
    """`table` has AMPLITUDE_COLUMNS, and `event` and `site` as picks do. Its text is categorical."""

    table: pd.DataFrame  # its index is each reading's place in the input
    scale: Scale | None = None
    said: str = ""  # which scale, and why; or why none

    def of_events(self, events: Ints) -> "Amplitudes":
        """These must be in ascending order."""
        own = self.table[np.isin(self.table["event"].to_numpy(), events)]
        return replace(self, table=own.assign(event=np.searchsorted(events, own["event"].to_numpy())))


@lru_cache(maxsize=1024)
def is_amplitude(phase: str) -> bool:
    """Whether the name is that of an amplitude or coda reading, which has a time but is no onset."""
    return _AMPLITUDE.fullmatch(phase) is not None


@lru_cache(maxsize=1024)
def family_of(phase: str, magnitude_type: str) -> str:
    """AML, AMS or AMB, by a reading's name or else by the magnitude printed beside it. Otherwise A."""
    found = (
        name for text in (phase, magnitude_type) for name, form in _FAMILIES.items() if form.fullmatch(text)
    )
    return next(found, "A")


def is_for_ml(table: pd.DataFrame) -> Flags:
    phase, kind = table["phase"].array, table["input_magnitude_type"].array
    pair, distinct = pd.factorize(phase.codes.astype(np.int64) * len(kind.categories) + kind.codes)
    names = (divmod(each, len(kind.categories)) for each in distinct.tolist())
    for_ml = np.array([family_of(phase.categories[a], kind.categories[b]) == "AML" for a, b in names], bool)
    return for_ml[pair]
