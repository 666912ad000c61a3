"""What a run returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pandas as pd

from arrayloc.data.evidence import ChosenModel, EventDetail, Relocation
from arrayloc.data.packed import plain_text, with_each_note
from arrayloc.settings import Settings
from arrayloc.settings.figures import FigureSettings

AnyResult = TypeVar("AnyResult", bound="Result")


@dataclass(frozen=True)
class Result:
    """Everything that a run found. The tables' columns are listed in docs/outputs.md."""

    events: pd.DataFrame  # one row for every input event
    arrivals: pd.DataFrame  # one row for every input pick, and for each that was read from the records
    stages: pd.DataFrame  # one row for each event and each stage that gave it a solution, in order
    stations: pd.DataFrame
    settings: Settings
    stage_notes: dict[str, str]  # for every stage in order, what it did or why it was skipped
    warnings: list[str]
    details: dict[str, EventDetail]  # by event id, for the events that the report shows in full
    provenance: dict[str, Any] = field(default_factory=dict)  # version, settings and input checksums
    input_origins: pd.DataFrame | None = None  # those that came with the picks, with their magnitudes
    amplitudes: pd.DataFrame | None = field(default=None, kw_only=True)  # a row for each in the input
    # The time and description of each event that the input lists with no epicentre.
    _unplaced: pd.DataFrame | None = field(default=None, kw_only=True, repr=False)
    _relocation: Relocation | None = field(default=None, kw_only=True, repr=False)
    _correlations: pd.DataFrame | None = field(default=None, kw_only=True, repr=False)  # those measured
    _regional: Any = field(default=None, kw_only=True, repr=False)  # the RegionalModel, if it learnt any
    _model: ChosenModel | None = field(default=None, kw_only=True, repr=False)

    @property
    def n_located(self) -> int:
        return int(self.events["x_km" if self.is_local else "latitude"].notna().sum())

    @property
    def is_local(self) -> bool:
        """Whether events and stations have `x_km` and `y_km`, and no latitude or longitude."""
        return "x_km" in self.events

    @property
    def is_replay(self) -> bool:
        """Whether `stages` are the updates of an early warning."""
        return "update_time" in self.stages

    @property
    def in_seconds(self) -> bool:
        """Whether events and arrivals have `time_s`, on the picks' own clock, and no `time`."""
        return "time_s" in self.events


def tables_in(result: Result) -> dict[str, pd.DataFrame]:
    """Those that grow with the catalogue, and so are written in pieces."""
    names = ("events", "arrivals", "stages", "amplitudes")
    return {name: table for name in names if (table := getattr(result, name)) is not None}


def with_plain_notes(result: AnyResult) -> AnyResult:
    """With text in place of categories."""
    return replace(result, **{name: plain_text(table) for name, table in tables_in(result).items()})


def with_notes_changed(result: AnyResult, change: Callable[[str], str]) -> AnyResult:
    """In the cells of its tables."""
    return replace(
        result, **{name: with_each_note(table, change) for name, table in tables_in(result).items()}
    )


def with_figures(result: AnyResult, figures: FigureSettings) -> AnyResult:
    return replace(result, settings=result.settings.model_copy(update={"figures": figures}))
