"""A catalogue's picks, matched to their events and stations."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.amplitudes import Amplitudes
from arrayloc.data.arrays import Ints, Texts
from arrayloc.data.errors import input_error, nearest_match_hint
from arrayloc.data.notes import clauses, note
from arrayloc.data.packed import categorical, code_type, coded, constant, is_coded, taken, unpacked

_MOST_HINTS = 200
_LEAST_LIKENESS = 0.59  # just under what `nearest_match_hint` asks for


@dataclass(frozen=True)
class Bulletin:
    """Picks in their input order.

    Beside the input's columns, `picks` has `event` and `site` (rows of `event_ids` and `stations`),
    `code` (of the phase), `source`, and `reason`, which is empty unless the pick cannot be used at all.
    A whole catalogue's are `packed`, and a `part` has every column, but its text is still categorical.
    """

    event_ids: Texts
    picks: pd.DataFrame
    stations: pd.DataFrame
    descriptions: pd.DataFrame | None = None  # a row for each event; see `data.descriptions`
    amplitudes: Amplitudes | None = None

    def unpacked(self) -> "Bulletin":
        return replace(self, picks=unpacked(self.picks))

    def part(self, events: Ints, rows: Ints) -> "Bulletin":
        """These events, in ascending order. `rows` are their picks, likewise."""
        is_unbroken = len(rows) and len(rows) == rows[-1] - rows[0] + 1
        picks = taken(self.picks, slice(rows[0], rows[-1] + 1) if is_unbroken else rows)
        event, is_run = picks["event"].to_numpy(), len(events) == events[-1] - events[0] + 1
        picks["event"] = event - events[0] if is_run else np.searchsorted(events, event)
        descriptions = None if self.descriptions is None else self.descriptions.iloc[events]
        amplitudes = self.amplitudes and self.amplitudes.of_events(events)
        return Bulletin(self.event_ids[events], picks, self.stations, descriptions, amplitudes)

    def with_picks(self, picks: pd.DataFrame) -> "Bulletin":
        """This bulletin with more picks for its events, after its own."""
        blank = self.picks.select_dtypes(float).columns.difference(picks.columns)
        added = match_picks(picks.assign(**dict.fromkeys(blank, np.nan)), self.stations).picks
        added["event"] = pd.Index(self.event_ids).get_indexer(added["event_id"])
        return replace(self, picks=pd.concat([unpacked(self.picks), added], ignore_index=True))

    def require_known_stations(self) -> None:
        if (self.picks["site"] < 0).all():
            reasons = clauses(self.picks["reason"].drop_duplicates().iloc[:5])
            raise input_error(
                "no-known-station", "no pick belongs to a station of the station table: {why}", why=reasons
            )


def stations_at(stations: pd.DataFrame, ns: int, codes: Iterable[str]) -> pd.DataFrame:
    """The rows of these stations, each where it stood at that time."""
    named, time = stations[stations["station"].isin(list(codes))], pd.Timestamp(ns, tz="UTC")
    not_then = (named["start"] > time) | (named["end"] < time)
    return named.iloc[np.argsort(not_then.to_numpy(), kind="stable")].drop_duplicates("station").sort_index()


def match_picks(picks: pd.DataFrame, stations: pd.DataFrame) -> Bulletin:
    """Tie each pick to its event, station and phase. None is dropped: an unusable one gets a reason.

    Packed picks stay so.
    """
    picks, length = picks.reset_index(drop=True), len(picks)
    event, phase = coded(picks["event_id"]), coded(picks["phase"])
    code = np.array([phases.phase_code(text) for text in phase.categories], np.int8)[phase.codes]
    site, station_reason = match_stations(picks, stations)
    phase_reason = categorical(
        phase.codes,
        (
            note("phase-unused", "phase {phase!r} is not used for location", phase=text)
            for text in phase.categories
        ),
    )
    given = coded(picks["reason"]) if "reason" in picks else constant("", length)
    n_reasons = len(given.categories) + len(station_reason.categories) + len(phase_reason.categories) + 1
    reason, texts, usable = given.codes.astype(code_type(n_reasons)), list(given.categories), given == ""
    for unusable, why in (
        (site < 0, station_reason),
        (code == phases.UNKNOWN, phase_reason),
        (
            np.asarray(picks.get("weight", 1) == 0),
            constant(note("weight-zero", "weight 0 in the input"), length),
        ),
    ):
        if (first := unusable & usable).any():
            reason[first] = len(texts) + why.codes[first].astype(np.int32)
            texts += list(why.categories)
            usable = usable & ~first
    added = {"event": event.codes, "site": site, "code": code}
    source = picks.get("source", constant("bulletin", length))
    added |= {"source": source, "reason": categorical(reason, texts)}
    matched = pd.DataFrame({**dict(picks.items()), **added}, copy=False)
    bulletin = Bulletin(event.categories.to_numpy(dtype=object), matched, stations)
    return bulletin if is_coded(picks["event_id"]) else bulletin.unpacked()


def time_ns(times: pd.Series) -> Ints:
    """Nanoseconds since 1970, UTC."""
    return times.dt.as_unit("ns").dt.tz_localize(None).to_numpy().view(np.int64)


def utc_times(ns: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(ns, dtype=np.int64).view("datetime64[ns]")).tz_localize("UTC")


def match_stations(picks: pd.DataFrame, stations: pd.DataFrame) -> tuple[np.ndarray, pd.Categorical]:
    """Each pick's row in `stations`, or -1; and the reason that holds where it is -1."""
    rows_by_code = stations.groupby("station", sort=False).indices
    lookup, named = StationCodes(rows_by_code), coded(picks["station"])
    site_of_code, reasons, moved = np.full(len(named.categories), -1, code_type(len(stations))), [], {}
    n_unknown = 0
    for number, code in enumerate(named.categories):
        matches, reason = lookup.matches(code), ""
        if len(matches) > 1:
            reason = note(
                "station-ambiguous",
                "station {station!r} could be any of {matches}",
                station=code,
                matches=", ".join(matches),
            )
        elif not matches:
            n_unknown += 1
            hint = nearest_match_hint(code, lookup.resembling(code)) if n_unknown <= _MOST_HINTS else ""
            reason = note("unknown-station", "unknown station {station!r}{hint}", station=code, hint=hint)
        elif len(rows := rows_by_code[matches[0]]) == 1:
            site_of_code[number] = rows[0]
        else:
            moved[number] = rows
            reason = note(
                "station-moved",
                "station {station!r} has moved, and no position of it covers this time",
                station=code,
            )
        reasons.append(reason)
    site = site_of_code[named.codes]
    for number, rows in moved.items():
        members = np.flatnonzero(named.codes == number)
        times = picks["time"].iloc[members]
        for row in rows:
            outside = (times < stations["start"].iloc[row]) | (times > stations["end"].iloc[row])
            site[members[~outside.to_numpy()]] = row
    return site, categorical(named.codes, reasons)


