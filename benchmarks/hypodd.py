"""Running ph2dt and hypoDD 2.1 on a catalogue, as a peer for relocation.

The numbers in the control files are those of hypoDD's own Calaveras example. From picks alone, its last
weighting of the picks is kept for the iterations that it gives to cross-correlation times.
"""

import shutil
import subprocess
from pathlib import Path

import pandas as pd

PROGRAMS = ("ph2dt", "hypoDD")
_PAIRING = "stations.dat\npicks.pha\n0 500 15 15 8 8 50\n"
# Iterations; weights of P and S, residual limit and greatest separation, for correlation and picks; damping.
_FROM_PICKS = ("5 0.01 0.01 -9 -9 1.0 0.5 -9 -9 80", "5 0.01 0.01 -9 -9 1.0 0.5 6 4 80")
_FROM_CORRELATION = (
    "5 1.0 0.5 -9 2 0.01 0.005 6 4 90",
    "5 1.0 0.5 6 2 0.01 0.005 6 4 90",
    "5 1.0 0.5 6 0.3 0.01 0.005 6 4 90",
)


def is_installed() -> bool:
    return all(map(shutil.which, PROGRAMS))


def relocate(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    model: pd.DataFrame,
    origins: pd.DataFrame,
    cc: Path | None,
    folder: Path,
) -> pd.DataFrame:
    """The events that hypoDD kept. With `cc`, event ids must be its whole numbers."""
    ids = origins["event_id"]
    numbers = dict(zip(ids, ids.astype(int) if cc else range(1, len(ids) + 1), strict=True))
    places = stations[["station", "latitude", "longitude", "elevation_m"]].fillna(0)
    places.to_csv(folder / "stations.dat", sep=" ", header=False, index=False)
    _write_picks(picks, origins, numbers, folder / "picks.pha")
    if cc:
        shutil.copy(cc, folder / "dt.cc")
    (folder / "ph2dt.inp").write_text(_PAIRING)
    (folder / "hypoDD.inp").write_text(_control(model, cc is not None))
    for program in PROGRAMS:
        done = subprocess.run([program, f"{program}.inp"], cwd=folder, capture_output=True, check=True)
    # It stops with status 0 when its arrays are too small.
    if not (found := folder / "hypoDD.reloc").exists() or not found.stat().st_size:
        raise RuntimeError(f"hypoDD relocated nothing: {(done.stdout + done.stderr)[-400:]!r}")
    names = ["event_id", "latitude", "longitude", "depth_km"]
    events = pd.read_csv(found, sep=r"\s+", usecols=range(4), names=names)
    return events.assign(event_id=events["event_id"].map({n: name for name, n in numbers.items()}))


def _write_picks(picks: pd.DataFrame, origins: pd.DataFrame, numbers: dict[str, int], path: Path) -> None:
    picks = picks.assign(time=pd.to_datetime(picks["time"]), weight=picks.get("weight", 1.0))
    by_event = dict(list(picks.groupby("event_id")))
    with path.open("w") as file:
        for origin in origins.itertuples():
            time = pd.Timestamp(origin.time).round("10ms")  # all that ph2dt passes on
            place = f"{origin.latitude:.6f} {origin.longitude:.6f} {origin.depth_km:.3f}"
            file.write(f"# {time:%Y %m %d %H %M %S.%f} {place} 0 0 0 0 {numbers[origin.event_id]}\n")
            file.writelines(
                f"{pick.station} {(pick.time - time).total_seconds():.3f} {pick.weight} {pick.phase[0]}\n"
                for pick in by_event[origin.event_id].itertuples()
            )


def _control(model: pd.DataFrame, has_cc: bool) -> str:
    schedule = _FROM_PICKS + (_FROM_CORRELATION if has_cc else _FROM_PICKS[1:] * len(_FROM_CORRELATION))
    lines = (
        *("hypoDD_2", "dt.cc" if has_cc else "", "dt.ct", "event.sel", "station.sel"),
        *("hypoDD.loc", "hypoDD.reloc", "", "", ""),  # no files of residuals, which take time to write
        f"{3 if has_cc else 2} 3 150",
        "0 12 -999 -999 -999",
        f"2 2 0 {len(schedule)}",
        *schedule,
        "0",
        f"{len(model)} {(model['vp'] / model['vs']).median():.4f}",
        *(" ".join(f"{value:g}" for value in model[name]) for name in ("depth_km", "vp")),
        "0",  # every cluster
    )
    return "\n".join(lines) + "\n"
