"""Settings for maps and figures."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from arrayloc.settings.section import Section, setting_error

_MOST_PIXELS = 12_000  # across; a square figure then takes 600 MB to draw
_LINE_FILES = "faults", "boundaries", "national_boundaries", "provincial_boundaries"
_SINGLE_FILES = "elevation", "solutions", "mechanisms"
FILE_KEYS = {*_LINE_FILES, *_SINGLE_FILES}


class FigureSettings(Section):
    """How maps and figures are drawn."""

    language: Literal["en", "zh"] = "en"
    """The language of the terminal, the figures and the report."""
    formats: tuple[Literal["png", "pdf", "svg"], ...] = Field(default=("png",), min_length=1)
    """The kinds of file written for each figure."""
    width_mm: float = Field(default=180, ge=60, le=600)
    """Width of every figure."""
    dpi: int = Field(default=200, ge=50, le=1200)
    """Resolution of PNG files, and of the relief inside the others."""
    title: bool | str = True
    """Your own heading for every figure, or `false` for none."""
    notes: bool | str = True
    """Your own note under every figure, or `false` for none. Credits for data are always printed."""
    font: str | None = None
    """The name of an installed font, such as `Arial`, or the path of a font's file."""
    panel_letters: bool | None = None
    """Mark panels (a), (b) and so on. Unset, only those of the overviews."""
    extent: tuple[float, float, float, float] | None = None
    """West, east, south and north, in degrees, of the map of epicentres or of an event's stations."""
    sections: tuple[tuple[float, float, float, float], ...] = Field(default=(), max_length=6)
    """Lines for the cross-sections, each as its start's longitude and latitude, and then its end's."""
    section_width_km: float | None = Field(default=None, gt=0, le=5000)
    """A section shows the events within half of this from its line. Unset, all of them."""
    colour_by: Literal["auto", "depth", "time"] = "auto"
    """What the epicentres' colour shows. `auto` is depth, unless under a quarter of depths are resolved."""
    faults: tuple[str, ...] = ()
    """Files of fault traces: GeoJSON, shapefile or GMT text."""
    boundaries: tuple[str, ...] = ()
    """Files of your own boundaries, in the same formats."""
    elevation: str | None = None
    """An elevation grid for the relief: from `arrayloc relief`, or your own."""
    borders: bool = False
    """Draw the political borders that come with the base map. They are not officially approved."""
    solutions: str | None = None
    """A table of other agencies' solutions, for the epicentre map."""
    towns: bool = True
    """Name towns on the maps. It needs the extra `towns`."""
    national_boundaries: tuple[str, ...] = ()
    """Files of your own national boundaries, which are drawn heavy."""
    provincial_boundaries: tuple[str, ...] = ()
    """Files of your own provincial boundaries, which are drawn light."""
    approval_number: str | None = Field(default=None, max_length=60)
    """China's map approval number (审图号), printed under every map."""
    mechanisms: str | None = None
    """A file of focal mechanisms, for the maps of epicentres."""

    @field_validator("formats", *_LINE_FILES, mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        values = [value] if isinstance(value, str | PurePath) else value
        return list(dict.fromkeys(map(str, values))) if isinstance(values, list | tuple) else values

    @field_validator(*_SINGLE_FILES, mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, PurePath) else value

    @field_validator("extent")
    @classmethod
    def _is_a_region(cls, edges: tuple[float, ...] | None) -> Any:
        if edges is not None:
            west, east, south, north = edges
            if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
                raise setting_error(
                    "region-edges",
                    "give west, east, south and north, with south below north, as 96 99 38.5 40.5",
                )
            if (east - west) % 360 > 180 or (east - west) % 360 == 0:
                raise setting_error("region-swapped", "from west to east is over 180°: are they swapped?")
        return edges

    @field_validator("sections")
    @classmethod
    def _are_lines(cls, lines: tuple[tuple[float, ...], ...]) -> Any:
        for line in lines:
            if max(map(abs, line[1::2])) > 90 or max(map(abs, line[::2])) > 360 or line[:2] == line[2:]:
                raise setting_error(
                    "section-ends", "a line is two different places, each as longitude and then latitude"
                )
        return lines

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (pixels := self.width_mm / 25.4 * self.dpi) > _MOST_PIXELS:
            raise setting_error(
                "too-many-pixels",
                "that width and dpi give {n:,.0f} pixels across, over {most:,}",
                n=pixels,
                most=_MOST_PIXELS,
            )
        return self

    @property
    def line_files(self) -> list[str]:
        return [name for key in _LINE_FILES for name in getattr(self, key)]

    @property
    def files(self) -> list[str]:
        named = (*self.line_files, *(getattr(self, key) for key in _SINGLE_FILES))
        return [name for name in named if name]

    def with_files(self, renamed: Callable[[str], str | None]) -> Self:
        """These settings with each file renamed, or left out where its new name is None."""
        lines = {key: tuple(filter(None, map(renamed, getattr(self, key)))) for key in _LINE_FILES}
        single = {key: (name := getattr(self, key)) and renamed(name) for key in _SINGLE_FILES}
        return self.model_copy(update=lines | single)
