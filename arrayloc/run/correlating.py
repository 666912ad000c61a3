"""Measuring a catalogue's correlation times in batches: first every event's windows, then every pair."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Ints
from arrayloc.data.errors import input_error
from arrayloc.data.readings import RecordSource, for_each_event
from arrayloc.jit.threads import side_by_side
from arrayloc.run import job
from arrayloc.run.resuming import LongRun, Watcher
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor
from arrayloc.waveform.correlation import DifferentialTimes, correlate
from arrayloc.waveform.correlation_onsets import ExpectedOnsets
from arrayloc.waveform.correlation_windows import Windows, cut_windows, joined

if TYPE_CHECKING:
    from arrayloc.io.records.index import Records

LISTED = "windows"
_BATCHES_HELD = 128
_WINDOWS_IN_A_BLOCK = 200_000  # counted once for each pair that they are in
_MOST_PAIRS_IN_A_BLOCK = 2000


def measure_pairs(
    expected: ExpectedOnsets,
    pairs: Ints,
    event_ids: np.ndarray,
    records: "Records",
    reader: RecordSource,
    predictor: Predictor,
    settings: Settings,
    run: LongRun | None,
) -> tuple[DifferentialTimes, Counter[str]]:
    """The times of these pairs of events, and what became of the windows. `reader` may be a cluster's."""
    events, size = _neighbours_together(pairs), job.EVENTS_IN_A_BATCH_WITH_RECORDS
    batches = [events[first : first + size] for first in range(0, len(events), size)]
    cut = partial(cut_windows, records.stations, settings.correlation)

    def work(batch: int) -> tuple[dict[str, pd.DataFrame], Any]:
        windows, counts = zip(
            *for_each_event(cut, reader, predictor, expected.onsets(batches[batch])), strict=True
        )
        listed = {"event_id": event_ids[batches[batch]], "n_windows": [own["cut"] for own in counts]}
        return {LISTED: pd.DataFrame(listed)}, (tuple(joined(windows)), dict(sum(counts, Counter())))

    n_at_once, counts = job.batches_at_once(settings, reader), Counter[str]()
    if run is None:
        rests = [rest for _, rest in side_by_side(work, range(len(batches)), n_at_once)]
        done: Any = rests
    else:
        done = run.work_through("Reading records", list(map(len, batches)), work, n_at_once, records)
    for _, own in done:
        counts.update(own)

    @lru_cache(maxsize=_BATCHES_HELD)
    def windows_of(batch: int) -> Windows:
        if run is None:
            return Windows(*rests[batch][0])
        if (saved := run.saved.load(batch)) is None:
            raise input_error(
                "saved-file-lost",
                "{folder}: a saved file has been lost; run the same command again",
                folder=run.saved.folder,
            )
        return Windows(*saved["rest"][0])

    place = np.zeros(events.max() + 1, int)
    place[events] = np.arange(len(events))
    n_pairs = min(_WINDOWS_IN_A_BLOCK * len(events) // (counts["cut"] + 1) + 1, _MOST_PAIRS_IN_A_BLOCK)
    return _correlated(pairs, place[pairs] // size, n_pairs, windows_of, settings, run), counts


def _correlated(
    pairs: Ints,
    batch_of: Ints,
    n_in_block: int,
    windows_of: Callable[[int], Windows],
    settings: Settings,
    run: LongRun | None,
) -> DifferentialTimes:
    """In this process: sending a pair's windows to a worker would take as long as correlating them."""
    order = np.lexsort((batch_of.max(axis=1), batch_of.min(axis=1)))

    def block(first: int) -> tuple[Any, ...]:
        rows = order[first : first + n_in_block]
        parts = map(windows_of, np.unique(batch_of[rows]).tolist())
        windows = joined([part.take(np.isin(part.event, pairs[rows])) for part in parts])
        times = correlate(windows, pairs[rows, 0], pairs[rows, 1], settings.correlation)
        return tuple(times._replace(pair=rows[times.pair]))

    def kept(first: int) -> tuple[Any, ...]:
        return run.saved.checkpoint(f"pairs-{first}", partial(block, first)) if run else block(first)

    firsts, watcher, found = range(0, len(pairs), n_in_block), run.watcher if run else Watcher(), []
    watcher.advance("Correlating", 0, len(firsts), "blocks")
    with closing(side_by_side(kept, firsts, job.batches_at_once(settings, None))) as blocks:
        for times in blocks:
            found.append(times)
            watcher.advance("Correlating", len(found), len(firsts), "blocks")
    return DifferentialTimes(*map(np.concatenate, zip(*found, strict=True)))


def _neighbours_together(pairs: Ints) -> Ints:
    """The paired events, in an order that lets a block of pairs draw on few batches."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    events, ends = np.unique(pairs.ravel(), return_inverse=True)
    links = csr_matrix((np.ones(len(pairs), bool), (ends[::2], ends[1::2])), (len(events), len(events)))
    return events[reverse_cuthill_mckee(links)]
