"""Settings for location from arrival times."""

from typing import Literal, Self

from pydantic import Field, model_validator

from arrayloc.settings.section import Section, setting_error


class LocationSettings(Section):
    """Location from arrival times."""

    stations: Literal["all", "equal-azimuth"] = "all"
    """Stations used after the first location, which always takes them evenly in azimuth."""
    sector_deg: float = Field(default=15, ge=1, le=90)
    """The equal-azimuth selection takes about one station for each sector of this width."""
    p_error_s: float = Field(default=0.15, gt=0, le=30)
    """Reading error (one sigma) of a P pick that is given without one. The default shrinks on a [small
    network](methods.md#small-networks)."""
    s_error_s: float = Field(default=0.2, gt=0, le=30)
    """Reading error (one sigma) of an S pick that is given without one."""
    backazimuth_error_deg: float = Field(default=6, gt=0, le=180)
    """Error (one sigma) of a pick's back-azimuth, if the input gives no error."""
    slowness_error_s_deg: float = Field(default=2.5, gt=0, le=100)
    """Error (one sigma) of a pick's slowness."""
    relief: Literal["auto", "rock", "top-layer"] = "auto"
    """What lies between the model's top and a station above it. `auto` takes the upper crust's rock, unless
    an event's picks fit decisively better with the top layer."""
    learn_from_catalogue: bool = True
    """[Estimate](models.md#what-a-catalogue-teaches) station corrections, errors and depths."""
    search_radius_km: float = Field(default=2000, ge=10, le=10000)
    """An epicentre farther than this from its nearest station is reported as outside the search range."""


class DepthSettings(Section):
    """How depth is found."""

    method: Literal["auto", "free", "ptd"] = "auto"
    """`ptd` takes the depth from the time difference between Pn and Pg wherever there are such pairs.
    `auto` does so only if past events have corrected Pn and the free depth is not resolved."""
    fixed_km: float | None = Field(default=None, ge=-9, le=700)
    """Fix every event at this depth."""
    explosion: bool = False
    """Fix every event at the ground surface, as for blasts and shots."""
    min_km: float | None = Field(default=None, ge=-9, le=699)
    """Shallowest depth searched. Unset, it is [the ground](methods.md#the-ground)."""
    max_km: float = Field(default=700, ge=1, le=700)
    """Greatest depth searched."""

    @model_validator(mode="after")
    def _range_is_open(self) -> Self:
        if self.min_km is not None and self.min_km >= self.max_km:
            raise setting_error(
                "must-be-less",
                "{low} must be less than {high}",
                low=f"min_km ({self.min_km:g})",
                high=f"max_km ({self.max_km:g})",
            )
        if self.explosion and (self.fixed_km, self.min_km) != (None, None):
            raise setting_error(
                "explosion-at-ground", "an explosion is held at the ground, so leave out fixed_km and min_km"
            )
        return self


class HistorySettings(Section):
    """Corrections from past events."""

    radius_deg: float = Field(default=1, ge=0.05, le=20)
    """Past events within this distance of an epicentre correct its travel times."""
    window_km: float = Field(default=100, ge=5, le=2000)
    """Width of the refit's sliding window."""
    refit: Literal["auto", "always", "off"] = "auto"
    """`auto` applies the local refit only if it reduces past events' residuals in a cross-validation."""
    station_terms: Literal["auto", "always", "off"] = "auto"
    """`auto` applies station corrections only if they pass the same test as the refit."""
    self_calibrate: bool = False
    """With no past events, compute the corrections from the catalogue itself. This improves relative
    positions, but cannot remove a shift that all events share."""
