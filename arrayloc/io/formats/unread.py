"""Formats that are known but not read, so that a refusal can say what the file is."""

import re

from arrayloc.data.errors import input_error
from arrayloc.io.contents import Document

_EPOCH = r"-?\d{1,10}\.\d{5}"
_MARKS = {
    "CSS 3.0 arrival": rf"\A\S+ +{_EPOCH} +\d+ +(\d{{7}}|-1) +-?\d+ ",
    "CSS 3.0 origin": rf"\A *(-?\d+\.\d{{4}} +){{3}}{_EPOCH} +\d+ +-?\d+ ",
    "CSS 3.0 assoc": r"\A +\d+ +\d+ \S+ +[A-Za-z]\S* +-?\d\.\d+ +-?\d+\.\d{3} +-?\d+\.\d\d +-?\d+\.\d\d ",
    "CSS 3.0 site": r"\A\S+ +(\d{7}|-1) +(\d{7}|-1)( +-?\d+\.\d{4}){3} ",
    "CSS 3.0 wfdisc": rf"\A\S+ +[A-Za-z]\S* +{_EPOCH} +-?\d+ +-?\d+ ",
    "JMA": r"\A[JUI](19|20)\d{14}[ \d-]{28}",
    "hypoDD.inp": r"(?i)\A\s*hypoDD_2|^\*.*\bIDAT\b.*\bIPHA",
    "ph2dt.inp": r"^\*.*\bMINWGHT\b",
    "dt.cc / dt.ct": r"\A# *\d+ +\d+( +-?[\d.]+)? *\n *\S+( +-?[\d.]+){2,3} +[PS]\b",
    "GCMT NDK": r"^CENTROID: ",
    "CMTSOLUTION": r"^event name:.*\ntime shift:",
    "USGS EHDF / Mchedr": r"\AHY\d{8} \d{6}",
    "MNF": r"\A(B .*\n)?F +MNF v",
    "SEED RESP": r"^B050F03 ",
    "SAC poles and zeros": r"^ZEROS\s+\d+\s*$",
    "Seismic Handler EVT": r"^Event ID +: .*\nStation code +: ",
}


def refuse_if_known(document: Document) -> None:
    head = document.head[:20_000].lstrip("\n")
    for name, mark in _MARKS.items():
        if re.search(mark, head, re.MULTILINE):
            raise input_error(
                "known-but-not-read",
                "{path}: this is a {name} file, which arrayloc does not read as {kind}; write them as a table"
                " with a header, or in another of the manual's formats",
                path=document.path,
                name=name,
                kind=document.wanted,
            )
