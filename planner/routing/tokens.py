"""Splits a filed route into words, and says what each one stands for."""

import re
from collections import defaultdict
from functools import cached_property
from typing import Literal, NamedTuple

from planner.airspace.navdata import Airport, Fix, Navdata, Procedure
from planner.airspace.path import RouteError
from planner.airspace.sphere import distance_nm, offset
from planner.routing.coordinates import parse_coordinates
from planner.routing.lines import Line

MAX_WORDS = 1000
LEFT_OUT = "/"
"""The word that `./.` leaves: the part already flown is not given."""

_RADIAL_NM = 130.0
"""The range of a high-altitude VOR."""
_SHARED_PROCEDURE_NM = 100.0
"""A procedure may be coded for only some of the neighbouring airports that use it."""

_SPEED, _LEVEL = r"(?:[NK]\d{4}|M\d{3})", r"(?:[FA]\d{3}|[SM]\d{4}|VFR)"
_SPEED_AND_LEVEL = _SPEED + _LEVEL
_RUNWAY = r"\d\d?[LRCB]?"
_NO_BEARING_ON_THE_TRACK = re.compile(
    rf"DCT|DIRECT|IFR|VFR|SID|STAR|OAT|GAT|IFPSTOP|IFPSTART|STAY\d(?:/\d{{4}})?|{_SPEED_AND_LEVEL}|RWY?{_RUNWAY}"
)
_APPROACH = re.compile(
    r"[BDHILNPRSVX](?:0[1-9]|[12]\d|3[0-6])[LRC-]?[U-Z]?|(?:RNV|VOR|VDM|NDB|GPS|LOC|LDA)-[A-H]"
)
_SUFFIX = re.compile(
    rf"(?<=[A-Z\d])/(?:{_SPEED_AND_LEVEL}|{_SPEED}|{_LEVEL}|D\d+\+\d+|RWY?{_RUNWAY})$"
    r"|(?:(?<=[A-Z])|(?<=[A-Z]\d))/\d{4}$|(?<=[A-Z]{2}[A-Z\d])/\d\d?[LRCB]?$"
)
_CRUISE_CLIMB = re.compile(rf"C/(.+)/{_SPEED}{_LEVEL}(?:{_LEVEL}|PLUS)")
_FROM_COORDINATES = re.compile(r"(.+[EW])([0-3]\d\d)(\d{3})", re.ASCII)
_RADIAL = re.compile(r"([A-Z]{2,5})([0-3]\d\d)(?:R|/?(\d{3}))?", re.ASCII)
_REVISION = re.compile(r"([A-Z]{2,6})(?:\d|-STAR|-SID|-DP)", re.ASCII)
"""BDEGA-STAR asks for whichever revision is in force."""


class Point(NamedTuple):
    """A word that names a place, or one of several."""

    word: str
    candidates: tuple[Fix, ...]
    kind: Literal["exact", "fix", "airport"] = "fix"
    """An exact word, such as coordinates, can mean nowhere else. An airport's code is the weakest guess."""


class Terminal(NamedTuple):
    """A SID or a STAR."""

    word: str
    procedure: Procedure
    superseded: bool
    """The revision filed is gone, and `procedure` is the one that replaced it."""


class Gap(NamedTuple):
    """An unknown word, or LEFT_OUT."""

    word: str


Token = Point | Line | Terminal | Gap


def words_of(route: str) -> list[str]:
    """Dots and spaces both separate. Times, speeds, levels, runways and marks of emphasis are left out.

    >>> words_of("sfo./.SAC131031..LVZ.LENDY5.JFK/1131")
    ['SFO', '/', 'SAC131031', 'LVZ', 'LENDY5', 'JFK']
    """
    words = re.split(r"[.,\s]+", route.upper(), maxsplit=MAX_WORDS + 1)
    if len(words) > MAX_WORDS:
        raise RouteError(f"the route has more than {MAX_WORDS:,} elements")
    return [word for word in map(_bare, words) if word]


def _bare(word: str) -> str:
    """Empty if it has no bearing on the track."""
    if word.isalnum():
        return "" if _NO_BEARING_ON_THE_TRACK.fullmatch(word) else word
    word = word.strip("+*<>-")
    if _NO_BEARING_ON_THE_TRACK.fullmatch(word):
        return ""
    climb = _CRUISE_CLIMB.fullmatch(word)
    word = climb[1] if climb else _SUFFIX.sub("", word).strip("+*<>")
    return "" if _NO_BEARING_ON_THE_TRACK.fullmatch(word) else word


def place_of(airport: Airport) -> Fix:
    return Fix(airport.icao, airport.lat, airport.lon)


