"""Expands a filed route into the fixes that it passes."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from planner.airspace.navdata import Fix, Navdata
from planner.airspace.sphere import distance_nm, distances_to_legs_nm, vectors_of
from planner.routing.diversions import overshoots, worth_following
from planner.routing.lines import Line
from planner.routing.namesakes import Element, Step, placed, strays
from planner.routing.tokens import LEFT_OUT, Gap, Lexicon, Point, Terminal, Token, words_of

Bridge = Callable[[Fix, Fix], Sequence[Fix]]
"""Finds the fixes to fly between two places that the route does not connect."""

_PASSING_NM = 1.0


class Expansion(NamedTuple):
    fixes: list[Fix]
    """From the origin, or the present position, to the destination."""
    skipped: list[str]


class Expander:
    def __init__(self, navdata: Navdata, bridge: Bridge) -> None:
        self._navdata, self._bridge = navdata, bridge
        self._lexicon = Lexicon(navdata)

    def expand(self, route: str, origin: Fix, destination: Fix, position: Fix | None = None) -> Expansion:
        """Every word is either flown or listed as skipped. With a position, only what lies ahead is kept."""
        words = words_of(route)
        skipped: list[str] = []
        diverted = self._lexicon.ends_elsewhere(words, origin, destination, position is not None)
        tokens = self._lexicon.tokens(words[:-1] if diverted else words, origin, destination)
        if diverted:
            tokens = [self._for_diversion(token, destination) for token in tokens]
        abroad = not (self._is_domestic(origin) and self._is_domestic(destination))
        steps = placed(list(self._without_terminals(tokens, skipped)), origin, destination, abroad)
        # The part that was left out is behind an aircraft that has reported a position, or ends there.
        if position and Gap(LEFT_OUT) in steps[:1]:
            steps = steps[1:]
        steps = _with_junctions(steps, origin, destination, abroad)
        fixes = self._connected(steps, origin, destination, skipped)
        if position:
            fixes = ahead_of(position, fixes)
        if not diverted:
            names_it = bool(words) and self._lexicon.names(words[-1], destination)
            is_round_trip = origin == destination and not position
            if names_it or is_round_trip or not overshoots(_filed(fixes, steps), destination, bool(position)):
                return Expansion(fixes, skipped)
        kept = worth_following(_filed(fixes, steps), destination)
        passed_by = {fix.name for fix in fixes[kept:-1]} - {fix.name for fix in fixes[:kept]} - set(skipped)
        skipped += [word for word in dict.fromkeys(words[:-1]) if word in passed_by]
        skipped += [word for word in words[-1:] if word not in skipped]
        onward = self._bridge(fixes[kept - 1], destination)
        return Expansion(without_repeats([*fixes[:kept], *onward, destination]), skipped)

    def _is_domestic(self, end: Fix) -> bool:
        airport = self._navdata.find_airport(end.name)
        return airport is not None and airport.domestic

    def _for_diversion(self, token: Token, destination: Fix) -> Token:
        """The STAR of a neighbouring airport leads to that airport."""
        own = self._navdata.procedures.get(destination.name, {}).values()
        if isinstance(token, Terminal) and not token.procedure.departure and token.procedure not in own:
            return Gap(token.word)
        return token

    def _without_terminals(self, tokens: list[Token], skipped: list[str]) -> Iterator[Element]:
        """Replaces each SID and STAR with its fixes."""
        for place, token in enumerate(tokens):
            if not isinstance(token, Terminal):
                yield token
                continue
            if token.superseded:
                skipped.append(token.word)
            departure = token.procedure.departure
            beside = tokens[place + 1 : place + 2] if departure else tokens[max(place - 1, 0) : place]
            outwards = self._outwards(token, beside[0] if beside else None)
            yield from (
                Point(token.word, (fix,), "exact") for fix in (outwards if departure else outwards[::-1])
            )

    def _outwards(self, terminal: Terminal, beside: Token | None) -> list[Fix]:
        """A procedure's fixes from the airport outwards, as far as where the rest of the route meets it."""
        direction = 1 if terminal.procedure.departure else -1
        trunk = terminal.procedure.trunk[::direction]
        branches = [trunk, *(trunk + branch[::direction] for branch in terminal.procedure.transitions)]
        ways = [[self._navdata.fix(point) for point in dict.fromkeys(branch)] for branch in branches]
        if isinstance(beside, Point):
            # A transition is named after its outer end, so one that ends at the fix is the one meant.
            for way in sorted(ways, key=lambda way: not way or way[-1] not in beside.candidates):
                for count, fix in enumerate(way, 1):
                    if fix in beside.candidates:
                        return way[:count]
        if isinstance(beside, Line):
            return next((way for way in ways if way and beside.has(way[-1])), ways[0])
        return ways[0]

    def _connected(self, steps: list[Step], origin: Fix, destination: Fix, skipped: list[str]) -> list[Fix]:
        fixes = [origin]
        links: list[Line | Gap] = []
        for step in (*steps, destination):
            if not isinstance(step, Fix):
                links.append(step)
                continue
            passed = (
                links[0].between(fixes[-1], step) if len(links) == 1 and isinstance(links[0], Line) else None
            )
            if passed is None and links:
                words = (link.name if isinstance(link, Line) else link.word for link in links)
                skipped.extend(word for word in words if word != LEFT_OUT)
                passed = list(self._bridge(fixes[-1], step))
            fixes += [*(passed or ()), step]
            links = []
        return without_repeats(fixes)


