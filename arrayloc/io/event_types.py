"""Types of event in QuakeML's words, and the codes that other formats have for them."""

SUSPECTED = "suspected "
IN_CHINESE = {
    "天然地震": "earthquake",
    "爆破": "explosion",
    "疑爆": "suspected explosion",
    "塌陷": "collapse",
}
CHINESE = {"eq": "earthquake", "ep": "explosion", "sp": "suspected explosion", "ss": "collapse"}
CHINESE |= {"ot": "other event"}
NORDIC = {"Q": "earthquake", "E": "explosion", "P": "suspected explosion", "I": "induced or triggered event"}
NORDIC |= {"L": "landslide", "C": "ice quake", "O": "other event", "V": "volcanic event", "S": "sonic boom"}
_ISF_KINDS = {
    "e": "earthquake",
    "r": "rock burst",
    "i": "induced or triggered event",
    "m": "mining explosion",
}
_ISF_KINDS |= {"h": "chemical explosion", "x": "experimental explosion", "n": "nuclear explosion"}
ISF = {
    **{f"k{letter}": kind for letter, kind in _ISF_KINDS.items()},
    **{f"s{letter}": SUSPECTED + kind for letter, kind in _ISF_KINDS.items()},
    **{"ls": "landslide", "de": "earthquake", "fe": "earthquake", "uk": ""},
}


def code_for(event_type: str, codes: dict[str, str]) -> str:
    """The format's code for this type, or for the wider one that holds it. Empty if it has neither."""
    is_blast = event_type.endswith(("explosion", "blast"))
    wider = (SUSPECTED * event_type.startswith(SUSPECTED) + "explosion") * is_blast
    wanted = (event_type, wider, event_type.removeprefix(SUSPECTED) * event_type.endswith("earthquake"))
    return next((code for kind in wanted if kind for code, known in codes.items() if known == kind), "")
