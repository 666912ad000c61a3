"""The exceptions that arrayloc raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import Any

from arrayloc.data.notes import note, worded

_MOST_COMPARED = 5000


class ArraylocError(Exception):
    """Root of arrayloc's exceptions. The message is meant for the user, without a traceback."""

    @property
    def note(self) -> str:
        """The message, with its code if it was raised with one."""
        return self.args[0]


class InputError(ArraylocError):
    """An input or setting cannot be used. The message names the file, the line and the cause."""


class MeasurementError(ArraylocError):
    """The records do not support the measurement asked for. The message says why."""


def input_error(code: str, english: str, /, **args: Any) -> InputError:
    """With the message that `note` makes of these."""
    return InputError(worded(code, english, args))


def measurement_error(code: str, english: str, /, **args: Any) -> MeasurementError:
    return MeasurementError(worded(code, english, args))


def nearest_match_hint(name: str, known: Iterable[str]) -> str:
    """Return " (did you mean 'X'?)" for the known name most like `name`, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6)
    return note("did-you-mean", " (did you mean {name!r}?)", name=by_folded[matches[0]]) if matches else ""


def no_such_event(name: str, event_ids: Iterable[str]) -> InputError:
    hint = nearest_match_hint(name, islice(event_ids, _MOST_COMPARED))
    return input_error(
        "no-event-among-picks", "no event {name!r} is among the picks{hint}", name=name, hint=hint
    )