class StationCodes:
    """Finds a station whether it is written STA, NET.STA or NET.STA.LOC."""

    def __init__(self, codes: Iterable[str]) -> None:
        self._codes = set(codes)
        self._by_station: dict[str, list[str]] = defaultdict(list)
        for code in sorted(self._codes):
            self._by_station[_parts(code)[1]].append(code)

    def resembling(self, code: str) -> list[str]:
        """The known codes that share most of its letters: only these need the slow search for a hint."""
        folded, (codes, lengths, counts) = code.casefold(), self._letters
        n_shared = sum(
            np.minimum(counts[letter], n) for letter, n in Counter(folded).items() if letter in counts
        )
        return codes[2 * n_shared >= _LEAST_LIKENESS * (lengths + len(folded))].tolist()

    @cached_property
    def _letters(self) -> tuple[Texts, Ints, dict[str, Ints]]:
        codes = sorted(self._codes)
        folded = [code.casefold() for code in codes]
        letters = set("".join(folded))
        counts = {letter: np.array([text.count(letter) for text in folded]) for letter in letters}
        return np.array(codes, dtype=object), np.array(list(map(len, folded))), counts

    def matches(self, code: str) -> list[str]:
        """The known codes that `code` can mean; an exact match stands alone."""
        if code in self._codes:
            return [code]
        network, station, location = _parts(code)
        agreeing = [
            known
            for known in self._by_station.get(station, [])
            if _agree(network, _parts(known)[0]) and _agree(location, _parts(known)[2])
        ]
        # Of one station's sensors, the one with this very location code, or like this with none.
        own = [known for known in agreeing if _parts(known)[2] == location]
        return own if own and len({_parts(known)[0] for known in agreeing}) == 1 else agreeing


def _parts(code: str) -> tuple[str, str, str]:
    pieces = code.upper().split(".")
    network, station, location, *_ = ["", *pieces, ""] if len(pieces) == 1 else [*pieces, ""]
    return network, station, location.strip("-")


def _agree(one: str, other: str) -> bool:
    return not one or not other or one == other
