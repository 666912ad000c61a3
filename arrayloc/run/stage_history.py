"""A batch on its way through the passes: where it stands, and what each pass found."""

from collections.abc import Callable
from typing import Any, Concatenate, NamedTuple, ParamSpec

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Ints
from arrayloc.data.bulletin import utc_times
from arrayloc.data.evidence import EventDetail
from arrayloc.data.findings import Findings
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.origins import solution_columns
from arrayloc.data.packed import texts_at
from arrayloc.network.located_batch import LocatedBatch

Arguments = ParamSpec("Arguments")


class Stage(NamedTuple):
    found: Findings
    events: Ints  # those that it gave a solution
    solutions: dict[str, Any]  # theirs, as columns
    residuals: dict[int, pd.DataFrame]  # of those that are shown in full


class StageHistory(NamedTuple):
    solved: LocatedBatch
    shown: Ints
    steps: dict[str, Stage]  # by stage, in order; a stage that is run again keeps only its last

    @classmethod
    def begin(cls, solved: LocatedBatch, found: Findings, shown: Ints) -> "StageHistory":
        return cls(solved, shown, {}).after(solved, found)

    def after(self, solved: LocatedBatch, found: Findings) -> "StageHistory":
        events = np.empty(0, int) if found.moved is None else np.intersect1d(found.moved, solved.located)
        residuals = {event: solved.residuals_of(event) for event in self.shown.tolist() if event in events}
        columns = solution_columns(solved.origins, events) if len(events) or not self.steps else {}
        return StageHistory(
            solved, self.shown, self.steps | {found.stage: Stage(found, events, columns, residuals)}
        )

    def then(
        self,
        event_pass: Callable[Concatenate[LocatedBatch, Arguments], tuple[LocatedBatch, Findings]],
        *given: Arguments.args,
        **named: Arguments.kwargs,
    ) -> "StageHistory":
        return self.after(*event_pass(self.solved, *given, **named))

    def detail_of(self, event: int) -> EventDetail:
        residuals, fields = {}, {}
        for stage, step in self.steps.items():
            fields.update(step.found.details.get(event, {}))
            if event in step.residuals:
                residuals[stage] = step.residuals[event]
        if residuals:
            fields["residuals"] = pd.concat(residuals, names=["stage"]).reset_index(0).reset_index(drop=True)
        return EventDetail(**fields)

    def stage_table(self) -> pd.DataFrame:
        """Of the located events, and indexed by event."""
        found, events, solutions, _ = zip(
            *(step for step in self.steps.values() if step.solutions), strict=True
        )
        event, stage = np.concatenate(events), np.repeat(np.arange(len(found)), list(map(len, events)))
        order = np.argsort(event, kind="stable")
        order = order[np.isin(event[order], self.solved.located)]
        event = event[order]
        columns = {name: np.concatenate([each[name] for each in solutions])[order] for name in solutions[0]}
        later = np.flatnonzero(event[1:] == event[:-1]) + 1
        ends = [columns[name][rows] for rows in (later - 1, later) for name in ("latitude", "longitude")]
        shift_km = np.full(len(event), np.nan)
        shift_km[later] = distance_azimuth(*ends)[0]
        stages = texts_at([each.stage for each in found], stage[order])
        labels = {"event_id": texts_at(self.solved.bulletin.event_ids, event), "stage": stages}
        columns |= {"time": utc_times(columns["time"]), "shift_km": shift_km}
        return pd.DataFrame(labels | columns, index=event, copy=False)
