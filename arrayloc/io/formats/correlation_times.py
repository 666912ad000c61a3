"""Differential times from cross-correlation, in the `dt.cc` of hypoDD (Waldhauser 2001) and GrowClust.

    # FIRST SECOND CORRECTION
    STATION TIME WEIGHT PHASE

TIME − CORRECTION is the first event's travel time less the second's, in seconds. Both programs ignore the
rest of a line, so that is where arrayloc keeps the names that hypoDD cannot hold, after a "!".
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.differences import correlation_table
from arrayloc.data.errors import InputError
from arrayloc.data.notes import about, count, note, on_line
from arrayloc.data.text import decode
from arrayloc.io.tables.text import read_blocks, read_text

BLOCK_BYTES = 2**21
OWN_NAMES_MARK = "!"
_UNKNOWN_CORRECTION_S = -999
_ROWS_FOR_THE_SIGN = 20_000
_ODD_SPACES = re.compile("[\u00a0\u3000\ufeff\u200b]")
_KINDS = (np.int32, np.int32, np.int32, np.int8, np.float64, np.float64)


def read_correlation_times(
    paths: str | Path | Iterable[str | Path], is_reversed: Callable[[pd.DataFrame], bool] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The times of all the files, as `correlation_table` has them, and what was left out or changed.

    Ids that are the same number are one event, in its shortest spelling; see `positions_of_events`.
    GrowClust also takes the second event's time less the first's, and no file says which it has. So
    `is_reversed` is shown the beginning of each.
    """
    events, stations = _Names(as_numbers=True), _Names(as_numbers=False)
    columns: list[Any] = [np.empty(0, kind) for kind in _KINDS]
    warnings: list[str] = []
    for path in [paths] if isinstance(paths, str | Path) else paths:
        warnings += _add_file(_File(Path(path), events, stations), columns, is_reversed)
    if len(repeats := _repeats(columns, len(events.spelt), len(stations.spelt))):
        why = note(
            "cc-repeated", "the same pair, station and phase is given again with an equal or greater weight"
        )
        warnings.append(_times_left_out(len(repeats), why))
        columns = [np.delete(columns.pop(0), repeats) for _ in _KINDS]
    return correlation_table(events.spelt, stations.spelt, *columns), warnings


def _add_file(
    file: "_File", columns: list[Any], is_reversed: Callable[[pd.DataFrame], bool] | None
) -> list[str]:
    """The columns grow in place, so that they are never held twice. Gives the warnings."""
    path, n_before, warnings = file.path, len(columns[0]), list[str]()
    for block in _blocks(path, warnings):
        for column, piece in zip(columns, file.rows(block), strict=True):
            column.resize((n_held := len(column)) + len(piece), refcheck=False)
            column[n_held:] = piece
    if not file.n_times:
        raise InputError(about(path, note("no-correlation-times", "it holds no differential times")))
    warnings += [about(path, _times_left_out(n, why)) for why, n in file.left_out.items() if n]
    head = [column[n_before : n_before + _ROWS_FOR_THE_SIGN].copy() for column in columns]
    if is_reversed and is_reversed(correlation_table(file.events.spelt, file.stations.spelt, *head)):
        columns[-2][n_before:] *= -1
        said = note(
            "cc-reversed",
            "its times were taken as the second event's minus the first's; see correlation.file_sign",
        )
        warnings.append(about(path, said))
    if (most := columns[-1][n_before:].max(initial=0)) > 1:
        columns[-1][n_before:] /= most
        said = note("cc-weights-scaled", "its weights were divided by the largest, {most:g}", most=most)
        warnings.append(about(path, said))
    return warnings


def positions_of_events(names: Iterable[str], event_ids: Sequence[str]) -> Ints:
    """Where each of a file's ids is among `event_ids`, or −1. Failing the same text, 7 is 007."""
    exact = {event_id: position for position, event_id in enumerate(event_ids)}
    by_number: dict[str, int] = {}
    for position, number in enumerate(map(_as_number, event_ids)):
        by_number[number] = -1 if number in by_number else position
    return np.array([exact.get(name, by_number.get(_as_number(name), -1)) for name in names], dtype=np.int64)


def _as_number(name: str) -> str:
    return name.lstrip("0") or "0" if name.isdigit() else name


