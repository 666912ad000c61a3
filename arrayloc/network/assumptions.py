"""The event pass that says where a solution rests on what the user did not give."""

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Ints
from arrayloc.data.findings import Counts, Findings, Summary
from arrayloc.data.geodesy import EARTH_RADIUS_KM
from arrayloc.data.leap_seconds import SPANS_LEAP_SECOND, elapsed_ns, spans_leap_second
from arrayloc.data.notes import count, note
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.state import TIME, USED
from arrayloc.settings import Settings
from arrayloc.traveltime import crusts
from arrayloc.traveltime.model import BUILT_IN_MODELS, FITTED, Layer, VelocityModel, own_layers
from arrayloc.traveltime.table import BaseModel

_SLOWNESS_TOLERANCE = 0.002  # of the tables' gradients
_LONGEST_EVENT_NS = 3600 * NS_PER_S


def note_assumptions(solved: LocatedBatch, settings: Settings) -> tuple[LocatedBatch, Findings]:
    last = _last_own_layer(solved.predictor.base)
    counts = {"below": 0 if last is None else len(_reaching_below(solved, last))}
    notes = [(event, SPANS_LEAP_SECOND) for event in _across_leap_second(solved).tolist()]
    return solved, Findings("assumptions", counts=counts, event_notes=notes)


def assumptions_summary(base: BaseModel, counts: Counts, settings: Settings) -> Summary:
    if not counts["below"] or (last := _last_own_layer(base)) is None:
        return Summary("")
    said = note(
        "model-continued",
        "the model's last layer was ended at {km:g} km, and ak135 put beneath it; the source or rays of"
        " {events} lie there. Add deeper layers to use velocities of your own",
        km=last.bottom_km,
        events=count(counts["below"], "event"),
    )
    return Summary("", [said])


def _last_own_layer(base: BaseModel) -> Layer | None:
    """None unless ak135 continues a model of the user's."""
    if not isinstance(base, VelocityModel) or base.name in (*BUILT_IN_MODELS, crusts.NAME, FITTED):
        return None
    own = own_layers(base)
    return own[-1] if len(own) < len(base.layers) else None


def _reaching_below(solved: LocatedBatch, last: Layer) -> Ints:
    """The events whose source, or any ray in use, lies below this layer."""
    work, depth_km = solved.work, solved.work.solutions["depth_km"]
    branch = work.rows["branch"]
    at = np.flatnonzero(phases.ROUTE[branch] == phases.MANTLE)
    at = at[(work.rows["use"][at] == USED) & (work.rows["kind"][at] == TIME)]
    event = np.searchsorted(work.offsets, at, "right") - 1
    is_located = np.isin(event, solved.located)
    at, event = at[is_located], event[is_located]
    rays = solved.predictor.table_times(branch[at], work.rows["distance_km"][at], depth_km[event])
    # A ray turns where r/v has fallen to its ray parameter.
    velocity_km_s = np.where(phases.IS_SHEAR[branch[at]], last.vs_bottom, last.vp_bottom)
    grazing_s_km = (1 - last.bottom_km / EARTH_RADIUS_KM) / velocity_km_s
    dives = (rays.per_depth_s_km < 0) & (rays.slowness_s_km < (1 - _SLOWNESS_TOLERANCE) * grazing_s_km)
    return np.union1d(event[dives], solved.located[depth_km[solved.located] > last.bottom_km])


def _across_leap_second(solved: LocatedBatch) -> Ints:
    """The events with one between their origin and their last pick in use."""
    work, located = solved.work, solved.located
    reference_ns = elapsed_ns(work.reference_ns[located])
    is_near = spans_leap_second(reference_ns - _LONGEST_EVENT_NS, reference_ns + _LONGEST_EVENT_NS)
    across = []
    for event, ns in zip(located[is_near], reference_ns[is_near], strict=True):
        rows = work.rows_of(event)
        last_s = rows["value"][(rows["kind"] == TIME) & (rows["use"] == USED)].max(initial=0)
        if spans_leap_second(
            *(ns + round(s * NS_PER_S) for s in (work.solutions["origin_s"][event], last_s))
        ):
            across.append(event)
    return np.array(across, dtype=int)
