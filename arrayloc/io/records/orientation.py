"""Which way a recorded component points."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from obspy import Inventory

_BY_LETTER = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}


class Orientations:
    """Looks in the inventories, then in a SAC header, then at the channel's last letter."""

    def __init__(self, inventories: Iterable["Inventory"]) -> None:
        self._epochs: dict[tuple[str, str], list[tuple[str, str, Any]]] = defaultdict(list)
        for inventory in inventories:
            for network in inventory:
                for station in network:
                    for channel in station:
                        epoch = (network.code, channel.location_code, channel)
                        self._epochs[station.code, channel.code].append(epoch)

    def of(self, stats: Any) -> tuple[float, float]:
        """Azimuth (clockwise from north) and dip (down from horizontal) in degrees; NaN if unknown."""
        unknown = (math.nan, math.nan)
        return self._listed(stats) or _from_sac(stats) or _BY_LETTER.get(stats.channel[-1:].upper(), unknown)

    def _listed(self, stats: Any) -> tuple[float, float] | None:
        for network, location, channel in self._epochs.get((stats.station, stats.channel), ()):
            same_sensor = stats.network in ("", network) and stats.location.strip("-") == location.strip("-")
            if same_sensor and channel.is_active(time=stats.starttime):
                return _direction(channel.azimuth, channel.dip)
        return None


def _from_sac(stats: Any) -> tuple[float, float] | None:
    header = stats.get("sac", {})
    # SAC measures inclination from straight up.
    return _direction(header.get("cmpaz"), header["cmpinc"] - 90) if "cmpinc" in header else None


def _direction(azimuth_deg: float | None, dip_deg: float | None) -> tuple[float, float] | None:
    if dip_deg is None or (azimuth_deg is None and abs(dip_deg) != 90):
        return None
    return float(azimuth_deg or 0) % 360, float(dip_deg)
