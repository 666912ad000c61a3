"""A run's picks, stations and origins, read as its settings say and tied together."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from arrayloc.api.inputs.swapped import refuse_swapped_origins
from arrayloc.catalogue.magnitudes import with_scale
from arrayloc.data.amplitudes import Amplitudes
from arrayloc.data.bulletin import Bulletin, StationCodes, match_picks, match_stations
from arrayloc.data.descriptions import descriptions_of
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import clauses, count, holds, note, skipped
from arrayloc.data.time_zones import zone_of
from arrayloc.io.derived import derived_stations, printed_paths, with_azimuths, without_scattered
from arrayloc.io.inputs import PickInput, Source, StationInput, load_origins, load_picks, load_stations
from arrayloc.io.ml_scales import NONE, load_scale
from arrayloc.io.models import load_model
from arrayloc.io.sensors import at_sensors, with_sensors
from arrayloc.io.tables.columns import ONLY_EVENT_ID, TimeReading, stations_of
from arrayloc.settings import InputSettings, Settings
from arrayloc.traveltime.table import BaseModel

if TYPE_CHECKING:
    from arrayloc.io.records.opening import Records


@dataclass
class Inputs:
    """Reads each input, and gathers what was assumed in doing so."""

    settings: InputSettings
    notes: list[str] = field(default_factory=list)
    plain_sheets: bool = False  # whether local coordinates, plain seconds or no coordinates at all will do

    def picks(self, source: Source, of_history: bool = False) -> PickInput:
        format_name = self.settings.history_format if of_history else self.settings.picks_format
        picks = load_picks(source, self.settings.timezone, format_name, self.plain_sheets)
        self.notes += [each for each in picks.notes if each not in self.notes]
        return picks

    def stations(self, source: Source) -> StationInput | None:
        if source is None:
            return None
        stations = load_stations(
            source, self.settings.timezone, self.settings.stations_format, self.plain_sheets
        )
        self.notes += [each for each in stations.notes if each not in self.notes]
        return stations

    def origins(self, source: Source) -> pd.DataFrame:
        return load_origins(source, self.settings.timezone, self.settings.origins_format, self.notes)

    def model(self, source: Source, uses_s: bool = True) -> BaseModel:
        said: list[str] = []
        model = load_model(source, self.settings.model_format, said)
        self.notes += [
            each for each in said if uses_s or not holds(each, "no-s-velocities", "some-s-velocities")
        ]
        return model

    def network(
        self, source: Source, bulletins: list[PickInput], waveforms: Source = None
    ) -> tuple[pd.DataFrame, "Records | None"]:
        """The stations as given, or else as the picks' own files place them; and the records, if any."""
        given = self.stations(source)
        own = [table for picks in bulletins for table in picks.station_tables]
        if given is None and own:
            reading = TimeReading(self.settings.timezone, None, self.notes, self.plain_sheets)
            given = _joined([stations_of(table, reading) for table in own])
            said = note(
                "positions-taken-from",
                "the stations' positions were taken from {source}",
                source=own[0].source,
            )
            self.notes.append(said)
        seen = pd.concat([printed_paths(picks.packed, picks.origins) for picks in bulletins])
        if given is None and len(seen := self._placeable(seen)):
            given, seen = StationInput(self._derived(seen)), seen.iloc[:0]
        table, records = None if given is None else given.table, None
        if waveforms is not None:
            from arrayloc.api.inputs.records import open_with_stations

            records, table = open_with_stations(waveforms, given)
        if table is not None and given is not None:
            table = with_sensors(table, given.inventories, [picks.packed for picks in bulletins])
        if table is not None and "x_km" in table:
            return table, records
        if table is None and self.plain_sheets:  # a Wadati diagram needs no positions
            codes = bulletins[0].table[["station"]].drop_duplicates(ignore_index=True)
            return codes.assign(latitude=np.nan, longitude=np.nan, elevation_m=np.nan), records
        if table is None:
            raise input_error(
                "no-stations",
                "give the stations with --stations: the picks come with neither coordinates, nor"
                " distances and azimuths from which to derive them",
            )
        return self._with_derived(table, seen, source is None or self.settings.derive_stations), records

    def bulletin(self, picks: PickInput, stations: pd.DataFrame) -> Bulletin:
        return self.packed_bulletin(picks, stations, None).unpacked()

    def packed_bulletin(
        self, picks: PickInput, stations: pd.DataFrame, origins: pd.DataFrame | None
    ) -> Bulletin:
        """With a place for every event, though it have no picks. `origins` are those relied on."""
        bulletin = match_picks(at_sensors(picks.packed, stations), stations)
        try:
            bulletin.require_known_stations()
        except InputError as error:
            offers = [each for each in self.notes if holds(each, "stations-derivable")]
            raise InputError(clauses([error.note, *offers])) from None
        if origins is not None:
            refuse_swapped_origins(bulletin, origins)
        event_ids = np.array(picks.event_ids, dtype=object)
        if picks.amplitudes is not None:
            ids = picks.amplitudes["event_id"].array
            event = pd.Index(event_ids).get_indexer(ids.categories)[ids.codes]
            site = match_stations(at_sensors(picks.amplitudes, stations), stations)[0]
            bulletin = replace(
                bulletin, amplitudes=Amplitudes(picks.amplitudes.assign(event=event, site=site))
            )
        if np.array_equal(event_ids, bulletin.event_ids):
            return bulletin
        event = pd.Index(event_ids).get_indexer(bulletin.event_ids)[bulletin.picks["event"]]
        return replace(bulletin, event_ids=event_ids, picks=bulletin.picks.assign(event=event))

    def described(
        self, bulletin: Bulletin, picks: PickInput, origins: pd.DataFrame | None, settings: Settings
    ) -> Bulletin:
        """With what the inputs say of each event, and with the scale for its amplitudes."""
        if settings.local_time is not None:
            zone_of(settings.local_time)
        own = None if picks.origins is origins else picks.origins
        descriptions = descriptions_of(bulletin.event_ids, own, picks.unplaced, origins)
        bulletin, asked = replace(bulletin, descriptions=descriptions), load_scale(settings.ml_scale)
        if bulletin.amplitudes is None:
            return bulletin
        if settings.ml_scale.lower() == NONE:
            said = skipped(note("ml-switched-off", "the ML scale is set to none"))
            return replace(bulletin, amplitudes=replace(bulletin.amplitudes, said=said))
        amplitudes, warnings = with_scale(bulletin, origins if own is None else own, asked)
        self.notes += warnings
        return replace(bulletin, amplitudes=amplitudes)

    def origins_for(self, picks: PickInput, source: Source) -> pd.DataFrame | None:
        """The origins given, or else the picks' own. A lone event with no id needs none to be matched."""
        if source is None:
            return picks.origins
        origins = self.origins(source)
        if len(origins) == 1 and picks.event_ids == [ONLY_EVENT_ID]:
            return origins.assign(event_id=ONLY_EVENT_ID)
        return origins

    def _with_derived(self, table: pd.DataFrame, seen: pd.DataFrame, derive: bool) -> pd.DataFrame:
        known = StationCodes(table["station"])
        missing = [code for code in seen["station"].unique() if not known.matches(code)]
        if not missing or (seen := self._placeable(seen[seen["station"].isin(missing)])).empty:
            return table
        if derive:
            return pd.concat([table, self._derived(seen)], ignore_index=True)
        said = note(
            "stations-derivable",
            "the station file lacks {stations} whose positions could be computed from the bulletin's"
            " distances and azimuths: add --derive-stations to do so",
            stations=count(seen["station"].nunique(), "station"),
        )
        self.notes.append(said)
        return table

    def _placeable(self, seen: pd.DataFrame) -> pd.DataFrame:
        seen, said = without_scattered(with_azimuths(seen))
        self.notes += said
        return seen

    def _derived(self, seen: pd.DataFrame) -> pd.DataFrame:
        found = derived_stations(seen)
        placed = load_stations(found[["station", "latitude", "longitude"]]).table
        placed = placed.assign(derived=True, n_events=found["n_events"], scatter_km=found["scatter_km"])
        said = note(
            "stations-derived",
            "{stations} derived from the bulletin's distances and azimuths, and put at sea level;"
            " these positions include the bulletin's rounding errors, so use surveyed positions for"
            " results that you publish",
            stations=count(len(found), "station"),
        )
        self.notes.append(said)
        return placed


def _joined(tables: list[pd.DataFrame]) -> StationInput:
    """The stations of several sheets, which must agree."""
    if len({"x_km" in table for table in tables}) > 1:
        raise input_error(
            "some-sheets-local",
            "some sheets have local x and y and others latitude and longitude: locate them in separate runs",
        )
    joined = pd.concat(tables)
    if "x_km" in joined:
        joined = joined.drop(columns=["latitude", "longitude"])
    return load_stations(joined, plain_sheets=True)
