"""Settings for reading onsets."""

from typing import Literal

from pydantic import Field

from arrayloc.settings.section import Section


class PickingSettings(Section):
    """Reading onsets from records."""

    add: Literal["missing", "Sg", "off"] = "missing"
    """What `locate --waveforms` adds: each P and S that the bulletin lacks, or only Sg, as published."""
    nearest_stations: int = Field(default=1, ge=1)
    """With `add = "Sg"`, it is read at this many of the nearest stations that have horizontals."""
    origin_within_km: float = Field(default=30.0, ge=0, le=100)
    """`pick` searches for the source up to this far from the given epicentre."""
    origin_within_s: float = Field(default=6.0, ge=0, le=60)
    """`pick` searches for the origin time up to this far from the given one."""
