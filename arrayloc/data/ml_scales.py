"""Scales of local magnitude. Each is ML = log10(A) + R(distance), with the amplitude A in micrometres.

`ml_scales.csv` has table A.1 of GB 17740-2017, and the older national function R1. See docs/magnitudes.md.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats

IASPEI = "iaspei"
NM_PER_UM = 1000
# The provincial networks that the standard gives to each of its five functions.
GB_17740_OF = {
    network: f"gb17740-r1{number}"
    for number, networks in enumerate(
        (
            "HL JL LN NM BJ BU TJ HE SX SD HA NX SN",
            "FJ GD GX HI JS SH ZJ JX HN HB AH",
            "YN SC CQ GZ",
            "QH XZ GS",
            "XJ",
        ),
        1,
    )
    for network in networks.split()
}
_IASPEI_FARTHEST_KM = 1000


@dataclass(frozen=True)
class Scale:
    name: str
    distance_km: tuple[float, ...] = ()  # R is linear between these. IASPEI's has a formula instead
    correction: tuple[float, ...] = ()
    is_hypocentral: bool = False

    def at(self, epicentral_km: Floats, below_station_km: Floats | float) -> Floats:
        """R, or NaN beyond the scale's reach."""
        km = np.hypot(epicentral_km, below_station_km) if self.is_hypocentral else epicentral_km
        if self.distance_km:
            return np.interp(km, self.distance_km, self.correction, left=np.nan, right=np.nan)
        km = np.where((km > 0) & (km <= _IASPEI_FARTHEST_KM), km, np.nan)
        return 1.11 * np.log10(km) + 0.00189 * km - 2.09 + np.log10(NM_PER_UM)


@cache
def built_in_scales() -> dict[str, Scale]:
    table = pd.read_csv(Path(__file__).with_suffix(".csv"))
    distance_km = tuple(table.pop("distance_km"))
    tabled = {str(name): Scale(str(name), distance_km, tuple(values)) for name, values in table.items()}
    return {IASPEI: Scale(IASPEI, is_hypocentral=True), **tabled}