class Lexicon:
    """The meaning of words on one chart."""

    def __init__(self, navdata: Navdata) -> None:
        self._navdata = navdata
        self._charted: dict[str, Point | Line] = {}
        """The fixes and airways met so far, so it is no larger than the chart."""

    def tokens(self, words: list[str], origin: Fix, destination: Fix) -> list[Token]:
        """What the words between the airports stand for."""
        if words and self.names(words[0], origin):
            words = words[1:]
        if words and self.names(words[-1], destination):
            words = words[:-1]
        if words and self._is_approach(words[-1], words[-2:-1]):
            words = words[:-1]
        return [self._token(word, origin, destination) for word in words]

    def ends_elsewhere(self, words: list[str], origin: Fix, destination: Fix, airborne: bool) -> bool:
        """Whether the route ends by naming an airport that the flight is no longer bound for."""
        airport = self._navdata.find_airport(words[-1]) if words else None
        if airport is None or airport.icao == destination.name or words[-1] in self._navdata.airways:
            return False
        names_origin = len(words) > 1 and self.names(words[0], origin)
        if len(words[-1]) == 4 and words[-1] == airport.icao:
            # A light aircraft's route may be a list of the airports that it passes.
            return airborne or names_origin or any(len(word) != 4 for word in words)
        # Three letters are as often the navaid on the field.
        stars = (
            name
            for name, each in self._navdata.procedures.get(airport.icao, {}).items()
            if not each.departure
        )
        follows_star = len(words) > 1 and _family(words[-2]) in map(_family, stars)
        return follows_star or (airborne and names_origin and airport.domestic)

    def names(self, word: str, airport: Fix) -> bool:
        found = self._navdata.find_airport(word)
        return word == airport.name or (found is not None and found.icao == airport.name)

    def _is_approach(self, word: str, before: list[str]) -> bool:
        """V23 is also an airway, and is taken for one unless it follows a STAR."""
        after_star = any(_REVISION.fullmatch(each) for each in before)
        return bool(_APPROACH.fullmatch(word)) and (after_star or word not in self._navdata.airways)

    def _token(self, word: str, origin: Fix, destination: Fix) -> Token:
        if charted := self._charted.get(word) or self._look_up(word):
            return charted
        if fix := parse_coordinates(word):
            return Point(word, (fix,), "exact")
        if (parts := _FROM_COORDINATES.fullmatch(word)) and (fix := parse_coordinates(parts[1])):
            return Point(word, (Fix(word, *offset(fix.lat, fix.lon, int(parts[2]), int(parts[3]))),), "exact")
        if token := self._terminal(word, origin, destination) or self._radial(word, origin, destination):
            return token
        # A closed navaid often shared its name, and its site, with an airport.
        if airport := self._navdata.find_airport(word):
            return Point(word, (place_of(airport),), "airport")
        return Gap(word)

    def _look_up(self, word: str) -> Point | Line | None:
        navdata = self._navdata
        if fixes := navdata.fixes(word):
            self._charted[word] = Point(word, tuple(fixes))
        elif word in navdata.airways:
            self._charted[word] = Line(word, [list(map(navdata.fix, each)) for each in navdata.airways[word]])
        return self._charted.get(word)

    def _radial(self, word: str, origin: Fix, destination: Fix) -> Point | Line | None:
        """SAC131031 is a point 31 miles out on Sacramento's 131 radial. SAC131 is that whole radial."""
        parts = _RADIAL.fullmatch(word)
        fixes = self._navdata.fixes(parts[1]) if parts else ()
        if parts is None or not fixes or int(parts[2]) > 360:
            return None

        def out_from(fix: Fix, length_nm: float) -> Fix:
            return Fix(word, *offset(fix.lat, fix.lon, int(parts[2]) + fix.variation_deg, length_nm))

        if parts[3]:
            return Point(word, tuple(out_from(fix, int(parts[3])) for fix in fixes))
        station = min(fixes, key=lambda fix: distance_nm(origin, fix) + distance_nm(fix, destination))
        return Line(word, [[station, out_from(station, _RADIAL_NM)]])

    def _terminal(self, word: str, origin: Fix, destination: Fix) -> Terminal | None:
        matches = []
        for airport, name, procedure in self._procedures.get(_family(word), ()):
            away_nm = distance_nm(airport, origin if procedure.departure else destination)
            if away_nm <= _SHARED_PROCEDURE_NM:
                matches.append((away_nm, Terminal(word, procedure, name != word and word[-1].isdigit())))
        return min(matches, key=lambda match: (match[1].superseded, match[0]))[1] if matches else None

    @cached_property
    def _procedures(self) -> dict[str, list[tuple[Fix, str, Procedure]]]:
        families = defaultdict(list)
        for icao, procedures in self._navdata.procedures.items():
            if airport := self._navdata.find_airport(icao):
                for name, procedure in procedures.items():
                    families[_family(name)].append((place_of(airport), name, procedure))
        return families


def _family(name: str) -> str:
    """What all revisions of a procedure share."""
    parts = _REVISION.fullmatch(name)
    return parts[1] + "#" if parts else name
