"""Lists of origins, one on each line, as hypoDD, GrowClust, Hypoinverse, HYPO71 and REAL write them."""

import re
from collections.abc import Callable

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinOrigin, Events, lines_of, origin_of

_LineReader = Callable[[str], tuple[str, BulletinOrigin]]  # gives a line's id and origin
_NUMBER = r" +-?\d+\.\d*"
_ANY = r" +\S+"
_CALENDAR = rf"\d{{4}}(?: +\d\d?){{4}}{_NUMBER}"


def _relocated(line: str) -> tuple[str, BulletinOrigin]:
    """hypoDD.loc and hypoDD.reloc. Their errors may run together, so the date is found by its form."""
    words, dated = line.split(), re.split(rf" (?={_CALENDAR})", line, maxsplit=1)[1].split()
    return words[0], origin_of(dated, words[1:4], dated[6:7])


def _initial(line: str) -> tuple[str, BulletinOrigin]:
    """event.dat and event.sel, whose time is HHMMSS and hundredths, with no zeros in front."""
    words = line.split()
    clock = words[1].zfill(8)
    time = fields.packed_moment(words[0] + clock[:4], int(clock[4:]) / 100)
    return words[9], BulletinOrigin(time, *fields.hypocentre(*words[2:5]), fields.optional(words[5]))


def _annealed(line: str) -> tuple[str, BulletinOrigin]:
    """REAL's hypolocSA.dat, and GrowClust's list of events."""
    words = line.split()
    return words[13], origin_of(words, words[6:9], words[9:10])


def _grown(line: str) -> tuple[str, BulletinOrigin]:
    """GrowClust's out.growclust_cat."""
    words = line.split()
    return words[6], origin_of(words, words[7:10], words[10:11])


def _readable(line: str) -> tuple[str, BulletinOrigin]:
    """Hypoinverse's summary with signed degrees. Without a preferred magnitude, the first of the others."""
    time = fields.moment(*re.split("[/ :]", line[:16]), seconds=fields.required(line[17:22], "origin time"))
    sizes = (fields.optional(line[at : at + 5]) for at in (49, *range(113, 158, 9)))
    place = fields.hypocentre(line[23:31], line[32:41], line[42:48])
    return line[98:108].strip(), BulletinOrigin(time, *place, next(filter(None, sizes), None))


def _hypo71(line: str) -> tuple[str, BulletinOrigin]:
    """HYPO71's summary card, which Hypoinverse also writes with the century in front."""
    century, line = (line[:2], line[2:]) if line[16] == "." else ("", line)
    seconds = fields.required(line[11:17], "origin time")
    time = fields.packed_moment(century + line[:6] + line[7:11], seconds)
    latitude, longitude, depth_km = fields.hypocentre(line[17:20], line[26:30], line[36:43])
    latitude += fields.required(line[21:26], "latitude") / 60
    longitude += fields.required(line[31:36], "longitude") / 60
    place = latitude * (-1 if line[20] == "S" else 1), longitude * (1 if line[30] == "E" else -1), depth_km
    name = line[81:91].strip()
    return name * name.isdigit(), BulletinOrigin(time, *place, fields.optional(line[45:50]) or None)


def _format(name: str, *forms: tuple[str, _LineReader]) -> Format:
    def reader_of(line: str) -> _LineReader | None:
        return next((read for pattern, read in forms if re.match(pattern, line[:400], re.ASCII)), None)

    def recognises(document: Document) -> bool:
        lines = [line for line in document.head.split("\n", 50)[:50] if not _is_heading(line)]
        return bool(lines and reader_of(lines[0].replace("\t", " ")))

    def read(document: Document) -> Contents:
        events = Events(document)
        for number, line in lines_of(document):
            if _is_heading(line := line.replace("\t", " ")):
                continue
            if (read_line := reader_of(line)) is None:
                raise document.error(
                    number, "not-an-origin-line", "not an origin in the format {name}", name=name
                )
            with events.event_line(number):
                event_id, origin = read_line(line[:400])
                # The programs print 0 for an event that was given no id.
                events.begin(number, event_id if event_id.strip("0") else "", origin)
        return events.contents()

    return Format(name, ("origins",), recognises, read)


def _is_heading(line: str) -> bool:
    return not re.match(r" *\d", line)


FORMATS = (
    _format(
        "hypodd-events",
        (rf" *\d+(?:{_NUMBER}){{3}} [ \d.*-]+ {_CALENDAR}", _relocated),
        (rf" *(?:\d\d)?\d{{6}} +\d{{1,8}}(?:{_NUMBER}){{3}}(?:{_ANY}){{4}} +\d+(?: +\d+)? *$", _initial),
    ),
    _format(
        "real-events", (rf" *{_CALENDAR}(?:{_NUMBER}){{3}}{_ANY} +\d+(?:{_NUMBER}){{2}} +\d+ *$", _annealed)
    ),
    _format(
        "growclust-events",
        (rf" *{_CALENDAR}(?:{_NUMBER}){{7}} +\d+ *$", _annealed),
        (rf" *{_CALENDAR} +\d+(?:{_NUMBER}){{4}}(?: +\d+){{6}} ", _grown),
    ),
    _format(
        "hypoinverse-summary",
        (
            r"\d{4}/\d\d/\d\d \d\d:\d\d [ \d]\d\.\d\d [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} [ \d-]{3}\.\d\d",
            _readable,
        ),
        (
            r"(?:\d\d)?[ \d]{5}\d [ \d]{4}[ \d-]{3}\.\d\d[ \d]{3}[ NS-][ \d]{2}\.\d\d"
            r"[ \d]{4}[ EW-][ \d]{2}\.\d\d[ \d-]{4}\.\d\d",
            _hypo71,
        ),
    ),
)
