"""Running HYPOINVERSE 1.40 on a case, as a peer for speed."""

import resource
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

PROGRAM_NAMES = ("hyp1.40", "hyp2000", "hypoinverse")
# No printed listing and no archive: a summary line for each event is the least that it can write.
_COMMANDS = """200 T 2000 0
LET 5 2 3 0 0
H71 1 1 3
POS {vp_vs:.3f}
REP F F
ERF F
STA 'stations.sta'
CRH 1 'model.crh'
COP 3
PHS 'picks.phs'
SUM 'events.sum'
LOC
STO
"""


def find_program() -> str | None:
    return next(filter(None, map(shutil.which, PROGRAM_NAMES)), None)


def write_inputs(picks: pd.DataFrame, stations: pd.DataFrame, model: pd.DataFrame, folder: Path) -> None:
    codes = {code: f"S{number}" for number, code in enumerate(stations["station"])}  # it takes five letters
    stations = stations.assign(station=stations["station"].map(codes)).fillna({"elevation_m": 0})
    picks = picks.assign(station=picks["station"].map(codes)).dropna(subset="station")
    (folder / "stations.sta").write_text("".join(map(_station_line, stations.itertuples())))
    layers = "".join(f"{layer.vp:5.2f}{layer.depth_km:5.2f}\n" for layer in model.itertuples())
    (folder / "model.crh").write_text(f"model\n{layers}")
    (folder / "commands").write_text(_COMMANDS.format(vp_vs=(model["vp"] / model["vs"]).median()))
    times = pd.to_datetime(picks["time"])
    minute = times.groupby(picks["event_id"]).transform("min").dt.floor("min")
    table = picks.assign(
        minute=minute,
        hundredths=((times - minute).dt.total_seconds() * 100).round().astype(int),
        code=np.round(4 * (1 - picks.get("weight", pd.Series(1.0, picks.index)))).clip(0, 3).astype(int),
    )
    with (folder / "picks.phs").open("w") as file:
        for number, (_, own) in enumerate(table.groupby("event_id", sort=False), 1):
            start = f"{own['minute'].iloc[0]:%Y%m%d%H%M}"
            file.write(f"{start}\n")
            file.writelines(_pick_line(pick, start) for pick in own.itertuples())
            file.write(f"{number:72d}\n")


def run(program: str, folder: Path, n_events: int) -> float:
    """CPU seconds to locate the events that `write_inputs` put in the folder."""
    summary = folder / "events.sum"
    summary.unlink(missing_ok=True)
    began_s = _children_cpu_s()
    with (folder / "commands").open() as commands:
        subprocess.run([program], stdin=commands, stdout=subprocess.DEVNULL, cwd=folder, check=True)
    if (n_located := len(summary.read_text("utf-8").splitlines())) < 0.9 * n_events:
        raise RuntimeError(f"HYPOINVERSE located only {n_located} of {n_events} events")
    return _children_cpu_s() - began_s


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _station_line(station: Any) -> str:
    north, east = (divmod(abs(degrees) * 60, 60) for degrees in (station.latitude, station.longitude))
    return (
        f"{station.station:<5} XX  HHZ  {north[0]:2.0f} {north[1]:7.4f}{'S' if station.latitude < 0 else 'N'}"
        f"{east[0]:3.0f} {east[1]:7.4f}{'W' if station.longitude < 0 else 'E'}{station.elevation_m:4.0f}\n"
    )


def _pick_line(pick: Any, start: str) -> str:
    if pick.phase.startswith("P"):
        return f"{pick.station:<5}XX  HHZ IP {pick.code}{start}{pick.hundredths:5d}\n"
    return f"{pick.station:<5}XX  HHZ    4{start}{'':12}{pick.hundredths:5d}ES {pick.code}\n"
