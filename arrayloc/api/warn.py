"""Early warning: the replay of a catalogue."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from arrayloc.api.inputs.reading import Inputs
from arrayloc.data.errors import input_error
from arrayloc.io.inputs import Source
from arrayloc.io.store import results
from arrayloc.io.store.settings_file import SettingsSource, load_settings
from arrayloc.io.tables.columns import TimeReading
from arrayloc.io.tables.station_status import SiteFinder, load_delays, load_outages
from arrayloc.result import Result
from arrayloc.run.describing import described_result
from arrayloc.settings import Settings, changed
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.warning.health import Health
from arrayloc.warning.replay import replay
from arrayloc.warning.sites import WarningSites
from arrayloc.warning.solve import WarningSolver


def warn(
    picks: Source,
    stations: Source = None,
    *,
    model: Source = None,
    method: str | None = None,
    first: int | None = None,
    delays: Source = None,
    outages: Source = None,
    settings: SettingsSource = None,
) -> Result:
    """Replay each event's P picks as triggers, and locate it at every one.

    `method` is "tnow", "four-station" or "combined" (the default), and `first` the number of triggers after
    which to stop. `delays` has the columns station and delay_s; `outages` has station, start and end.
    The result's `events` hold each event's last update, and its `stages` every update. No update depends on
    a pick received after it.
    """
    chosen = chosen_settings(settings, model, method, first)
    read = Inputs(chosen.input)
    given = read.picks(picks)
    network, _ = read.network(stations, [given])
    bulletin = read.described(read.bulletin(given, network), given, given.origins, chosen)
    solver = solver_for(read, network, model, (delays, outages), chosen)
    result = described_result(replay(bulletin, solver), bulletin)
    sources = {"picks": picks, "stations": stations, "delays": delays, "outages": outages}
    sources["model"] = chosen.model if model is None else model
    return replace(
        result,
        warnings=[*dict.fromkeys(read.notes), *result.warnings],
        provenance=results.provenance_of(solver.sites.predictor.base.name, sources),
        input_origins=given.origins,
        _unplaced=given.unplaced,
    )


def chosen_settings(
    settings: SettingsSource, model: Source, method: str | None, first: int | None
) -> Settings:
    named = str(model) if isinstance(model, str | Path) else None
    return changed(load_settings(settings), {"model": named, "warning": {"method": method, "first": first}})


def solver_for(
    read: Inputs, stations: pd.DataFrame, model: Source, status: tuple[Source, Source], settings: Settings
) -> WarningSolver:
    """`status` is the delays and the outages."""
    base = read.model(settings.model if model is None else model, uses_s=False)
    if isinstance(base, BlockModel):
        raise input_error(
            "early-warning-takes", "{name}: early warning takes a layered model, not blocks", name=base.name
        )
    sites = WarningSites(stations, base, settings)
    (delays, outages), finder = status, SiteFinder(sites.codes)
    if delays is not None:
        for site, delay_s in load_delays(delays, finder).items():
            sites.delay_s[site] = delay_s
    if outages is not None:
        for site, start_ns, end_ns in load_outages(
            outages, finder, TimeReading(settings.input.timezone, None, read.notes)
        ):
            sites.outages_ns[site].append((start_ns, end_ns))
    return WarningSolver(sites, Health(len(stations)), settings)
