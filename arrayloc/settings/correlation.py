"""Settings for differential times from cross-correlation."""

from typing import Literal, Self

from pydantic import Field, model_validator

from arrayloc.settings.section import Section, setting_error

_CYCLES = (5, 500)  # of the band's highest frequency, in a window


class CorrelationSettings(Section):
    """The [cross-correlation times](correlation.md) of `relocate`."""

    band_hz: tuple[float, float] = (2.0, 15.0)
    """Pass band."""
    p_window_s: float = Field(default=1.0, gt=0, le=120)
    """Length of the window on P. A fifth of it lies before the onset, and it ends early where S arrives."""
    s_window_s: float = Field(default=1.5, gt=0, le=120)
    """Length of the window on S."""
    max_shift_s: float = Field(default=0.5, gt=0, le=30)
    """The match is sought this far either side of where the picks, or the predicted times, put it."""
    min_coefficient: float = Field(default=0.7, ge=0.3, lt=1)
    """Records that correlate less than this give no time."""
    file_sign: Literal["auto", "first-second", "second-first"] = "auto"
    """The order in which a `dt.cc` subtracts the two events. `auto` compares each file with the picks."""

    @model_validator(mode="after")
    def _windows_suit_the_band(self) -> Self:
        low_hz, high_hz = self.band_hz
        if not 0.01 <= low_hz < high_hz:
            raise setting_error(
                "band-from-least",
                "band_hz must be a low and a higher frequency from 0.01 up, not {band}",
                band=str(self.band_hz),
            )
        for name, cycles in (("p_window_s", _CYCLES), ("s_window_s", _CYCLES), ("max_shift_s", (1, 500))):
            least_s, most_s = (each / high_hz for each in cycles)
            if not least_s <= getattr(self, name) <= most_s:
                raise setting_error(
                    "window-for-band",
                    "up to {hz:g} Hz, {name} must be from {least:.3g} to {most:.3g}",
                    hz=high_hz,
                    name=name,
                    least=least_s,
                    most=most_s,
                )
        return self
