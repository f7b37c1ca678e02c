"""The capacity of each resource over time: the world's figure, less weather, under restrictions."""

from difflib import get_close_matches
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from planner.airspace.capacity import UNLIMITED, Rates
from planner.events import Restriction
from planner.model.errors import Refused
from planner.periods import LAST_PERIOD, Periods
from planner.weather.sky import Sky, SkyChange
from planner.world import World
from solver.problem import Firm, Resource, capacities


class Cut(NamedTuple):
    """A capacity over the slots `start <= slot < end`, and the storm or restriction that sets it."""

    start: int
    end: int
    capacity: int
    storm: str | None = None
    restriction: str | None = None


class Limits:
    """Owns the restrictions. Resources are sectors, and `ICAO.departures`, `.arrivals` and `.runways`."""

    def __init__(self, world: World, sky: Sky, periods: Periods, margin: float = 0.0) -> None:
        self._world, self._sky, self._periods, self._margin = world, sky, periods, margin
        self._sector = {id: index for index, id in enumerate(world.sectors.ids)}
        self.restrictions: dict[str, Restriction] = {}
        """By id, each with its resource's proper name."""
        self._by_resource: dict[str, dict[str, Restriction]] = {}
        self._cuts: dict[str, list[Cut]] = {}
        self._has_empty_sector = not world.capacities.sector.all()

    def put(self, restriction: Restriction) -> Restriction:
        """Adds or replaces it. Returns it with its resource's proper name."""
        restriction = replace(restriction, resource=self.proper_name(restriction.resource))
        self.remove(restriction.id)
        self.restrictions[restriction.id] = restriction
        self._by_resource.setdefault(restriction.resource, {})[restriction.id] = restriction
        return restriction

    def remove(self, id: str) -> Restriction | None:
        restriction = self.restrictions.pop(id, None)
        if restriction is not None:
            del self._by_resource[restriction.resource][id]
        return restriction

    def proper_name(self, name: str) -> str:
        """Takes any case, and any of an airport's codes."""
        sector = self._world.sectors.find(name.strip())
        if sector is not None:
            return self._world.sectors.ids[sector]
        code, _, use = name.strip().partition(".")
        airport = self._world.navdata.find_airport(code)
        if airport is not None and use.lower() in Rates._fields:
            return f"{airport.icao}.{use.lower()}"
        if airport is not None:
            uses = get_close_matches(use.lower()[:20], Rates._fields, n=1) or Rates._fields
            likely = [f"{airport.icao}.{use}" for use in uses]
        elif use.lower() in Rates._fields:
            codes = get_close_matches(code.upper()[:20], list(self._world.capacities.airports), n=2)
            likely = [f"{icao}.{use.lower()}" for icao in codes]
        else:
            likely = get_close_matches(name.upper()[:60], self._world.sectors.ids)
        advice = (
            f"did you mean {' or '.join(likely)}?"
            if likely
            else "name a sector, or an airport's use, such as KATL.departures, .arrivals or .runways"
        )
        raise Refused(f'unknown resource "{name[:60]}": {advice}')

    def airport_of(self, name: str) -> str | None:
        return None if name in self._sector else name.partition(".")[0]

    def find_airport(self, name: str) -> str | None:
        """As `airport_of`, for a name as it was sent. None also if there is no such resource."""
        try:
            return self.airport_of(self.proper_name(name))
        except Refused:
            return None

    def slot_periods(self, name: str) -> int:
        return 1 if name in self._sector else self._periods.per_quarter

    def slots(self, restriction: Restriction) -> tuple[int, int]:
        """It binds every slot that it touches."""
        slot_periods = self.slot_periods(restriction.resource)
        start, end = self._periods.of(restriction.valid_from), self._periods.after(restriction.valid_to)
        return start // slot_periods, -(-end // slot_periods)

    def closed_periods(self, name: str) -> list[tuple[int, int]]:
        """The spans in which restrictions let nothing use the resource."""
        closures = (each for each in self._by_resource.get(name, {}).values() if each.capacity == 0)
        return [(self._periods.of(each.valid_from), self._periods.after(each.valid_to)) for each in closures]

    def rates(self, name: str, first_slot: int, end_slot: int) -> list[int]:
        """The capacity of each of these slots as it now is, which the solver may not have been told yet."""
        changes = [cut[:3] for cut in self._combined(name)]
        profile = Resource(name, self.slot_periods(name), self._kept_back(self._usual(name)), changes)
        return [int(each) for each in capacities(profile, first_slot, end_slot)]

    def changed_by(self, change: SkyChange) -> list[str]:
        sectors = [self._world.sectors.ids[sector] for sector in sorted(change.sectors)]
        return sectors + [f"{icao}.{use}" for icao in sorted(change.airports) for use in Rates._fields]

    @property
    def closes_sectors(self) -> bool:
        """Whether any sector is closed at some time."""
        return self._has_empty_sector or any(
            not each.capacity and each.resource in self._sector for each in self.restrictions.values()
        )

    def is_closed(self, sector: int, start: int, end: int) -> bool:
        """Whether the sector takes no aircraft at some time between these periods."""
        closures = (
            each
            for each in self._by_resource.get(self._world.sectors.ids[sector], {}).values()
            if not each.capacity
        )
        is_restricted = any(first < end and start < last for first, last in map(self.slots, closures))
        return is_restricted or not self._world.capacities.sector[sector]

    def is_limited(self, name: str) -> bool:
        return self.is_restricted(name) or self._usual(name) < UNLIMITED

    def is_restricted(self, name: str) -> bool:
        return bool(self._by_resource.get(name))

    def restricts(self, name: str, start: int, end: int) -> bool:
        """Whether a restriction binds the resource at some time between these periods."""
        spans = map(self.slots, self._by_resource.get(name, {}).values())
        return any(
            first * (size := self.slot_periods(name)) < end and start < last * size for first, last in spans
        )

    def resource(self, name: str) -> Resource | None:
        """Its whole profile, in slots since the epoch. None if nothing limits it."""
        return self.profile(name) if self.is_limited(name) else None

    def profile(self, name: str) -> Resource:
        self._cuts[name] = self._combined(name)
        return self.last_profile(name)

    def last_profile(self, name: str) -> Resource:
        """As `profile` last gave it out, which is how the solver has it."""
        changes = [cut[:3] for cut in self._cuts.get(name, ())]
        usual = self._kept_back(self._usual(name))
        # Under timing error, operators' restrictions and airports' rates still bind the planned times.
        firm = [Firm(*self.slots(each), usual) for each in self._by_resource.get(name, {}).values()]
        if name not in self._sector and self.slot_periods(name) == 1:
            firm = [Firm(0, LAST_PERIOD, usual)]
        return Resource(name, self.slot_periods(name), usual, [*firm, *changes])

    def cut_at(self, name: str, slot: int) -> Cut:
        """What set the slot's capacity in the profile last given out."""
        found = next((cut for cut in self._cuts.get(name, ()) if cut.start <= slot < cut.end), None)
        return found or Cut(slot, slot + 1, self._kept_back(self._usual(name)))

    def _usual(self, name: str) -> int:
        if name in self._sector:
            return int(self._world.capacities.sector[self._sector[name]])
        icao, _, use = name.partition(".")
        rates = self._world.capacities.airport(icao)
        return UNLIMITED if rates is None else int(getattr(rates.visual, use))

    def _kept_back(self, capacity: int) -> int:
        if capacity >= UNLIMITED:
            return capacity
        return max(min(capacity, 1), round(capacity * (1 - self._margin)))

    def _weather(self, name: str) -> list[Cut]:
        usual = self._usual(name)
        if name in self._sector:
            shares = self._sky.sector_share(self._sector[name])
            spans = [(start, end, round(usual * share), storm) for start, end, share, storm in shares]
        else:
            icao, _, use = name.partition(".")
            rates, slot_periods = self._world.capacities.airport(icao), self._periods.per_quarter
            if rates is None:
                return []
            spans = [
                (start // slot_periods, -(-end // slot_periods), getattr(rates.instrument, use), storm)
                for start, end, storm in self._sky.instrument_spans(icao)
            ]
        return [
            Cut(start, end, self._kept_back(left), storm)
            for start, end, left, storm in spans
            if left != usual
        ]

    def _cuts_of(self, restriction: Restriction) -> list[Cut]:
        """A quarter hour that a closure covers only in part keeps its share for the minutes that are open."""
        name, (first, end) = restriction.resource, self.slots(restriction)
        whole = Cut(first, end, min(restriction.capacity, UNLIMITED), restriction=restriction.id)
        size, usual = self.slot_periods(name), self._kept_back(self._usual(name))
        if restriction.capacity or size == 1:
            return [whole]
        closures, edges = self.closed_periods(name), []
        for slot in {first, end - 1}:
            periods = range(slot * size, (slot + 1) * size)
            is_open = sum(not any(shut <= each < opened for shut, opened in closures) for each in periods)
            share = UNLIMITED if is_open and usual >= UNLIMITED else -(-usual * is_open // size)
            edges.append(whole._replace(start=slot, end=slot + 1, capacity=share))
        return edges + [whole._replace(start=first + 1, end=end - 1)] * (end - first > 2)

    def _combined(self, name: str) -> list[Cut]:
        """Where several overlap the lowest wins. A restriction may also raise the usual capacity."""
        restricted = [cut for each in self._by_resource.get(name, {}).values() for cut in self._cuts_of(each)]
        if not restricted:
            return self._weather(name)
        waiting = sorted(restricted + self._weather(name), key=lambda cut: -cut.start)
        active: list[Cut] = []
        combined = []
        for start, end in pairwise(sorted({edge for cut in waiting for edge in cut[:2]})):
            while waiting and waiting[-1].start <= start:
                active.append(waiting.pop())
            active = [cut for cut in active if cut.end > start]
            if active:
                lowest = min(active, key=lambda cut: (cut.capacity, cut.restriction is None))
                combined.append(lowest._replace(start=start, end=end))
        return combined