def _times_left_out(n_times: int, why: str) -> str:
    return note("cc-left-out", "{times} left out: {why}", times=count(n_times, "differential time"), why=why)


class _Names:
    """Numbers each name as it first comes."""

    def __init__(self, as_numbers: bool) -> None:
        self.spelt: list[str] = []
        self._as_numbers = as_numbers
        self._by_key: dict[str, int] = {}
        self._by_word: dict[str, int] = {}

    def codes(self, words: pa.Array, are_own: bool = False) -> Ints:
        encoded = words.dictionary_encode()
        distinct = encoded.dictionary.to_pylist()
        if are_own:
            codes = [self._code(name, name) for name in map(unquote, distinct)]
        else:
            codes = [self._by_word[word] if word in self._by_word else self._new(word) for word in distinct]
        return np.array(codes, dtype=np.int64)[encoded.indices.to_numpy()]

    def _new(self, word: str) -> int:
        self._by_word[word] = self._code(_as_number(word) if self._as_numbers else word, word)
        return self._by_word[word]

    def _code(self, key: str, name: str) -> int:
        if key not in self._by_key:
            self._by_key[key] = len(self.spelt)
            self.spelt.append(name)
        code = self._by_key[key]
        self.spelt[code] = min(self.spelt[code], name, key=len)
        return code


@dataclass(frozen=True)
class _Lines:
    """Some lines of one kind, as positions in the words of their block."""

    path: Path
    words: pa.Array
    start: Ints
    n_words: Ints
    number: Ints

    def __getitem__(self, chosen: Any) -> "_Lines":
        return _Lines(self.path, self.words, self.start[chosen], self.n_words[chosen], self.number[chosen])

    def column(self, position: int) -> pa.Array:
        return self.words.take(self.start + position)

    def refuse(self, is_bad: Any, why: str) -> None:
        if is_bad.any():
            raise InputError(about(on_line(self.path, int(self.number[is_bad.argmax()])), why))

    def numbers(self, position: int) -> Floats:
        words = self.column(position)
        try:
            return words.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return np.array([self._number(row, word) for row, word in enumerate(words.to_pylist())])

    def _number(self, row: int, word: str) -> float:
        try:
            return float(word.lower().replace("d", "e").replace("−", "-").replace("_", " "))
        except ValueError:
            why = note("cc-not-a-number", "{word!r} is not a number", word=word[:40])
            raise InputError(about(on_line(self.path, int(self.number[row])), why)) from None

    def named(self, names: _Names, position: int, mark_at: int, n_names: int) -> Ints:
        """The codes of a column, or of the names that stand for it after the mark."""
        is_own = self.n_words == mark_at + 1 + n_names
        is_own[is_own] = pc.equal(self[is_own].column(mark_at), OWN_NAMES_MARK)
        if not is_own.any():
            return names.codes(self.column(position))
        codes = np.empty(len(is_own), np.int64)
        codes[~is_own] = names.codes(self[~is_own].column(position))
        codes[is_own] = names.codes(self[is_own].column(mark_at + 1 + position), are_own=True)
        return codes


