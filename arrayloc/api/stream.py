"""The tracker's JSON lines."""

import json
from collections.abc import Iterator
from typing import IO, Any

from arrayloc.api.tracker import Tracker
from arrayloc.data import phases
from arrayloc.data.errors import InputError, input_error, nearest_match_hint
from arrayloc.data.phases import P_PHASES

MOST_LINE_BYTES = 65_536
_KEYS = ("station", "time", "received", "event_id", "phase", "tick", "running", "delay_s")


def answers(tracker: Tracker, stream: IO[bytes]) -> Iterator[dict[str, Any]]:
    """The answers to each line, as soon as it is read. A bad line is answered with its number and fault."""
    for number, line in enumerate(iter(lambda: stream.readline(MOST_LINE_BYTES + 1), b""), 1):
        try:
            if len(line) > MOST_LINE_BYTES:
                while line and not line.endswith(b"\n"):
                    line = stream.readline(MOST_LINE_BYTES)
                raise input_error(
                    "line-longer-than-limit",
                    "the line is longer than the limit of {most_line_bytes:,} bytes",
                    most_line_bytes=MOST_LINE_BYTES,
                )
            if line.strip():
                yield from _answer(tracker, _message(line))
        except InputError as error:
            yield {"status": "error", "line": number, "error": str(error)}


def _message(line: bytes) -> dict[str, Any]:
    try:
        message = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise input_error(
            "not-line-json",
            "not a line of JSON in UTF-8: {what}",
            what=getattr(error, "msg", "it cannot be read"),
        ) from None
    if not isinstance(message, dict):
        raise input_error(
            "line-must-object",
            'a line must be an object, such as {{"station": "ABC", "time": "2024-01-01T00:00:00Z"}}',
        )
    for key in _KEYS:
        if isinstance(message.get(key), dict | list):
            raise input_error("must-single-value", "{key} must be a single value", key=key)
    return {key: value for key, value in message.items() if value is not None}


def _answer(tracker: Tracker, message: dict[str, Any]) -> list[dict[str, Any]]:
    if "station" not in message:
        if "tick" in message:
            return tracker.tick(message["tick"])
        hints = "".join(nearest_match_hint(key[:60], _KEYS) for key in list(message)[:8] if key not in _KEYS)
        raise input_error("line-needs-station", "a line needs a station or a tick{hints}", hints=hints)
    station = str(message["station"])
    is_status = "running" in message or "delay_s" in message
    if "tick" in message or is_status == ("time" in message):
        raise input_error(
            "line-station-needs-either-time",
            "a line with a station needs either a time, or else running or delay_s; and no tick",
        )
    if is_status:
        tracker.set_station(station, running=message.get("running"), delay_s=message.get("delay_s"))
        return []
    if phases.phase_code(str(message.get("phase", "P"))[:20]) not in P_PHASES:
        return [{"status": "ignored", "station": station, "note": "only first P arrivals trigger"}]
    received, event_id = message.get("received"), message.get("event_id")
    return [tracker.trigger(station, message["time"], received=received, event_id=event_id)]
