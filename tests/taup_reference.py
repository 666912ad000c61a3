"""TauP on the same layers as one of our models: the independent source of travel times."""

from pathlib import Path

import numpy as np
import obspy
from obspy.taup import TauPyModel
from obspy.taup.taup_create import TauPCreate

from arrayloc.data.geodesy import KM_PER_DEG


def taup_model(model, folder):
    lines = []
    for layer in model.layers:
        if layer.top_km == model.moho_km:
            lines.append("mantle")
        if layer.bottom_km > 0:
            lines.append(f"{max(layer.top_km, 0)} {layer.vp_top} {layer.vs_top} 3")
            lines.append(f"{layer.bottom_km} {layer.vp_bottom} {layer.vs_bottom} 3")
    nodes = np.loadtxt(Path(obspy.__file__).parent / "taup/data/ak135.tvel", skiprows=2)
    core = nodes[np.argmax(nodes[:, 2] == 0) :]
    core[0, 0] = model.layers[-1].bottom_km
    lines.append("outer-core")
    for above, node in zip([core[0], *core[:-1]], core, strict=True):
        if above[2] == 0 and node[2] > 0:
            lines.append("inner-core")
        lines.append(" ".join(map(str, node)))
    source, built = Path(folder) / "model.nd", Path(folder) / "model.npz"
    source.write_text("\n".join(lines) + "\n")
    # TauP's default sampling alone is allowed 0.05 s of error.
    creator = TauPCreate(source, built, max_interp_error=0.005)
    creator.load_velocity_model()
    creator.run()
    return TauPyModel(str(built))


def earliest_s(taup, names, depth_km, distance_km, receiver_depth_km=0.0):
    arrivals = taup.get_travel_times(depth_km, distance_km / KM_PER_DEG, names, receiver_depth_km)
    return min((arrival.time for arrival in arrivals), default=np.nan)
