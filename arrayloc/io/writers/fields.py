"""Names, numbers and text as the fields of a file."""

import math
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def xml_text(text: str) -> str:
    return escape(printable(text), {'"': "&quot;"})


def comment_lines(text: str, width: int) -> list[str]:
    """In ASCII, since fixed columns are counted in bytes."""
    plain = printable(text).replace("°", " deg").encode("ascii", "backslashreplace").decode()
    return textwrap.wrap(plain, width)


def ascii_word(text: str, most: int) -> str:
    """For a short field that must keep its columns."""
    return re.sub(r"[^!-~]", "", text)[:most]


def fixed(value: float, width: int, decimals: int = 0) -> str:
    """A number in exactly `width` characters, with fewer decimals if need be; blank if missing or too big."""
    if math.isfinite(value):
        for places in range(decimals, -1, -1):
            # Fortran would put an implied point into a real that has none.
            text = format(value, f"z{'#' if decimals else ''}{width}.{places}f")
            if len(text) == width:
                return text
    return " " * width


def amplitude_field(value: float, width: int, decimals: int = 1) -> str:
    """With more decimals for a small one, and as a power of ten for one too large."""
    if not math.isfinite(value):
        return " " * width
    decimals = next(
        (places for places in range(decimals, width - 2) if round(value, places) == round(value, 6)),
        width - 3,
    )
    text = fixed(value, width, decimals)
    return (
        text if text.strip() else f"{value:.{width - 5}e}".replace("e+0", "e").replace("e+", "e").rjust(width)
    )


def error_field(value: float, width: int, decimals: int) -> str:
    """An error too large for its field is written as the largest that fits, since a blank would hide it."""
    return fixed(min(value, 10.0 ** (width - 1) - 1), width, decimals)


def rounded(time: pd.Timestamp, decimals: int) -> pd.Timestamp:
    """Rounded as a whole, so that no field reads 60 seconds. Much quicker than Timestamp.round."""
    step_ns = 10 ** (9 - decimals)
    return pd.Timestamp((time.value + step_ns // 2) // step_ns * step_ns)


def seconds(time: pd.Timestamp) -> float:
    return float(time.second + time.microsecond / 1e6)


def code_parts(code: str) -> tuple[str, str, str, str]:
    """Network, station, location and channel of STA or NET.STA[.LOC[.CHA]]."""
    network, station, location, channel, *_ = (
        [*code.split("."), "", ""] if "." in code else ["", code, "", ""]
    )
    return network, station, location, channel


def shorter_codes(code: str) -> list[str]:
    network, station, *_ = code_parts(code)
    return [station, network + station]


def last_part(event_id: str) -> list[str]:
    """The end of an identifier such as smi:ISC/evid=840268."""
    return re.split(r"[/=]", event_id)[-1:]


def write_lines(lines: Iterable[str], path: Path, encoding: str = "utf-8", newline: str = "\n") -> None:
    with path.open("w", encoding=encoding, newline=newline) as file:
        file.writelines(f"{line}\n" for line in lines)
