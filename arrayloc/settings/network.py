"""Settings for location from arrival times."""

from typing import Literal, Self

from pydantic import Field, model_validator

from arrayloc.settings.section import Section


class LocationSettings(Section):
    """Location from arrival times."""

    stations: Literal["all", "equal-azimuth"] = "all"
    """Stations used after the first location, which always takes them evenly in azimuth."""
    sector_deg: float = Field(default=15, ge=1, le=90)
    """The equal-azimuth selection takes about one station for each sector of this width."""
    p_error_s: float = Field(default=0.15, gt=0, le=30)
    """Reading error (one sigma) of a P pick that states none. The default shrinks on a [small
    network](methods.md#small-networks)."""
    s_error_s: float = Field(default=0.2, gt=0, le=30)
    """Reading error (one sigma) of an S pick that states none, likewise."""
    backazimuth_error_deg: float = Field(default=6, gt=0, le=180)
    """Error (one sigma) of a pick's back-azimuth that states none."""
    slowness_error_s_deg: float = Field(default=2.5, gt=0, le=100)
    """Error (one sigma) of a pick's slowness."""
    relief: Literal["auto", "rock", "top-layer"] = "auto"
    """What lies between the model's top and a station above it. `auto` takes the upper crust's rock, unless
    an event's picks fit decisively better with the top layer."""
    learn_from_catalogue: bool = True
    """Let the catalogue [teach](models.md#what-a-catalogue-teaches) its station delays, errors and depths."""
    search_radius_km: float = Field(default=2000, ge=10, le=10000)
    """An epicentre farther than this from its nearest station is reported as outside the search range."""


class DepthSettings(Section):
    """How depth is found."""

    method: Literal["auto", "free", "ptd"] = "auto"
    """`ptd` takes the PTD depth wherever there are pairs; `auto` only where a history has corrected Pn
    and the free depth is not resolved."""
    fixed_km: float | None = Field(default=None, ge=-9, le=700)
    """Hold every event at this depth."""
    explosion: bool = False
    """Hold every event at the ground, as for blasts and shots."""
    min_km: float | None = Field(default=None, ge=-9, le=699)
    """Shallowest depth searched. Unset, it is [the ground](methods.md#the-ground)."""
    max_km: float = Field(default=700, ge=1, le=700)
    """Greatest depth searched."""

    @model_validator(mode="after")
    def _range_is_open(self) -> Self:
        if self.min_km is not None and self.min_km >= self.max_km:
            raise ValueError(f"min_km ({self.min_km:g}) must be less than max_km ({self.max_km:g})")
        if self.explosion and (self.fixed_km, self.min_km) != (None, None):
            raise ValueError("an explosion is held at the ground, so leave out fixed_km and min_km")
        return self


class HistorySettings(Section):
    """What is learnt from past events."""

    radius_deg: float = Field(default=1, ge=0.05, le=20)
    """Past events within this distance of an epicentre correct its travel times."""
    window_km: float = Field(default=100, ge=5, le=2000)
    """Width of the refit's sliding window."""
    refit: Literal["auto", "always", "off"] = "auto"
    """`auto` applies the local refit only where it predicts past events left out of it better."""
    station_terms: Literal["auto", "always", "off"] = "auto"
    """`auto` applies station terms only if they predict past events from one another better."""
    self_calibrate: bool = False
    """With no history, learn from the catalogue itself. This sharpens relative positions, and cannot remove a
    shift that all events share."""
