"""Settings for arrays."""

from typing import Literal, Self

from pydantic import Field, model_validator

from arrayloc.settings.section import Section, setting_error

SURFACE_VP_KM_S = 5.8  # that of ak135 and iasp91


class ArraySettings(Section):
    """Back-azimuths at arrays."""

    elements: tuple[str, ...] = ()
    """One pattern of station codes for each array, such as `HT*` or `A1,A2,B*`. `auto` finds every group of
    stations that can be beamed."""
    correction: Literal["weighted", "rotate", "off"] = "weighted"
    """`rotate` takes the back-azimuth as exact; `weighted` combines it with the picks, by their errors."""
    phases: tuple[Literal["P", "S"], ...] = Field(default=("P", "S"), min_length=1)
    """The waves whose first arrivals are measured: P, S or both."""
    method: Literal["beam", "delays", "capon", "phase-weighted"] = "delays"
    """Which measurement gives the back-azimuth."""
    band_hz: tuple[float, float] | None = None
    """Pass band. Unset, it is chosen for the wave, the distance and the array's aperture."""
    window_s: float | None = Field(default=None, gt=0, le=600)
    """Length of the window on the arrival. Unset, it is chosen for the band."""
    surface_vp_km_s: float = Field(default=SURFACE_VP_KM_S, ge=0.5, le=8)
    """P velocity of the ground between the lowest element and the highest."""
    slowness: Literal["free", "model"] = "free"
    """`model` fixes the slowness at that of the predicted arrival."""
    path_error_deg: float | None = Field(default=None, ge=0, le=90)
    """The error of a back-azimuth that structure along the path and under the array causes, as the scale of
    a Student's t distribution. Unset, it depends on aperture and slowness. A calibration replaces it."""

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.band_hz and not 0 < self.band_hz[0] < self.band_hz[1]:
            raise setting_error(
                "band-above-zero",
                "band_hz must be a low and a higher frequency above 0, not {band}",
                band=str(self.band_hz),
            )
        return self
