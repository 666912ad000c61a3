"""The correlation times of `relocate`: those that are given, and those that it measures."""

import hashlib
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from arrayloc.api.inputs.request import LoadedInputs
from arrayloc.api.outputs import CORRELATION_FILE, check_folder, input_files
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import StationCodes, time_ns
from arrayloc.data.differences import correlation_table
from arrayloc.data.notes import clauses, count, note
from arrayloc.io.formats.correlation_times import positions_of_events, read_correlation_times
from arrayloc.result import Result
from arrayloc.run.correlating import LISTED, measure_pairs
from arrayloc.run.resuming import LongRun, Watcher, key_of, long_run
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor
from arrayloc.waveform.correlation_onsets import ExpectedOnsets, first_picks
from arrayloc.waveform.record_checks import time_zone_hint

_SIGMAS_FOR_THE_SIGN = 3


def given_correlations(paths: list[Path], given: LoadedInputs) -> pd.DataFrame | None:
    """The files' times, as the first event's less the second's."""
    if not paths:
        return None
    sign, picks = given.settings.correlation.file_sign, cache(lambda: first_picks(given.bulletin))

    def is_reversed(table: pd.DataFrame) -> bool:
        return _opposes_picks(table, picks(), given) if sign == "auto" else sign == "second-first"

    table, warnings = read_correlation_times(paths, is_reversed)
    given.warnings += warnings
    return table


def _opposes_picks(table: pd.DataFrame, picks: pd.DataFrame, given: LoadedInputs) -> bool:
    """Each pair votes by whether its times rise from station to station as the picks' differences do."""
    known = StationCodes(given.bulletin.stations["station"])
    event = positions_of_events(table["first"].cat.categories, given.bulletin.event_ids.tolist())
    codes = [own[0] if len(own) == 1 else "" for own in map(known.matches, table["station"].cat.categories)]
    times = table.assign(
        **{end: event[table[end].cat.codes] for end in ("first", "second")},
        station=picks["station"].cat.categories.get_indexer(codes)[table["station"].cat.codes],
        wave=table["wave"].cat.codes,
    )
    picks = picks.assign(station=picks["station"].cat.codes)
    for end in ("first", "second"):
        times = times.merge(
            picks.rename(columns={"event": end, "ns": f"{end}_ns"}), on=[end, "station", "wave"]
        )
    times["picked_s"] = (times["first_ns"] - times["second_ns"]) / NS_PER_S
    times = times.set_index(["first", "second"])[["dt_s", "picked_s"]]
    signs = np.sign(times - times.groupby(level=[0, 1]).transform("median")).prod(axis=1)
    votes = np.sign(signs.groupby(level=[0, 1]).sum())
    votes = votes[votes != 0]
    # Pairs that share an event share its picks' errors.
    n_independent = min(len(votes), len(np.unique(votes.index.to_frame())))
    return bool(votes.mean() * n_independent**0.5 <= -_SIGMAS_FOR_THE_SIGN)


@dataclass
class CorrelationMeasurer:
    """A `folder` is held until the `stack` closes. What is measured is saved there, to resume from."""

    stack: ExitStack = field(default_factory=ExitStack)
    folder: Path | None = None
    watcher: Watcher = field(default_factory=Watcher)
    run: LongRun | None = None
    _found: tuple[pd.DataFrame, pd.Series, str] | None = None

    def hold_folder(self, given: LoadedInputs) -> None:
        if self.folder is not None:
            inputs = input_files(given.provenance, given.settings)
            check_folder(self.folder, inputs, [CORRELATION_FILE] * (given.records is not None))
            self.run = self.stack.enter_context(long_run(self.folder, "none", LISTED, inputs, self.watcher))

    def measured(
        self, given: LoadedInputs, predictor: Predictor, origins: pd.DataFrame, pairs: pd.DataFrame
    ) -> pd.DataFrame | None:
        """Times for these pairs of event ids, which refer to the times of these origins."""
        records, ids, settings = given.records, pd.Index(given.bulletin.event_ids), given.settings
        if records is None or not records.stations or pairs.empty:
            return None
        origins = origins.set_axis(ids.get_indexer(origins["event_id"]))
        ends = np.column_stack([ids.get_indexer(pairs[end]) for end in ("first", "second")])
        origin_ns, picks = time_ns(origins["time"]), first_picks(given.bulletin)
        stations = given.bulletin.stations[given.bulletin.stations["station"].isin(records.stations)]
        if run := self.run:
            digest = hashlib.sha256(ends.tobytes() + repr(predictor.base).encode())
            for table in (origins, picks, stations):
                digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
            key = key_of(
                Settings(correlation=settings.correlation), [], given.request.waveforms, digest.hexdigest()
            )
            run.saved.use_key(key)
        expected = ExpectedOnsets(origins, picks, records.stations, stations, predictor)
        reader = given.shared_records or records
        times, counts = measure_pairs(
            expected, ends, given.bulletin.event_ids, records, reader, predictor, settings, run
        )
        first, second = ends[times.pair].T
        table = correlation_table(ids, records.stations, first, second, *times[1:])
        said = _summary(len(table), len(np.unique(times.pair)), len(pairs), counts)
        self._found = table, origins.set_index("event_id")["time"], said
        if table.empty:
            hint = time_zone_hint(records, origin_ns.tolist(), settings.input.timezone)
            none = note("cc-none-measured", "the records gave no correlation time")
            given.warnings.append(clauses([none, said, hint]))
        return None if table.empty else table

    def attached(self, result: Result) -> Result:
        """With the measured times, now referred to the origin times that its events.csv will have."""
        if self._found is None:
            return result
        table, then, said = self._found
        now = result.events.set_index("event_id")["time"].dt.round("ms")
        origin_shift_s = (
            ((now - then) / pd.Timedelta(seconds=1)).reindex(table["first"].cat.categories).to_numpy()
        )
        dt_s = (
            table["dt_s"]
            - origin_shift_s[table["first"].cat.codes]
            + origin_shift_s[table["second"].cat.codes]
        )
        return replace(
            result,
            stage_notes={**result.stage_notes, "correlation": said},
            _correlations=table.assign(dt_s=dt_s).dropna(subset="dt_s") if len(table) else None,
        )


def _summary(n_times: int, n_linked: int, n_pairs: int, counts: Counter[str]) -> str:
    found = note(
        "cc-measured",
        "{times} for {n_linked:,} of {n_pairs:,} pairs, from {n_windows:,} windows",
        times=count(n_times, "differential time"),
        n_linked=n_linked,
        n_pairs=n_pairs,
        n_windows=counts["cut"],
    )
    unused = {
        "weak": note("cc-weak", "{n:,} more were too noisy", n=counts["weak"]),
        "clipped": note("cc-clipped", "{n:,} more were clipped", n=counts["clipped"]),
        "broken": note("cc-broken", "{n:,} more had a gap or ended", n=counts["broken"]),
        "coarse": note("cc-coarse", "{n:,} more were sampled too slowly for the band", n=counts["coarse"]),
    }
    return clauses([found, *(said for why, said in unused.items() if counts[why])])
