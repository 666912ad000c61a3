"""A run kept ready, so that any one of its events can be located again with what the run learnt."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from arrayloc.api.closed_form import locate_edited, refuse_fixed_depth
from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.inputs.request import Request, opened
from arrayloc.api.locate import locate_in_memory
from arrayloc.data.edits import Edits, EventEdit, PickIndex
from arrayloc.io.store.edits_file import EDITS_FILE, write_record
from arrayloc.pipeline import locate_catalogue
from arrayloc.result import Result
from arrayloc.run.edited import check_depth, one_event, with_edits
from arrayloc.run.job import Job
from arrayloc.settings import changed


class TableLocator:
    """The simplex and the genetic method."""

    def __init__(self, request: Request) -> None:
        self.request = request
        with opened(request) as self._given:
            self.job: Job = self._given.planned()
        self.index = PickIndex(self.job.bulletin)

    def check(self, edit: EventEdit) -> None:
        check_depth(self.job, edit)

    def whole(self, edits: Mapping[int, EventEdit]) -> Result:
        return self._given.finished(locate_catalogue(with_edits(self.job, edits) if edits else self.job))

    def one(self, event: int, edit: EventEdit, in_full: bool) -> Result:
        job = with_edits(one_event(self.job, event, in_full), {0: edit})
        # Without the records, whose checksums would take long.
        return replace(self._given, records=None).finished(locate_catalogue(job))


class ClosedFormLocator:
    """Inglada's method and spheres."""

    job = None

    def __init__(self, request: Request) -> None:
        self.request, read = request, Inputs(request.settings.input, plain_sheets=True)
        picks = read.picks(request.picks)
        bulletin = read.bulletin(picks, read.network(request.stations, [picks])[0])
        self.index = PickIndex(read.described(bulletin, picks, picks.origins, request.settings))

    def check(self, edit: EventEdit) -> None:
        refuse_fixed_depth(edit, self.request.settings)

    def whole(self, edits: Mapping[int, EventEdit]) -> Result:
        with TemporaryDirectory() as folder:
            write_record(Edits(events=tuple(edits.values())), path := Path(folder, EDITS_FILE))
            return locate_in_memory(replace(self.request, edits=path if edits else None))

    def one(self, event: int, edit: EventEdit, in_full: bool) -> Result:
        alone = self.index.bulletin.part(np.array([event]), self.index.rows_of(event))
        settings = changed(self.request.settings, {"report": {"events": [edit.event_id]}})
        return locate_edited(alone, settings, {0: edit})


Locator = TableLocator | ClosedFormLocator


def locator_of(request: Request) -> Locator:
    return (ClosedFormLocator if request.needs_no_tables else TableLocator)(request)
