"""Seismic phases: the codes that kernels use, and the names that bulletins give them."""

from typing import NamedTuple

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints, Texts

# A phase's code is its row of the table.
PG, PB, PN, PMP, SG, SB, SN, SMS, SURFACE_PP, SURFACE_SP, FIRST_P, FIRST_S = range(12)
UNKNOWN = -1
# Routes. The travel-time table keeps each wave's first four side by side, in this order.
UPPER_CRUST, LOWER_CRUST, MANTLE, OFF_MOHO, OFF_SURFACE, FIRST = range(6)
# Beyond this a mantle wave has left the lid, and is called P or S.
REGIONAL_LIMIT_KM = 2000.0


class Phase(NamedTuple):
    name: str
    wave: str  # as it arrives
    route: int
    # Whose corrections it takes. The crust's two refractions are one wave to a source below the Conrad.
    corrected_as: int = UNKNOWN
    reach_km: float = np.inf  # of its name
    error_factors: tuple[float, float] = (1.0, 1.0)  # of the model's error, short of DEEP_RAYS_KM and beyond


_THROUGH_LID = (
    tuned.MANTLE_FACTOR,
    tuned.DEEP_MANTLE_FACTOR,
)  # the Moho's depth and the lid are the least known
_DEPTH_PHASE = tuned.DEPTH_PHASE_FACTOR, tuned.DEPTH_PHASE_FACTOR
PHASES = (
    Phase("Pg", "P", UPPER_CRUST, PG, REGIONAL_LIMIT_KM),
    Phase("Pb", "P", LOWER_CRUST, PG, REGIONAL_LIMIT_KM),
    Phase("Pn", "P", MANTLE, PN, REGIONAL_LIMIT_KM, _THROUGH_LID),
    Phase("PmP", "P", OFF_MOHO),
    Phase("Sg", "S", UPPER_CRUST, SG, REGIONAL_LIMIT_KM),
    Phase("Sb", "S", LOWER_CRUST, SG, REGIONAL_LIMIT_KM),
    Phase("Sn", "S", MANTLE, SN, REGIONAL_LIMIT_KM, _THROUGH_LID),
    Phase("SmS", "S", OFF_MOHO),
    Phase("pP", "P", OFF_SURFACE, error_factors=_DEPTH_PHASE),
    Phase("sP", "P", OFF_SURFACE, error_factors=_DEPTH_PHASE),
    Phase("P", "P", FIRST),  # whichever refraction comes first
    Phase("S", "S", FIRST),
)
NAMES = tuple(phase.name for phase in PHASES)
FAMILIES = tuple(code for code, phase in enumerate(PHASES) if phase.corrected_as == code)
# Of the phases that may be a station's first P or first S.
WAVE_OF = {code: each.wave for code, each in enumerate(PHASES) if each.route not in (OFF_MOHO, OFF_SURFACE)}
P_PHASES = tuple(code for code, wave in WAVE_OF.items() if wave == "P")

# The table's columns, which kernels read too. Each has a last row for UNKNOWN.
_ROWS = (*PHASES, Phase("", "", UNKNOWN))
IS_SHEAR = np.array([each.wave == "S" for each in _ROWS])
ROUTE = np.array([each.route for each in _ROWS])
FAMILY = np.array([FAMILIES.index(each.corrected_as) if each.corrected_as >= 0 else -1 for each in _ROWS])
REACH_KM = np.array([each.reach_km for each in _ROWS])
ERROR_FACTORS = np.array([each.error_factors for each in _ROWS])
FIRST_ARRIVAL = np.where(IS_SHEAR, FIRST_S, FIRST_P)
UPPER_CRUSTAL = np.where(IS_SHEAR, SG, PG)

_EXACT = {name: code for code, name in enumerate(NAMES)}
_ANY_CASE = {name.upper(): code for name, code in _EXACT.items() if ROUTE[code] != OFF_SURFACE} | {
    "P1": FIRST_P,
    "S1": FIRST_S,
    "P*": PB,
    "S*": SB,
    "P11": PMP,  # the Chinese name of the Moho reflection
    "S11": SMS,
    "LG": SG,
    "PDIF": FIRST_P,
    "PDIFF": FIRST_P,
}


def phase_code(name: str) -> int:
    """The code of a bulletin's phase name, or UNKNOWN. Onset letters, as in "iPg" and "eS", are ignored."""
    if name in _EXACT:
        return _EXACT[name]
    if name[:1] in "iIeE" and len(name) > 1:
        return phase_code(name[1:])
    # A small first letter before a capital marks a surface reflection, such as pPn.
    if name[:1].islower() and name[1:2].isupper():
        return UNKNOWN
    return _ANY_CASE.get(name.upper(), UNKNOWN)


def arrival_codes(branch: Ints, distance_km: Floats, below_crust: np.ndarray) -> Ints:
    """Of the names that these arrivals go by."""
    has_left_lid = (ROUTE[branch] == MANTLE) & ((distance_km > REACH_KM[branch]) | below_crust)
    return np.where(has_left_lid, FIRST_ARRIVAL[branch], branch)


def arrival_names(branch: Ints, distance_km: Floats, below_crust: np.ndarray) -> Texts:
    return np.array(NAMES, dtype=object)[arrival_codes(branch, distance_km, below_crust)]