def ahead_of(position: Fix, fixes: list[Fix]) -> list[Fix]:
    """The rest of the route for an aircraft at this position, which makes for the end of the nearest leg."""
    off_nm = distances_to_legs_nm(vectors_of([position])[0], vectors_of(fixes))
    # Abeam a turn, two legs are equally near and the first is behind.
    leg = int(off_nm.argmin())
    while leg + 1 < len(off_nm) and abs(off_nm[leg + 1] - off_nm[leg]) <= 1e-6:
        leg += 1
    rest = fixes[leg + 1 :]
    while len(rest) > 1 and distance_nm(position, rest[0]) < _PASSING_NM:
        rest = rest[1:]
    return [position, *rest]


def without_repeats(fixes: list[Fix]) -> list[Fix]:
    """Drops legs of no length, but keeps both ends."""
    kept = fixes[:1]
    kept += [fix for last, fix in pairwise(fixes[:-1]) if fix.lat != last.lat or fix.lon != last.lon]
    if len(kept) > 1 and kept[-1][1:3] == fixes[-1][1:3]:
        kept.pop()
    return [*kept, fixes[-1]]


def _least_detour(fixes: Sequence[Fix], before: Fix, after: Fix) -> Fix:
    return min(fixes, key=lambda fix: distance_nm(before, fix) + distance_nm(fix, after))


def _filed(fixes: list[Fix], steps: list[Step]) -> list[Fix]:
    """As far as the last fix that the route gives, without the way on from there to the destination."""
    last = next((step[1:3] for step in reversed(steps) if isinstance(step, Fix)), None)
    return fixes[: 1 + max((at for at, fix in enumerate(fixes[:-1]) if fix[1:3] == last), default=0)]


def _with_junctions(steps: list[Step], origin: Fix, destination: Fix, abroad: bool) -> list[Step]:
    """Adds the fixes that a route may leave unsaid: where two lines meet, and where one meets an airport.

    Airways have namesakes too, so a fix that is far off the way is not added.
    """
    whole: list[Step] = []
    last = origin

    def add_best(fixes: Sequence[Fix], onward: list[Step]) -> Fix:
        target = next((later for later in onward if isinstance(later, Fix)), destination)
        fix = _least_detour(fixes, last, target) if fixes else None
        if fix is None or (origin != destination and strays(last, fix, target, abroad)):
            return last
        whole.append(fix)
        return fix

    for place, step in enumerate(steps):
        before = whole[-1] if whole else None
        if isinstance(step, Line) and before is None:
            last = add_best([step.nearest(origin)], steps[place:])
        elif isinstance(step, Line) and isinstance(before, Line):
            last = add_best(before.junctions(step), steps[place:])
        whole.append(step)
        last = step if isinstance(step, Fix) else last
    if whole and isinstance(whole[-1], Line):
        add_best([whole[-1].nearest(destination)], [])
    return whole
