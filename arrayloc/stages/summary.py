"""What the stages did to the whole catalogue, in words, from what each batch counted."""

from collections.abc import Callable
from typing import Any

from arrayloc.data.notes import count, skipped
from arrayloc.data.readings import RecordSource
from arrayloc.settings import Settings
from arrayloc.stages.notes import station_warnings
from arrayloc.stages.record_checks import misorientation_warnings, misorientations, time_zone_hint
from arrayloc.stages.run import Facts

Words = Callable[[Facts, Settings], str]


def add_to(total: dict[str, Any], more: dict[str, Any]) -> None:
    """Add the next batch's tally: numbers are summed, lists joined, and of texts the first stands."""
    for name, value in more.items():
        if isinstance(value, dict):
            add_to(total.setdefault(name, {}), value)
        elif isinstance(value, list):
            total.setdefault(name, []).extend(value)
        elif isinstance(value, str):
            total[name] = total.get(name) or value
        else:
            total[name] = total.get(name, 0) + value


def look_for_records(tally: Facts, records: RecordSource | None) -> None:
    """Where no onset was read in the whole catalogue, see whether its time zone is the cause."""
    facts = tally["stages"].get("Sg", {})
    if records and facts.get("added") == 0:
        facts["hint"] = time_zone_hint(records, facts["origins_ns"])


def stage_notes(tally: Facts, settings: Settings) -> dict[str, str]:
    """For every stage in order, what it did or why it was skipped."""
    notes = {
        stage: facts.get("note") or _WORDS[stage](facts, settings) for stage, facts in tally["stages"].items()
    }
    return {stage: note for stage, note in notes.items() if note}


def stage_warnings(tally: Facts) -> list[str]:
    stages, warnings = tally["stages"], list(tally["warnings"])
    onsets, arrays = stages.get("Sg", {}), stages.get("array", {})
    if "turns" in onsets:
        warnings += misorientation_warnings(misorientations(onsets["turns"]))
    warnings += filter(None, [onsets.get("hint"), arrays.get("measured") == 0 and arrays["first_cause"]])
    if n_mended := (stages.get("genetic") or stages.get("screening") or {}).get("mended"):
        warnings.append(
            f"{count(n_mended, 'S pick')} mended from the neighbouring station's; events.csv says which"
        )
    return [*warnings, *station_warnings(tally["stations"])]


def _screening(facts: Facts, settings: Settings) -> str:
    if not facts["located"]:
        return ""
    best = ", ".join(f"{name} for {number:,}" for name, number in facts["wins"].items() if number)
    return (
        f"{count(facts['mended'], 'S pick')} mended;"
        f" {count(facts['dropped'], 'pick')} dropped for the second pass"
        + (f"; best subset: {best}" if best else "")
    )


def _genetic(facts: Facts, settings: Settings) -> str:
    search, screening = settings.genetic, _screening(facts, settings)
    return (
        screening
        and f"{search.generations} generations of {search.population}, seed {search.seed}; {screening}"
    )


def _array_calibration(facts: Facts, settings: Settings) -> str:
    n_events = facts["corrected"]
    return f"applied to the bearings in the picks of {count(n_events, 'event')}" if n_events else ""


def _applied(facts: Facts) -> str:
    note = f"applied to {facts['corrected']:,} of {count(facts['located'], 'event')}"
    return f"{note}; {facts['found']}" if facts["found"] else note


def _local_refit(facts: Facts, settings: Settings) -> str:
    if facts["corrected"]:
        return _applied(facts)
    if facts["fitted"]:
        return skipped("it did not predict past events that were left out of it any better")
    return skipped(f"too few past events lie within {settings.history.radius_deg:g}°")


def _station_terms(facts: Facts, settings: Settings) -> str:
    if facts["corrected"]:
        return _applied(facts)
    return skipped(f"no past event within {settings.history.radius_deg:g}° has picks at these stations")


def _onsets(facts: Facts, settings: Settings) -> str:
    if not facts["added"]:
        cause = facts["hint"] or facts["first_kept"] or facts["first_cause"]
        return skipped(cause or "no station in reach, outside the arrays, has a record")
    stations = sorted(set(facts["stations"]))
    where = ", ".join(stations[:5]) + (", …" if len(stations) > 5 else "")
    rest = (
        f"; {facts['declined']:,} declined, such as at {facts['first_declined']}" if facts["declined"] else ""
    )
    return f"{count(facts['added'], 'onset')} read on the records ({where}){rest}"


def _array(facts: Facts, settings: Settings) -> str:
    if not facts["measured"]:
        return skipped(facts["first_cause"] or "no event was located")
    return (
        f"{count(facts['measured'], 'bearing')} measured; correction '{settings.array.correction}' applied to"
        f" {count(facts['moved'], 'event')}"
    )


def _depth(facts: Facts, settings: Settings) -> str:
    if not facts["measured"]:
        return skipped("PTD needs first-arriving Pg and Pn that a source in the crust explains")
    return f"PTD depth found for {count(facts['measured'], 'event')}, and adopted for {facts['adopted']:,}"


def _checks(facts: Facts, settings: Settings) -> str:
    if not facts["shown"]:
        return skipped("no event is shown in full")
    note = f"leave-one-station-out and the RMS map, for {count(facts['shown'], 'event')}"
    return f"{note}; stations are left out with the plain simplex" if facts.get("screened") else note


_WORDS: dict[str, Words] = {
    "screening": _screening,
    "genetic": _genetic,
    "array calibration": _array_calibration,
    "local refit": _local_refit,
    "station terms": _station_terms,
    "Sg": _onsets,
    "depth": _depth,
    "array": _array,
    "checks": _checks,
}
