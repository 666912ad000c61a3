"""Triggers and clock ticks as they come, sorted into events."""

from itertools import count

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.warning.event import WarningEvent
from arrayloc.warning.sites import EARLIEST_NS
from arrayloc.warning.solve import WarningSolver
from arrayloc.warning.update import Trigger, Update

_MOST_OPEN = 200


class OpenEvents:
    def __init__(self, solver: WarningSolver) -> None:
        self.solver = solver
        self.now_ns = EARLIEST_NS
        self._open: dict[str, WarningEvent] = {}
        self._numbers = count(1)

    def trigger(self, trigger: Trigger, received_ns: int, event_id: str | None) -> Update | str:
        """The update of the trigger's event, or why there is none."""
        settings = self.solver.settings.warning
        behind_ns = max(self.now_ns, received_ns) - trigger.time_ns
        if behind_ns > (settings.window_s + self.solver.sites.delay_s[trigger.site]) * NS_PER_S:
            raise input_error(
                "trigger-more-than-behind",
                "the trigger is more than {window_s:g} s behind the clock; if an earlier time was"
                " wrong, a tick sets the clock back",
                window_s=settings.window_s,
            )
        self._set_clock(max(self.now_ns, received_ns))
        event = self._event_of(trigger) if event_id is None else self._open.get(event_id)
        if event is None:
            event = self._begin(event_id)
        if trigger.site in event.onsets_ns and not (event.latest and trigger.site in event.latest.false):
            return note(
                "already-triggered",
                "the station has already triggered in event {event_id}",
                event_id=event.event_id,
            )
        if event.finished:
            event.note_onset(trigger, self.now_ns)
            return note("event-closed", "event {event_id} has had its last update", event_id=event.event_id)
        return event.add(trigger, self.now_ns)

    def tick(self, now_ns: int) -> list[Update]:
        """A tick a little behind the clock changes nothing; one far behind it starts afresh."""
        if self.now_ns - now_ns > self.solver.settings.warning.window_s * NS_PER_S:
            self._open.clear()
            self.now_ns = now_ns
        self._set_clock(max(self.now_ns, now_ns))
        return [event.update(self.now_ns) for event in self._open.values() if not event.finished]

    def _set_clock(self, now_ns: int) -> None:
        self.now_ns = now_ns
        for event in list(self._open.values()):
            closing_ns = event.last_received_ns + round(self.solver.settings.warning.window_s * NS_PER_S)
            if now_ns > closing_ns:
                self._open.pop(event.event_id).finish(closing_ns)
        self.solver.health.learn_before(now_ns)

    def _begin(self, event_id: str | None) -> WarningEvent:
        if len(self._open) >= _MOST_OPEN:
            raise input_error(
                "events-open-already",
                "{most_open} events are open already, which is the limit",
                most_open=_MOST_OPEN,
            )
        if event_id is None:
            event_id = next(str(number) for number in self._numbers if str(number) not in self._open)
        self._open[event_id] = WarningEvent(event_id, self.solver)
        return self._open[event_id]

    def _event_of(self, trigger: Trigger) -> WarningEvent | None:
        """The event with most triggers that this one repeats or could belong to; of equals, the newest."""
        repeat_ns = self.solver.settings.warning.repeat_s * NS_PER_S
        for event in sorted(
            self._open.values(), key=lambda event: (-len(event.onsets_ns), -event.last_received_ns)
        ):
            if trigger.site not in event.onsets_ns:
                if event.admits(trigger):
                    return event
            elif abs(trigger.time_ns - event.onsets_ns[trigger.site]) <= repeat_ns:
                return event
        return None
