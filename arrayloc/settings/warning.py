"""Settings for early warning."""

from typing import Literal

from pydantic import Field

from arrayloc.settings.section import Section


class WarningSettings(Section):
    """Early warning."""

    method: Literal["tnow", "four-station", "combined"] = "combined"
    """How an event is located from its third trigger on."""
    first: int = Field(default=10, ge=1, le=40)
    """An event's last update is at this many triggers."""
    delay_s: float = Field(default=0, ge=0, le=600)
    """Time from an onset until its trigger is received, for stations with no delay of their own."""
    depth_km: float = Field(default=10, ge=1, le=300)
    """The region's usual depth. Depths from 0.15 to 6 times it are tried."""
    vp_km_s: float | None = Field(default=None, ge=1, le=14)
    """The uniform P velocity of `four-station`. Unset, the model's over the stations' distances."""
    tick_s: float | None = Field(default=None, ge=0.1, le=600)
    """In a replay, also update this often between triggers."""
    window_s: float = Field(default=120, ge=1, le=3600)
    """A live event is closed this long after its last trigger."""
    repeat_s: float = Field(default=20, ge=0, le=3600)
    """A station's second live trigger within this time is taken for a later phase, and ignored."""
