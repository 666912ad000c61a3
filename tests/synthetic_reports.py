"""A synthetic observation report, in the layout of China's provincial networks."""

import numpy as np
import pandas as pd

from tests.synthetic import WGS84, network, picks_from

STATIONS = network(count=8, far_km=180).assign(station=lambda table: "GS." + table["station"])
SOURCES = [(35.1, 100.05, 9, 2.4), (35.0, 99.9, 12, 3.1), (35.2, 100.1, 7, 1.5)]  # with depth and ML
# Part of the function R14, from table A.1 of GB 17740-2017.
R14 = {
    5: 2.0,
    10: 2.1,
    15: 2.2,
    20: 2.3,
    25: 2.5,
    30: 2.6,
    35: 2.8,
    40: 2.9,
    45: 3.0,
    50: 3.1,
    55: 3.2,
    70: 3.2,
}
R14 |= {75: 3.3, 85: 3.4, 90: 3.5, 100: 3.5, 110: 3.6, 120: 3.6, 130: 3.7, 140: 3.7, 150: 3.8, 160: 3.7}
R14 |= {170: 3.8, 180: 3.8, 190: 3.9, 200: 3.9, 210: 4.0, 220: 4.0}


def _clock(time):
    return f"{time.round('10ms') + pd.Timedelta(hours=8):%H:%M:%S.%f}"[:-4]


def report_text(gain=1.0, with_magnitudes=True):
    """Every station's two amplitudes have the mean that R14 asks for, times `gain`."""
    lines = []
    for number, (latitude, longitude, depth_km, ml) in enumerate(SOURCES):
        picks = picks_from(STATIONS, latitude, longitude, depth_km)
        picks["time"] += pd.Timedelta(hours=9 * number)
        began = picks["time"].min().floor("s") + pd.Timedelta(hours=8, seconds=-3)
        sizes = f"{ml:4.1f}{' 2.9' * (number == 1):4}" if with_magnitudes else " " * 8
        lines.append(
            f"GS {began:%Y/%m/%d %H:%M:%S}.0 {latitude:7.3f} {longitude:8.3f}{depth_km:4} {sizes} 1   8"
            f" {'ep' if number == 2 else 'eq'} 62 合成地点{number}"
        )
        ends = (STATIONS["longitude"], STATIONS["latitude"])
        azimuths, _, metres = WGS84.inv(np.full(8, longitude), np.full(8, latitude), *ends)
        for km, azimuth, code in sorted(zip(metres / 1000, azimuths % 360, STATIONS["station"], strict=True)):
            p, s = picks[picks["station"] == code].sort_values("time").itertuples()
            nm = gain * 1000 * 10 ** (ml - np.interp(km, list(R14), list(R14.values())))
            printed = f"ML  {ml:4.1f}" if with_magnitudes else ""
            lines += [
                f"GS {code[3:]:5} BHZ I R {p.phase:7} 1.0 V  {_clock(p.time)}   0.10{km:7.1f}{azimuth:6.1f}",
                f"{'':9}BHN     {s.phase:7} 1.0 V  {_clock(s.time)} -999.00",
            ]
            for late_s, (letter, share, size) in enumerate((("N", 0.5, ""), ("E", 1.5, printed)), 1):
                clock = _clock(s.time + pd.Timedelta(seconds=late_s))
                lines.append(
                    f"{'':9}BH{letter}     SM{letter}     1.0 D  {clock}   0.00{share * nm:23.1f}  "
                    f" 0.25 {size}"
                )
    return "\n".join(lines) + "\n"


def report_in(folder, **options):
    (folder / "report.txt").write_text(report_text(**options), encoding="utf-8")
    return folder / "report.txt"
