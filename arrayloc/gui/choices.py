"""What the page may ask for."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from arrayloc.gui.files import Role

Language = Literal["en", "zh"]


class Asked(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class OwnPick(Asked):
    """A pick that is not in the files: a moved Sg, or an onset from the records that was switched off."""

    event_id: str
    station: str
    phase: str
    time: datetime
    on: bool = True


class Choices(Asked):
    method: Literal["simplex", "genetic", "inglada", "spheres"] = "simplex"
    model: str = "auto"  # a built-in name, or an uploaded file's
    vp_km_s: float | None = None
    timezone: str = ""
    array: str = ""
    correction: Literal["weighted", "rotate", "off"] = "weighted"
    off: tuple[int, ...] = ()  # positions among the files' picks
    own: tuple[OwnPick, ...] = ()


class Locating(Asked):
    choices: Choices = Choices()
    event_id: str | None = None
    language: Language = "en"


class Sorting(Asked):
    added: tuple[str, ...] = ()  # the files of one drop
    roles: dict[str, Role | None] = {}  # None removes the file
    example: Literal["sheet", "array"] | None = None
    timezone: str = ""
    language: Language = "en"
