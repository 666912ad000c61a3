"""The bulletin formats in the order of detection: those that name themselves, then those known by layout."""

from arrayloc.io.contents import Format
from arrayloc.io.formats.bulletins import (
    catalogues,
    china_exchange,
    china_report,
    comcat,
    gse2,
    hypo71,
    hypodd,
    hypoinverse,
    isf,
    jopens,
    nlloc,
    nordic,
    pal,
    quakeml,
    real,
    seiscomp,
    velest,
)

FORMATS: tuple[Format, ...] = (
    quakeml.FORMAT,
    seiscomp.FORMAT,
    comcat.FORMAT,
    gse2.FORMAT,
    isf.FORMAT,
    jopens.FORMAT,
    china_exchange.FORMAT,
    nlloc.FORMAT,
    real.FORMAT,
    pal.FORMAT,
    *catalogues.FORMATS,
    china_report.FORMAT,
    nordic.FORMAT,
    hypodd.FORMAT,
    velest.FORMAT,
    hypoinverse.FORMAT,
    hypo71.HYPOELLIPSE,
    hypo71.FORMAT,
)
