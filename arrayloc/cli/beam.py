"""The `beam` command."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from arrayloc.cli import console
from arrayloc.cli.console import tr
from arrayloc.cli.options import ChosenSettings, Model, Stations, Waveforms, option, switch, with_settings

if TYPE_CHECKING:
    from arrayloc.data.readings import Bearing


@with_settings("language", "timezone", "stations_format", "origins_format", "model_format")
def beam(
    waveforms: Waveforms,
    stations: Stations = None,
    start: str | None = option("TIME", "Start of the window, ISO 8601; UTC unless a zone is given."),
    length: float | None = option("S", "Length of the window in seconds."),
    band: tuple[float, float] | None = option("LOW HIGH", "Pass band in Hz."),
    array: str | None = option(
        "GLOB", "The array's station codes, such as 'HT*' or A1,A2,A3. Default: the densest group."
    ),
    origins: Path | None = option("FILE", "In place of --start: find the arrival from this origin."),
    event: str | None = option("ID", "The event to use, if --origins has several."),
    phase: str | None = option("P|S", "The arrival to find. Default: P."),
    model: Model = None,
    method: str | None = option("NAME", "delays (the default), beam, capon or phase-weighted."),
    slide: float | None = option(
        "S", "Slide a window of this length through --length, and measure in the clearest one."
    ),
    step: float | None = option("S", "Step of the sliding window. Default: a quarter of its length."),
    out: Path | None = option("DIR", "Write figures and windows.csv here."),
    as_json: bool = switch("--json", "Print one JSON object."),
    *,
    settings: ChosenSettings,
) -> None:
    """Measure the back-azimuth and slowness of a wave across an array."""
    from arrayloc.api.beam import beam as measure

    bearing = measure(
        waveforms,
        stations,
        start=start,
        length_s=length,
        band_hz=band,
        array=array,
        origins=origins,
        event_id=event,
        phase=phase,
        model=model,
        method=method,
        slide_s=slide,
        step_s=step,
        settings=settings,
        out=out,
    )
    if as_json:
        typer.echo(json.dumps(_fields(bearing)))
    else:
        console.say_fields(_summary(bearing))
    console.warn_of_all(bearing.notes)


def _fields(bearing: "Bearing") -> dict[str, Any]:
    import numpy as np

    from arrayloc.array.geometry import path_error_deg
    from arrayloc.array.subarrays import sub_arrays

    numbers = (
        *("backazimuth_deg", "backazimuth_error_deg", "slowness_s_km", "slowness_error_s_km", "coherence"),
        *("beam_backazimuth_deg", "delay_backazimuth_deg", "latitude", "longitude", "aperture_km"),
        "length_s",
    )
    return {
        **{name: round(float(getattr(bearing, name)), 6) for name in numbers},
        "path_error_deg": round(path_error_deg(bearing.aperture_km, bearing.slowness_s_km), 2),
        "sub_arrays": {
            half.side: {
                "backazimuth_deg": round(half.backazimuth_deg, 2),
                "error_deg": round(half.error_deg, 2),
            }
            for half in sub_arrays(bearing)
        },
        "start": f"{np.datetime64(bearing.start_ns // 1000, 'us')}Z",
        "band_hz": bearing.band_hz,
        "stations": bearing.stations,
        "notes": bearing.notes,
    }


def _summary(bearing: "Bearing") -> dict[str, str]:
    fields = _fields(bearing)
    halves = ", ".join(
        "{} {backazimuth_deg:.1f} ± {error_deg:.1f}°".format(side, **half)
        for side, half in fields["sub_arrays"].items()
    )
    return {
        tr("Back-azimuth"): tr(
            "{deg:.2f} ± {error:.2f}° (one sigma; {delays:.2f}° from the delays, {beam:.2f}° from the beam)",
            deg=bearing.backazimuth_deg,
            error=bearing.backazimuth_error_deg,
            delays=bearing.delay_backazimuth_deg,
            beam=bearing.beam_backazimuth_deg,
        ),
        tr("Path error"): tr(
            "about {deg:.1f}° more, for an uncalibrated array of this size", deg=fields["path_error_deg"]
        ),
        tr("Slowness"): f"{bearing.slowness_s_km:.4f} ± {bearing.slowness_error_s_km:.4f} s/km"
        f" ({1 / bearing.slowness_s_km:.2f} km/s)",
        tr("Coherence"): f"{bearing.coherence:.2f}",
        tr("Window"): tr("{s:g} s from {start}", s=bearing.length_s, start=fields["start"]),
        tr("Pass band"): f"{bearing.band_hz[0]:g}–{bearing.band_hz[1]:g} Hz",
        tr("Array"): tr(
            "{n} elements, aperture {km:.1f} km, centred at latitude {north:.4f}, longitude {east:.4f}",
            n=len(bearing.stations),
            km=bearing.aperture_km,
            north=bearing.latitude,
            east=bearing.longitude,
        ),
    } | ({tr("Half-arrays"): halves} if halves else {})
