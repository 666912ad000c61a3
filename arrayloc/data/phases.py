"""Seismic phases: the codes that kernels use, and the names that bulletins give them."""

import numpy as np

from arrayloc.data.arrays import Floats, Ints, Texts

# A wave's four branches are consecutive, from the shallowest refraction to the Moho reflection.
PG, PB, PN, PMP, SG, SB, SN, SMS = range(8)
SURFACE_PP, SURFACE_SP = 8, 9  # the depth phases pP and sP
N_TABULATED = 10
FIRST_P, FIRST_S = 10, 11  # whichever refraction comes first
UNKNOWN = -1
SHEAR = (SG, SB, SN, SMS, FIRST_S)  # kernels ask traveltime.lookup.is_shear
# The phases that may be a station's first P or first S.
P_PHASES = (PG, PB, PN, FIRST_P)
S_PHASES = (SG, SB, SN, FIRST_S)
WAVE_OF = dict.fromkeys(P_PHASES, "P") | dict.fromkeys(S_PHASES, "S")

NAMES = ("Pg", "Pb", "Pn", "PmP", "Sg", "Sb", "Sn", "SmS", "pP", "sP", "P", "S")

# Beyond this a mantle wave has left the lid, and is called P or S.
REGIONAL_LIMIT_KM = 2000.0

_EXACT = {name: code for code, name in enumerate(NAMES)}
_ANY_CASE = {name.upper(): code for name, code in _EXACT.items() if code not in (SURFACE_PP, SURFACE_SP)} | {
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
    through_mantle = (distance_km > REGIONAL_LIMIT_KM) | below_crust
    code = np.where(through_mantle & (branch == PN), FIRST_P, branch)
    return np.where(through_mantle & (branch == SN), FIRST_S, code)


def arrival_names(branch: Ints, distance_km: Floats, below_crust: np.ndarray) -> Texts:
    return np.array(NAMES, dtype=object)[arrival_codes(branch, distance_km, below_crust)]
