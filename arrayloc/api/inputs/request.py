"""From what the user gave to a job that is ready to run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.inputs.swapped import swap_warnings
from arrayloc.catalogue.learning import Checkpoint, no_checkpoint
from arrayloc.catalogue.regional import RegionalModel
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.edits import EventEdit, PickIndex
from arrayloc.data.errors import input_error
from arrayloc.data.ml_scales import built_in_scales
from arrayloc.data.notes import note
from arrayloc.data.packed import coded
from arrayloc.data.phases import WAVE_OF, phase_code
from arrayloc.data.readings import RecordSource
from arrayloc.io.inputs import PickInput, Source, as_list
from arrayloc.io.models import is_auto
from arrayloc.io.store import results
from arrayloc.io.store.edits_file import edits_for
from arrayloc.network.first_run import compile_ahead
from arrayloc.pipeline import plan
from arrayloc.result import Result
from arrayloc.run.batches import Batches
from arrayloc.run.edited import with_edits
from arrayloc.run.job import Job, batches_of
from arrayloc.run.region import LearntRegion, PastEvents, learn_region
from arrayloc.run.workers import Scheduler, workers_at
from arrayloc.settings import Settings, changed
from arrayloc.traveltime.model import AUTO
from arrayloc.traveltime.table import BaseModel

if TYPE_CHECKING:
    from arrayloc.io.records.index import Records


@dataclass(frozen=True)
class Request:
    """The inputs of one run, as `locate` documents them."""

    settings: Settings
    picks: Source
    stations: Source = None
    model: Source = None
    history: Source = None
    history_origins: Source = None
    tables: str | Path | None = None
    waveforms: Source = None
    scheduler: Scheduler = None
    origins: Source = None  # at which `check` holds the events, and round which `pick` looks
    edits: str | Path | None = None

    @property
    def needs_no_tables(self) -> bool:
        return self.settings.method in ("inglada", "spheres")


@dataclass
class LoadedInputs:
    """Those inputs, read and checked."""

    request: Request
    bulletin: Bulletin  # packed
    origins: pd.DataFrame | None  # those that came with the picks
    base: BaseModel | None  # None for `auto`
    settings: Settings
    records: "Records | None"
    shared_records: RecordSource | None = None  # as the passes read them, perhaps through a cluster
    history: PastEvents | None = None
    stored: RegionalModel | None = None
    sources: list[Any] = field(default_factory=list)  # all but the waveforms
    provenance: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unplaced: pd.DataFrame | None = None
    edits: dict[int, EventEdit] | None = None
    to_save: RegionalModel | None = None  # unless the run learnt nothing

    @cached_property
    def batches(self) -> Batches:
        return batches_of(self.bulletin, self.settings, self.records is not None)

    def planned(self, checkpoint: Checkpoint = no_checkpoint) -> Job:
        """Run the catalogue passes, and add what they have to say to the warnings."""
        held_at = None if self.request.origins is None else self.origins
        job = self.job_of(self.batches, self.settings, self.shared_records, held_at, checkpoint)
        self.warnings[:0] = swap_warnings(job, self.origins) if job.moves_events else []
        return job if self.edits is None else with_edits(job, self.edits)

    def job_of(
        self,
        batches: Batches,
        settings: Settings,
        records: RecordSource | None = None,
        held_at: pd.DataFrame | None = None,
        checkpoint: Checkpoint = no_checkpoint,
    ) -> Job:
        compile_ahead(settings)
        if self.stored:
            known = LearntRegion(self.stored, None, [])
        else:
            kept = checkpoint if self.history or len(batches) > 1 else no_checkpoint
            known = learn_region(self.bulletin, self.base, self.history, settings, None, kept)
            self.history = None  # so that its picks are freed
        job = plan(batches, known, settings, records, held_at, checkpoint)
        self.provenance["model"], region = job.predictor.base.name, job.region
        self.warnings += job.warnings
        if region is not self.stored and (job.model or region.priors or region.reference_events):
            scale = self.bulletin.amplitudes and self.bulletin.amplitudes.scale
            is_found = scale and settings.ml_scale.lower() == AUTO
            self.to_save = replace(region, ml_scale=scale.name if scale and is_found else region.ml_scale)
        return job

    def finished(self, result: Result) -> Result:
        warnings, inputs = list(self.warnings), list(self.provenance["inputs"])
        if self.records:  # only now is it known which files were read, and which of them were damaged
            warnings += self.records.warnings
            files = self.records.files or as_list(self.request.waveforms)
            inputs += results.describe_inputs("waveforms", files)
        provenance = self.provenance | {"inputs": inputs}
        return replace(
            result,
            warnings=[*warnings, *result.warnings],
            provenance=provenance,
            input_origins=self.origins,
            _unplaced=self.unplaced,
            _regional=self.to_save,
        )


@contextmanager
def opened(request: Request) -> Iterator[LoadedInputs]:
    """The inputs, with any cluster connected for as long as they are in use."""
    refuse_arrays_without_records(request.settings.array.elements, request.waveforms)
    with workers_at(request.scheduler, request.waveforms) as shared:
        given = read_request(request)
        given.shared_records = shared(given.records)
        yield given


def refuse_arrays_without_records(arrays: Sequence[str], waveforms: Source) -> None:
    if arrays and waveforms is None:
        raise input_error(
            "array-named-but-no-waveforms",
            "the array {arrays!r} was named, but no waveforms were given",
            arrays=arrays[0],
        )


def read_request(request: Request) -> LoadedInputs:
    settings, model, history, tables = request.settings, request.model, request.history, request.tables
    if history is not None and tables is not None:
        raise input_error(
            "give-either-history", "give either past events (--history) or stored tables (--tables), not both"
        )
    if history is None and request.history_origins is not None:
        raise input_error("history-origins-given", "the history's origins were given without its picks")
    read = Inputs(settings.input)
    picks = read.picks(request.picks)
    past_picks = None if history is None else read.picks(history, of_history=True)
    network, records = read.network(request.stations, [picks, *as_list(past_picks)], request.waveforms)
    origins = read.origins_for(picks, request.origins)
    bulletin = read.packed_bulletin(picks, network, None if request.origins is None else origins)
    bulletin = read.described(bulletin, picks, origins, settings)
    if isinstance(model, str | Path):
        settings = changed(settings, {"model": str(model)})
    model = settings.model if model is None else model
    labels = [name for each in (picks, past_picks) if each for name in coded(each.packed["phase"]).categories]
    uses_s = records is not None or any(WAVE_OF.get(phase_code(name)) == "S" for name in labels)
    given = LoadedInputs(
        request, bulletin, origins, None if is_auto(model) else read.model(model, uses_s), settings, records
    )
    if request.edits is not None:
        given.edits = edits_for(PickIndex(bulletin), request.edits)
    if past_picks is not None:
        given.history = past_events(read, past_picks, request.history_origins, network)
    elif tables is not None:
        from arrayloc.io.store.tables_file import read_tables

        given.stored = read_tables(Path(tables))
        stored = given.stored.base
        if given.base is not None and replace(stored, name="") != replace(given.base, name=""):
            raise input_error(
                "tables-of-other-model",
                "{tables}: made for the model {name!r}, which differs from {other_name!r}; leave"
                " the model out",
                tables=tables,
                name=stored.name,
                other_name=given.base.name,
            )
        if settings.fit_model:
            raise input_error(
                "tables-have-model", "the stored tables already contain their model: leave out --fit-model"
            )
        given.base, given.bulletin = stored, _on_stored_scale(bulletin, given.stored.ml_scale, settings)
    given.warnings[:0], given.unplaced = dict.fromkeys(read.notes), picks.unplaced
    roles = ("picks", "stations", "model", "history", "history_origins", "tables", "origins", "edits")
    sources = {role: getattr(request, role) for role in roles} | {
        "model": model,
        "ml_scale": settings.ml_scale,
    }
    given.sources = [one for source in sources.values() for one in as_list(source)]
    given.provenance = results.provenance_of(given.base.name if given.base else AUTO, sources)
    return given


def _on_stored_scale(bulletin: Bulletin, name: str, settings: Settings) -> Bulletin:
    """A few events may not show which ML scale is the network's own."""
    amplitudes, scale = bulletin.amplitudes, built_in_scales().get(name) if name else None
    if not (scale and amplitudes and amplitudes.scale and settings.ml_scale.lower() == AUTO):
        return bulletin
    said = note("ml-scale", "ML on the scale {name}", name=scale.name)
    return replace(bulletin, amplitudes=replace(amplitudes, scale=scale, said=said))


def past_events(read: Inputs, picks: PickInput, origins: Source, stations: pd.DataFrame) -> PastEvents:
    known = read.origins_for(picks, origins)
    return PastEvents(read.packed_bulletin(picks, stations, known), known)
