"""Settings for relocation by double differences."""

from pydantic import Field

from arrayloc.settings.section import Section


class RelocationSettings(Section):
    """[Double differences](relocate.md)."""

    max_separation_km: float | None = Field(default=None, gt=0, le=500)
    """Picks of events farther apart are not paired. Unset, it is 10 km, or less in a small network."""
