"""Every setting, with its default and its meaning. docs/settings.md is generated from these classes."""

import re
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, ValidationError

from arrayloc.data.errors import InputError, nearest_match_hint
from arrayloc.data.notes import about, clauses, note
from arrayloc.settings.array import ArraySettings
from arrayloc.settings.closed_form import ClosedFormSettings
from arrayloc.settings.correlation import CorrelationSettings
from arrayloc.settings.figures import FigureSettings
from arrayloc.settings.genetic import GeneticSettings
from arrayloc.settings.network import DepthSettings, HistorySettings, LocationSettings
from arrayloc.settings.picking import PickingSettings
from arrayloc.settings.relocation import RelocationSettings
from arrayloc.settings.section import Section
from arrayloc.settings.warning import WarningSettings

SETTINGS_VERSION = 1


class InputSettings(Section):
    """How the input files are read."""

    timezone: str | None = None
    """The time zone of times that are given without one, such as `+08:00` or `Asia/Shanghai`. Unset, UTC."""
    derive_stations: bool = False
    """Compute the positions of missing stations from the bulletin's distances and azimuths."""
    picks_format: str | None = None
    """The [format](formats.md#files) of the picks. Unset, it is found from the content."""
    history_format: str | None = None
    """The format of the picks of past events."""
    origins_format: str | None = None
    """The format of the origins."""
    stations_format: str | None = None
    """The format of the stations."""
    model_format: str | None = None
    """The format of the model."""


class ReportSettings(Section):
    """Which events get the checks and a full section of the report."""

    events: tuple[str, ...] = ()
    """Ids of the events to show in detail."""
    max_events: int = Field(default=3, ge=0)
    """How many are shown if none is named: first those with records, then the best recorded."""


class Settings(Section):
    """All settings of a run."""

    version: Literal[1] = 1
    """Version of the settings format."""
    model: str = "auto"
    """[`auto`](models.md), a built-in name, or the path of a model, a block model or a printed table."""
    fit_model: bool = False
    """Fit the given model to the picks of the catalogue, as `auto` does with the model that it chooses."""
    method: Literal["simplex", "genetic", "inglada", "spheres"] = "simplex"
    """How events are located."""
    threads: int | None = Field(default=None, ge=1, le=1024)
    """Cores to use. Unset, all of them."""
    local_time: str | None = None
    """A zone, such as `+08:00` or `Asia/Shanghai`, whose time is shown beside UTC."""
    ml_scale: str = "auto"
    """The [scale of local magnitude](magnitudes.md): `auto`, `none`, a built-in name or a table's path."""
    input: InputSettings = InputSettings()
    location: LocationSettings = LocationSettings()
    depth: DepthSettings = DepthSettings()
    history: HistorySettings = HistorySettings()
    picking: PickingSettings = PickingSettings()
    correlation: CorrelationSettings = CorrelationSettings()
    array: ArraySettings = ArraySettings()
    relocation: RelocationSettings = RelocationSettings()
    genetic: GeneticSettings = GeneticSettings()
    closed_form: ClosedFormSettings = ClosedFormSettings()
    warning: WarningSettings = WarningSettings()
    figures: FigureSettings = FigureSettings()
    report: ReportSettings = ReportSettings()

    @property
    def is_screened(self) -> bool:
        """Whether the picks get the genetic method's screening."""
        return self.method == "genetic" or self.genetic.screen_simplex


def changed(settings: Settings, changes: Mapping[str, Any], source: str = "settings") -> Settings:
    """Return `settings` with nested `changes` laid over them; None changes nothing."""
    try:
        return Settings.model_validate(_merged(settings.model_dump(exclude_unset=True), changes))
    except ValidationError as error:
        # The keys of another version are not worth listing.
        problems = [problem for problem in error.errors() if problem["loc"] == ("version",)] or error.errors()
        raise InputError(about(source, clauses(map(_explain, problems)))) from None


def _merged(values: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(values.get(key, {}), dict):
            values[key] = _merged(values.get(key, {}), value)
        elif value is not None:
            values[key] = value
    return values


def _is_quoted_by_mistake(problem: Any) -> bool:
    """Whether a number, or true or false, was wanted and is what the text spells."""
    wanted = problem["loc"] == ("version",) or problem["type"] in ("int_type", "float_type", "bool_type")
    return wanted and bool(re.fullmatch(r"[-+]?\d+\.?\d*|true|false", problem["input"].strip()))


def _explain(problem: Any) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        known = _keys()
        in_another_section = [name for name in known if name.split(".")[-1] == problem["loc"][-1]]
        hint = nearest_match_hint(
            *((in_another_section[0], in_another_section[:1]) if in_another_section else (key, known))
        )
        return note("unknown-setting", "unknown setting {key!r}{hint}", key=key, hint=hint)
    if problem["type"] == "value_error":
        return about(key, problem["ctx"]["error"].args[0])
    if isinstance(problem["input"], str) and _is_quoted_by_mistake(problem):
        return note(
            "setting-quoted",
            "{key} is the text {text!r}: write it without quotation marks",
            key=key,
            text=problem["input"],
        )
    if key == "version":
        is_newer = isinstance(problem["input"], int) and problem["input"] > SETTINGS_VERSION
        advice = note("upgrade-advice", "; upgrade arrayloc") if is_newer else ""
        return note(
            "settings-version",
            "version is {given!r}, but this arrayloc reads version {known}{advice}",
            given=problem["input"],
            known=SETTINGS_VERSION,
            advice=advice,
        )
    why = problem["msg"][0].lower() + problem["msg"][1:]
    return note("setting-invalid", "{key} is {given!r}: {why}", key=key, given=problem["input"], why=why)


def _keys() -> list[str]:
    defaults = Settings().model_dump()
    nested = [f"{name}.{key}" for name, value in defaults.items() if isinstance(value, dict) for key in value]
    return [*defaults, *nested]
