"""UTC's leap seconds, which nanoseconds since 1970 pass over, although a wave travels on through them."""

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S, Flags, Ints
from arrayloc.data.notes import note

# Picks have this column if any was read at 23:59:60. Its `time` is then the same as 00:00:00 would be.
IN_LEAP_SECOND = "in_leap_second"
SPANS_LEAP_SECOND = note(
    "leap-second",
    "a leap second falls within this event, and was counted; 23:59:60 is written as 00:00:00",
)

# The years in which June, and in which December, ended with one (IERS Bulletin C).
_JUNE = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_DECEMBER = (*range(1972, 1980), 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016)
_DAYS_AFTER = sorted([*(f"{year}-07-01" for year in _JUNE), *(f"{year + 1}-01-01" for year in _DECEMBER)])
_MIDNIGHTS_NS = np.array(_DAYS_AFTER, "datetime64[ns]").view(np.int64)
_ELAPSED_MIDNIGHTS_NS = _MIDNIGHTS_NS + NS_PER_S * (1 + np.arange(len(_MIDNIGHTS_NS)))


def n_leap_seconds(utc_ns: Ints) -> Ints:
    """How many there had been by these times."""
    return np.searchsorted(_MIDNIGHTS_NS, utc_ns, "right")


def elapsed_ns(utc_ns: Ints) -> Ints:
    """On a clock that counts every second, so that differences are true."""
    return utc_ns + NS_PER_S * n_leap_seconds(utc_ns)


def utc_ns(elapsed_ns: Ints) -> Ints:
    return elapsed_ns - NS_PER_S * np.searchsorted(_ELAPSED_MIDNIGHTS_NS, elapsed_ns, "right")


def follows_leap_second(utc_ns: Ints) -> Flags:
    """Whether times lie in the first second after one, where a reading of 23:59:60 falls too."""
    return n_leap_seconds(utc_ns) > n_leap_seconds(utc_ns - NS_PER_S)


def elapsed_of_picks(picks: pd.DataFrame) -> Ints:
    ns = elapsed_ns(picks["time"].to_numpy("datetime64[ns]").view(np.int64))
    return ns - NS_PER_S * (picks[IN_LEAP_SECOND] == 1).to_numpy() if IN_LEAP_SECOND in picks else ns


def spans_leap_second(first_ns: Ints, last_ns: Ints) -> Flags:
    """Whether any part of one lies between these elapsed times."""
    n_begun = np.searchsorted(_ELAPSED_MIDNIGHTS_NS - NS_PER_S, last_ns, "right")
    return n_begun > np.searchsorted(_ELAPSED_MIDNIGHTS_NS, first_ns, "right")
