"""What the page may ask for."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from arrayloc.data.edits import Depth, Phase, PickKey, Time, Weight
from arrayloc.gui.files import Role

Language = Literal["en", "zh"]
Seconds = Annotated[float, Field(ge=-10_000, le=10_000)]


class RequestBody(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class OwnPick(RequestBody):
    """A pick that is not in the files: a moved Sg, or an onset from the records that was switched off."""

    event_id: str
    station: str
    phase: str
    time: datetime
    on: bool = True


class Choices(RequestBody):
    method: Literal["simplex", "genetic", "inglada", "spheres"] = "simplex"
    model: str = "auto"  # a built-in name, or an uploaded file's
    vp_km_s: float | None = None
    timezone: str = ""
    array: str = ""
    correction: Literal["weighted", "rotate", "off"] = "weighted"


class ListedChoices(Choices):
    """With changes to the picks of the whole catalogue, as `/locate` takes them."""

    off: tuple[int, ...] = ()  # positions among the files' picks
    own: tuple[OwnPick, ...] = ()


class LocateRequest(RequestBody):
    choices: ListedChoices = ListedChoices()
    event_id: str | None = None
    language: Language = "en"


class InputChanges(RequestBody):
    added: tuple[str, ...] = ()  # the files of one drop
    roles: dict[str, Role | None] = {}  # None removes the file
    example: Literal["sheet", "array"] | None = None
    timezone: str = ""
    language: Language = "en"


class Change(RequestBody):
    """One step of an event's review. What is None stays as it is."""

    event_id: str
    action: Literal["pick", "add", "remove", "depth", "reviewed", "undo", "revert"]
    pick: PickKey | None = None
    station: str | None = None
    phase: Phase | None = None
    time: Time | None = None
    use: bool | None = None
    weight: Weight | None = None
    depth_km: Depth | None = None  # but here None frees the depth
    reviewed: bool = True


class FolderChoice(RequestBody):
    name: str = Field(min_length=1)
    existing: bool = False


class ZoneChoice(RequestBody):
    local_time: str = Field(max_length=60)  # a zone, or empty for none


class RecordsRequest(RequestBody):
    """A part of an event's records. Times are seconds after each station's zero."""

    event_id: str
    zero: Literal["p", "origin"] = "p"
    rotated: bool = True
    components: tuple[Literal[0, 1, 2], ...] = Field(default=(0,), min_length=1, max_length=3)
    low_hz: float | None = Field(default=None, ge=0.001, le=1000)
    high_hz: float | None = Field(default=None, ge=0.001, le=10_000)
    span_s: tuple[Seconds, Seconds] | None = None
