"""Settings for Inglada's method and the four-sensor one."""

from typing import Literal, Self

from pydantic import Field, model_validator

from arrayloc.settings.section import Section, setting_error


class ClosedFormSettings(Section):
    """Inglada's method and the four-sensor one."""

    vp_km_s: float = Field(default=6, ge=0.1, le=14)
    """Mean P velocity. `spheres` takes it only where the picks do not resolve the velocity."""
    vp_error_percent: float = Field(default=5, ge=0, le=30)
    """Error (one sigma) of that velocity."""
    path_error_percent: float = Field(default=3, ge=0, le=30)
    """How much (one sigma) one path's mean velocity differs from the others'."""
    layering_error_percent: float = Field(default=8, ge=0, le=50)
    """Error (one sigma) that layering adds to all ranges alike. It widens the depth's; 0 for uniform rock."""
    vp_vs: float | None = Field(default=None, ge=1.2, le=5)
    """Hold Vp/Vs at this value. Unset, it comes from the Wadati diagram."""
    max_range_km: float = Field(default=160, gt=0, le=1000)
    """Beyond this, a plain P or S may have come through the mantle, and is left out. Pg and Sg are kept."""
    figure: Literal["sphere", "ellipse-hyperbola", "cassini-hyperbola", "combined"] = "sphere"
    """The [figures](spheres.md#figures) that `spheres` intersects."""
    min_vs_km_s: float = Field(default=2.3, ge=0.05, le=8)
    """Lowest S velocity that `spheres` tries."""
    max_vs_km_s: float = Field(default=4.4, ge=0.05, le=8)
    """Highest S velocity that `spheres` tries."""

    @model_validator(mode="after")
    def _range_is_open(self) -> Self:
        if self.min_vs_km_s >= self.max_vs_km_s:
            raise setting_error(
                "must-be-less",
                "{low} must be less than {high}",
                low=f"min_vs_km_s ({self.min_vs_km_s:g})",
                high="max_vs_km_s",
            )
        return self