@dataclass
class _File:
    path: Path
    events: _Names
    stations: _Names
    n_lines: int = 0
    n_times: int = 0
    open_pair: tuple[int, int, float] = (-1, -1, 0.0)  # which the next block may go on with
    left_out: Counter[str] = field(default_factory=Counter)

    def rows(self, block: bytes) -> list[Any]:
        pairs, times = self._lines(block)
        if len(times.number):
            is_ct = (times.n_words[:1] == 5) & (
                times.words[times.start[0] + times.n_words[0] - 1].as_py() in "PS"
            )
            times.refuse(is_ct, note("cc-is-ct", "this is a line of dt.ct, which holds picks; give a dt.cc"))
        pairs.refuse(
            pairs.n_words < 3,
            note("cc-short-pair", "a line with # needs two event ids and an origin-time correction"),
        )
        own = (pairs.named(self.events, 0, 3, 2), pairs.named(self.events, 1, 3, 2), pairs.numbers(2))
        first, second, correction_s = map(np.append, self.open_pair, own)
        self.open_pair = first[-1], second[-1], correction_s[-1]
        pair = np.searchsorted(pairs.number, times.number)
        first, second, correction_s = first[pair], second[pair], correction_s[pair]
        times.refuse(first < 0, note("cc-no-pair", "a dt.cc must begin with a line like '# 101 102 0.0'"))
        times.refuse(
            times.n_words < 4, note("cc-short-time", "a line needs a station, a time, a weight and a phase")
        )
        dt_s, weight = times.numbers(1) - correction_s, times.numbers(2)
        phases = times.column(3).dictionary_encode()
        waves = np.array(["PS".find(name[0].upper()) for name in phases.dictionary.to_pylist()], np.int8)
        wave = waves[phases.indices.to_numpy()]
        times.refuse(wave < 0, note("cc-bad-phase", "the fourth word must be the phase, P or S"))
        self.n_times += len(wave)

        is_kept = np.ones(len(wave), bool)
        for is_sound, why in (
            (
                ~(np.abs(correction_s - _UNKNOWN_CORRECTION_S) < 0.001),
                note("cc-no-correction", "the pair's origin-time correction is -999, which means unknown"),
            ),
            (first != second, note("cc-self-pair", "an event is paired with itself")),
            (
                np.isfinite(dt_s) & np.isfinite(weight),
                note("cc-nan", "the time or weight is NaN or infinite"),
            ),
            (weight > 0, note("cc-no-weight", "the weight is zero or negative")),
        ):
            self.left_out[why] += int(np.count_nonzero(is_kept & ~is_sound))
            is_kept &= is_sound
        station = times.named(self.stations, 0, 4, 1)
        return [column[is_kept] for column in (first, second, station, wave, dt_s, weight)]

    def _lines(self, block: bytes) -> tuple[_Lines, _Lines]:
        """Those that name a pair, and those that give a time."""
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1
        offsets = pa.py_buffer(np.concatenate([[0], ends, [len(block)]]).astype(np.int32))
        lines = pa.StringArray.from_buffers(len(ends) + 1, offsets, pa.py_buffer(block))
        lines = pc.ascii_trim_whitespace(lines)
        is_pair = pc.starts_with(lines, "#").to_numpy(zero_copy_only=False)
        is_time = ~is_pair & (pc.binary_length(lines).to_numpy() > 0)
        split = pc.ascii_split_whitespace(pc.ascii_ltrim(lines, "# \t"))
        starts = split.offsets.to_numpy().astype(np.int64)
        numbers = self.n_lines + 1 + np.arange(len(lines))
        self.n_lines += len(ends)
        every = _Lines(self.path, split.values, starts[:-1], np.diff(starts), numbers)
        return every[is_pair], every[is_time]


def _blocks(path: Path, warnings: list[str]) -> Iterator[bytes]:
    """Whole lines in UTF-8. Only UTF-16, and lines that end in a bare return, need the file read whole."""
    blocks = read_blocks(path, BLOCK_BYTES)
    head = next(blocks, b"")
    if b"\0" in head[:400] or b"\n" not in head:
        yield _ODD_SPACES.sub(" ", read_text(path) if path.is_file() else decode(head, path)).encode()
        return
    for block in chain([head], blocks):
        is_plain = block.isascii() and b"\0" not in block and b"\x1a" not in block
        if not is_plain or (b"\r" in block and block.count(b"\r") != block.count(b"\r\n")):
            guesses: list[str] = []
            block = _ODD_SPACES.sub(" ", decode(block, path, guesses)).encode()
            warnings += [guess for guess in guesses if guess not in warnings]
        yield block


def _repeats(columns: list[Any], n_events: int, n_stations: int) -> Ints:
    """The rows that another outweighs, whichever way round it has the pair. Of equals the first stays."""
    first, second, station, wave, _, weight = columns

    def keys() -> Ints:
        key = np.minimum(first, second).astype(np.int64)
        for digits, base in ((np.maximum(first, second), n_events), (station, n_stations), (wave, 2)):
            key *= base
            key += digits
        return key

    (ordered := keys()).sort()
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return repeated
    key = ordered = keys()
    rows = np.flatnonzero(repeated[np.searchsorted(repeated[:-1], key)] == key)
    rows = rows[np.lexsort((-weight[rows], key[rows]))]
    return rows[1:][key[rows[1:]] == key[rows[:-1]]]
