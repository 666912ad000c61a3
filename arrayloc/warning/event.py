"""One event, from its first trigger to its last update."""

from bisect import insort
from dataclasses import dataclass, field

import numpy as np

from arrayloc.data.arrays import NS_PER_S
from arrayloc.warning.solve import WarningSolver
from arrayloc.warning.update import Trigger, Update

# A search allows for one false trigger. One that this many show up so surely goes, to make room for another.
_ENOUGH_TO_REJECT, _SURE = 6, 0.95
_SLOWEST_KM_S, _SLACK_S = 5.0, 2.0


@dataclass
class WarningEvent:
    event_id: str
    solver: WarningSolver
    triggers: list[Trigger] = field(default_factory=list)  # in order of onset, however they were received
    onsets_ns: dict[int, int] = field(default_factory=dict)  # each site's onset, used or not
    rejected: dict[int, float] = field(default_factory=dict)
    latest: Update | None = None
    last_received_ns: int = 0
    finished: bool = False

    def add(self, trigger: Trigger, now_ns: int) -> Update:
        """Take a trigger, in place of any earlier one from its station."""
        self.triggers = [other for other in self.triggers if other.site != trigger.site]
        self.rejected.pop(trigger.site, None)
        insort(self.triggers, trigger)
        self.note_onset(trigger, now_ns)
        update = self.update(now_ns)
        if len(self.triggers) >= _ENOUGH_TO_REJECT:
            self.rejected |= {site: chance for site, chance in update.false.items() if chance > _SURE}
            self.triggers = [other for other in self.triggers if other.site not in self.rejected]
        if len(self.onsets_ns) >= self.solver.settings.warning.first:
            self.finish(now_ns)
        return update

    def note_onset(self, trigger: Trigger, now_ns: int) -> None:
        self.onsets_ns[trigger.site], self.last_received_ns = trigger.time_ns, now_ns

    def update(self, now_ns: int) -> Update:
        method = self.solver.settings.warning.method
        self.latest = self.solver.solve(self.event_id, self.triggers, self.onsets_ns, now_ns, method)
        self.latest.false |= self.rejected
        return self.latest

    def finish(self, now_ns: int) -> None:
        """Note which stations reported and which did not, for later events."""
        if self.finished:
            return
        self.finished, judged = True, self.latest
        if judged is None or len(self.triggers) < 3:
            return
        # Tnow moves the source away from a dead station, and so would never find it out.
        if judged.stage != "combined" or judged.now_ns != self.last_received_ns:
            judged = self.solver.solve("", self.triggers, self.onsets_ns, self.last_received_ns, "combined")
        reported = [trigger.site for trigger in self.triggers if trigger.site not in judged.false]
        self.solver.health.record(now_ns, reported, judged.overdue)

    def admits(self, trigger: Trigger) -> bool:
        """Whether one wave could have caused this trigger and at least half of the event's own."""
        apart_km = self.solver.sites.apart_km([trigger.site], [other.site for other in self.triggers])[0]
        apart_s = np.array([abs(other.time_ns - trigger.time_ns) / NS_PER_S for other in self.triggers])
        return bool(np.mean(apart_s <= apart_km / _SLOWEST_KM_S + _SLACK_S) >= 0.5)
