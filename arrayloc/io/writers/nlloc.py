"""NonLinLoc's NLLOC_OBS, which holds picks and no origins."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arrayloc.data.notes import note
from arrayloc.io.writers.export import Export, as_given, prior_weight
from arrayloc.io.writers.fields import ascii_word, comment_lines, rounded, seconds, write_lines
from arrayloc.io.writers.log import Log
from arrayloc.io.writers.readings import IS_UP, beside_picks

_DEFAULT_ERROR_S = 0.1
_CRUST_FIRST_WITHIN_KM = 100


def write(export: Export, path: Path, log: Log) -> None:
    write_lines(_observations(export, log), path)


def _observations(export: Export, log: Log) -> Iterator[str]:
    events = list(export.each_event(log))
    picks = [pick for event in events for pick in event.picks]
    ids = log.fitted("event", export.events["event_id"], r"[!-~]{1,120}", "{}", _without_spaces)
    # A label becomes part of the name of NonLinLoc's time grids.
    label = r"(?!PUBLIC_ID)[A-Za-z0-9][A-Za-z0-9._-]{0,30}"
    stations = log.fitted("station", (pick.station for pick in picks), label, "Z{:04}", _without_spaces)
    phases = log.fitted("phase", map(_phase, picks), r"[!-~]{1,30}", "X{}")
    for event in events:
        if not event.picks:
            log.event_left_out(event.id, note("no-picks", "no picks"))
            continue
        yield f"PUBLIC_ID {ids[event.id]}"
        if event.status in ("failed", "out-of-range"):
            yield from (f"# {line}" for line in comment_lines(event.remark, 120))
        written, lines = [], []
        paired, alone = beside_picks(event)
        for each in alone:
            log.amplitude_left_out(
                each, note("amplitude-without-pick", "the format can hold an amplitude only with a pick")
            )
        for at, pick in enumerate(event.picks):
            time, error_s = rounded(pick.time, 4), pick.uncertainty_s
            if not error_s > 0:
                error_s = _DEFAULT_ERROR_S
                log.pick_changed(
                    pick,
                    "",
                    note(
                        "error-assumed",
                        "given an error of {error_s} s, because the input has none",
                        error_s=error_s,
                    ),
                )
            station, phase = stations[pick.station], phases[_phase(pick)]
            error, weight = f"{error_s:9.2e}", f"{prior_weight(pick):9.2e}"
            cells = {"station": station, "phase": phase, "time": time}
            written.append((pick, cells | {"uncertainty_s": float(error), "weight": float(weight)}))
            sizes = (paired[at].amplitude, paired[at].period_s) if at in paired else (-1, -1)
            motion = {True: "U", False: "D", None: "?"}[IS_UP.get(pick.polarity)]
            lines.append(
                f"{station:6} ?    {ascii_word(pick.channel, 3) or '?':4} {pick.onset.lower() or '?'}"
                f" {phase:6}"
                f" {motion} {time:%Y%m%d %H%M} {seconds(time):7.4f} GAU {error}"
                f" -1.00e+00 {' '.join(f'{size if size > 0 else -1:9.2e}' for size in sizes)} {weight}"
            )
        # Above the picks, since NonLinLoc ends an event at a comment among them.
        yield from (f"# {line}" for line in as_given(written))
        yield from (*lines, "")


def _phase(pick: Any) -> str:
    """NonLinLoc drops a Pg or Pb that its LOCPHASEID does not list, so a first P or S stays as given."""
    is_first = pick.phase[1:] == "n" or (
        pick.phase[1:] in ("g", "b") and pick.distance_km < _CRUST_FIRST_WITHIN_KM
    )
    return str(pick.input_phase if is_first and pick.input_phase == pick.phase[0] else pick.phase or "?")


def _without_spaces(name: str) -> list[str]:
    return [re.sub(r"\s+", "_", name)]
