"""The phases that may be a station's first P or first S."""

from arrayloc import phases

P_PHASES = (phases.PG, phases.PB, phases.PN, phases.FIRST_P)
S_PHASES = (phases.SG, phases.SB, phases.SN, phases.FIRST_S)
WAVE_OF = dict.fromkeys(P_PHASES, "P") | dict.fromkeys(S_PHASES, "S")
