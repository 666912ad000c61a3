"""Latitudes and longitudes in degrees and minutes, or with a hemisphere's letter."""

import math
import re
import unicodedata

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_WORDS = {
    **{"北纬": "N", "南纬": "S", "东经": "E", "西经": "W", "北": "N", "南": "S", "东": "E", "西": "W"},
    **{"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEG": "°", "−": "-", ",": "."},
}
_NUMBER = r"(\d+(?:\.\d*)?)"
_GAP = r"""[ °O˚̊度分秒:'"′″’”‘“-]"""
_ANGLE = re.compile(rf"([+-]?) ?{_NUMBER}(?:{_GAP}+{_NUMBER}(?:{_GAP}+{_NUMBER})?)?{_GAP}*")


def hemisphere_of(text: str) -> str:
    """The letters N, S, E and W that an angle's text holds."""
    return "".join(re.findall("[NSEW]", _plain(text)))


def degrees_of(text: str, axis: str) -> float:
    """Signed degrees of the `axis`, latitude or longitude; NaN if the text is no such angle."""
    letter = hemisphere_of(text)
    parts = _ANGLE.fullmatch(re.sub("[NSEW]", " ", _plain(text)).strip())
    if not parts or letter not in ("", *HEMISPHERES[axis]) or (parts[1] == "-" and letter in ("N", "E")):
        return math.nan
    numbers = [float(part) for part in parts.groups()[1:] if part]
    if any(number % 1 for number in numbers[:-1]) or any(number > 60 for number in numbers[1:]):
        return math.nan
    degrees = sum(number / 60**place for place, number in enumerate(numbers))
    return -degrees if parts[1] == "-" or letter in ("S", "W") else degrees


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:60]).strip()
    text = re.sub(r"(\d) ?d ?([\d.]+) ?m(?: ?([\d.]+) ?s)?", r"\1 \2 \3", text).upper()
    for word, sign in _WORDS.items():
        text = text.replace(word, sign)
    return text
