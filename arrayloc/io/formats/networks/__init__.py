"""The formats of stations and models, in the order in which they are tried: the least distinctive last."""

from arrayloc.io.contents import Format
from arrayloc.io.formats.networks import (
    fixed_stations,
    hypodd_stations,
    inventories,
    layered_models,
    nlloc_control,
    picker_stations,
    seisan_stations,
    taup_models,
    velest_stations,
)

FORMATS: tuple[Format, ...] = (
    *inventories.FORMATS,
    nlloc_control.FORMAT,
    *picker_stations.FORMATS,
    velest_stations.FORMAT,
    seisan_stations.FORMAT,
    fixed_stations.HYPOELLIPSE,
    fixed_stations.HYPOINVERSE,
    hypodd_stations.FORMAT,
    layered_models.VELEST,
    layered_models.CRH,
    taup_models.ND,
    taup_models.TVEL,
)
