"""SeisComP Data Structure archives, whose file names say what each file holds."""

import re
from pathlib import Path
from typing import Any

# YEAR/NET/STA/CHA.TYPE/NET.STA.LOC.CHA.TYPE.YEAR.DAY
_DAY_FILE = re.compile(r"([^.]*)\.([^.]+)\.([^.]*)\.([^.]+)\.D\.((?:19|20)\d\d)\.([0-3]\d\d)")
# A record that spans midnight is filed under one of the two days.
_OVERHANG_S = 600


def day_file_header(path: Path) -> dict[str, Any] | None:
    """A header that spans all that a day file may hold, made without opening it; None for any other file."""
    from obspy import UTCDateTime

    name = _DAY_FILE.fullmatch(path.name)
    if name is None or path.parent.name != f"{name[4]}.D":
        return None
    midnight = UTCDateTime(int(name[5]), 1, 1) + (int(name[6]) - 1) * 86400
    codes = dict(zip(("network", "station", "location", "channel"), name.groups(), strict=False))
    return {**codes, "starttime": midnight - _OVERHANG_S, "npts": 86400 + 2 * _OVERHANG_S, "_format": "MSEED"}
