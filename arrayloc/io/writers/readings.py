"""Amplitudes and channel codes, as the writers need them."""

import re
from typing import Any

import pandas as pd

from arrayloc.data.amplitudes import family_of, is_amplitude
from arrayloc.data.notes import note
from arrayloc.io.writers.export import ExportedEvent
from arrayloc.io.writers.fields import code_parts
from arrayloc.io.writers.log import Log

NOT_IN_NM = note("not-in-nm", "not known to be ground motion in nanometres")
IS_UP = {"U": True, "C": True, "D": False, "R": False}  # by a pick's polarity


def in_nanometres(amplitudes: list[Any], log: Log, also: tuple[str, ...] = ()) -> list[Any]:
    """Those that a format can hold whose unit is implied by the reading's name."""
    kept = []
    for each in amplitudes:
        if each.unit in also or each.unit == ("nm/s" if each.phase.startswith("IV") else "nm"):
            kept.append(each)
        else:
            log.amplitude_left_out(each, NOT_IN_NM)
    return kept


def stream_of(reading: Any, code: str) -> tuple[str, str, str, str]:
    """The network, station, location and channel of a reading that is written under this `code`."""
    network, station, location, channel = code_parts(code)
    return network, station, location or reading.location, channel or reading.channel


def standard_name(amplitude: Any) -> str:
    """As IASPEI would call it, where it bears a pick's name or one of China's."""
    name: str = amplitude.phase
    is_standard = is_amplitude(name) and not re.match("SM|L|M|PP?M[NEZ]", name)
    return name if is_standard else family_of(name, amplitude.input_magnitude_type)


def beside_picks(event: ExportedEvent) -> tuple[dict[int, Any], list[Any]]:
    """The amplitudes that were read on a pick's own line, by the pick's place in the event; and the rest."""
    places = {
        (pick.station, pick.input_phase, pick.time): at
        for at, pick in enumerate(event.picks)
        if event.amplitudes
    }
    paired, alone = dict[int, Any](), []
    for each in event.amplitudes:
        if (at := places.pop((each.station, each.phase, each.time), None)) is None:
            alone.append(each)
        else:
            paired[at] = each
    return paired, alone


def with_time(amplitude: Any, event: ExportedEvent) -> pd.Timestamp:
    """For a reading with no time, that of its station's last pick, or else of the origin."""
    if amplitude.time is not pd.NaT:
        return amplitude.time
    times = [pick.time for pick in event.picks if pick.station == amplitude.station]
    return max(times or [each.time for each in (*event.origins, *event.picks)][:1], default=pd.NaT)
