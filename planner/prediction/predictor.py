"""Turns flight plans into trajectories, and into the routes to choose from under a sky."""

import copy
import os
from collections import Counter, OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from math import inf

from msgspec.structs import replace

from planner.airspace.navdata import Fix
from planner.airspace.path import Path, RouteError
from planner.airspace.sectors import Sectors
from planner.airspace.sphere import distance_nm
from planner.earth.wind import Wind, mean_westerly
from planner.events import FlightPlan, start_of
from planner.prediction.confines import Confines
from planner.prediction.reroutes import Inquiry, Outcome, Question, Starts, assessed, route_options
from planner.routing.namesakes import is_far_round
from planner.routing.router import Rerouting, Router
from planner.trajectory.aircraft import Fleet
from planner.trajectory.flying import Sortie, fly
from planner.trajectory.fuel import extra_fuel_minutes
from planner.trajectory.trajectory import Option, Trajectory
from planner.weather.sky import Sky

APPROACH_MINUTES, MINUTES_PER_STAR = 1.5, 0.5
"""What an arrival spends on vectors and in the pattern. Busy airports, which have more STARs, take longer."""

LEAST_EXTRA_MINUTES = 0.1
"""No other way is free, so that the filed route wins when nothing is in its way."""

_MOST_STARS = 8
_MOST_FENCINGS = 5
_TRAJECTORIES_KEPT = 20_000
_WAYS_KEPT = 4096
_FLIGHTS_NOTED = 50_000
_NAMES_COUNTED = 1000
_NAMES_LISTED = 5
_FLIGHTS_PER_TASK = 500
_HIGHEST_FT = 60_000.0

_Key = tuple[Path, Sortie]


class Predictor:
    """Owns the wind and a cache, so flights that fly alike share one Trajectory. One thread at a time."""

    def __init__(
        self,
        router: Router,
        sectors: Sectors,
        fleet: Fleet,
        wind: Wind | None = None,
        period_minutes: float = 1,
        threads: int | None = None,
    ) -> None:
        self.router, self.sectors, self.fleet = router, sectors, fleet
        self.wind = mean_westerly() if wind is None else wind
        self.period_minutes = period_minutes
        self.unknown_types: Counter[str] = Counter()
        """Flights flown as the default model, by the type that they filed."""
        self.skipped_tokens: Counter[str] = Counter()
        """Flights whose filed route had to be bridged, by the token skipped."""
        self.long_routes: Counter[str] = Counter()
        """Flights whose filed route is flown though it is far longer than the direct way, by call sign."""
        self._threads = threads or os.cpu_count() or 1
        self._confines = confines = Confines(router.navdata.areas, sectors)
        self._areas_entered = lru_cache(_WAYS_KEPT)(confines.areas_entered)
        self._strays = lru_cache(_WAYS_KEPT)(confines.strays)
        self._shortcut_nm = lru_cache(_WAYS_KEPT)(router.shortcut_nm)
        self._stars: dict[str, int] = {}
        self._flown: OrderedDict[_Key, Trajectory] = OrderedDict()
        self._noted: OrderedDict[tuple[str, str, tuple[str, ...], bool], None] = OrderedDict()

    def copy(self, router: Router) -> "Predictor":
        other = copy.copy(self)
        vars(other).update({name: kept.copy() for name, kept in vars(self).items() if isinstance(kept, dict)})
        other.router = router
        return other

    def set_wind(self, wind: Wind) -> None:
        """The router's wind is set apart, since routing by it is a choice."""
        self.wind = wind
        self._flown.clear()

    def notes(self) -> list[str]:
        """For the user: what has not been understood so far, with the commonest names."""
        counted = {
            "Unknown aircraft types, flown as the default": self.unknown_types,
            "Route tokens that could not be flown as filed": self.skipped_tokens,
            "Filed routes that are flown though far longer than the direct way": self.long_routes,
        }
        return [
            f"{what}: {counts.total():,} ({_commonest(counts)})."
            for what, counts in counted.items()
            if counts
        ]

    def nominal(self, plans: Sequence[FlightPlan]) -> list[Trajectory | RouteError]:
        """Each flight as filed, from its position if it has one."""
        keys: list[_Key | RouteError] = []
        for plan, path in zip(plans, self.router.paths(plans), strict=True):
            if isinstance(path, RouteError):
                keys.append(path)
            else:
                keys.append((path, self.sortie(plan)))
                self._note(plan, path)
        flown = self._fly(key for key in keys if not isinstance(key, RouteError))
        return [key if isinstance(key, RouteError) else flown[key] for key in keys]

    def options(
        self, plans: Sequence[FlightPlan], sky: Sky, max_hold_minutes: float
    ) -> list[tuple[Option, ...] | RouteError]:
        """For each flight, the route as filed and the ways round or over the storms that it could meet.

        Closed periods are complete from the period of its departure to the end of the longest hold. A flight
        with a position starts there and then, so for it they tell only whether a route leads into a storm.
        """
        cells, period_seconds = sky.cells, 60.0 * self.period_minutes
        found: dict[int, tuple[Option, ...] | RouteError] = {}
        inquiries: dict[int, Inquiry[tuple[Option, ...]]] = {}
        for index, (plan, filed) in enumerate(zip(plans, self.nominal(plans), strict=True)):
            if isinstance(filed, RouteError):
                found[index] = filed
            elif cells.cells:
                starts = Starts.of(plan, max_hold_minutes, period_seconds)
                model = self.fleet.find(plan.aircraft)
                ceiling_ft = self.fleet.ceiling_ft[self.fleet.default if model is None else model]
                inquiries[index] = route_options(filed, cells, starts, ceiling_ft)
            else:
                found[index] = (Option(filed),)

        for index, (own, *others) in self.answer(plans, inquiries).items():
            found[index] = own, *(self.costed(other, own.trajectory, plans[index]) for other in others)
        return [found[index] for index in range(len(plans))]

    def answer(
        self, plans: Sequence[FlightPlan], inquiries: Mapping[int, Inquiry[Outcome]]
    ) -> dict[int, Outcome]:
        """Sees each inquiry through. They are keyed by their plans' indices."""
        outcomes: dict[int, Outcome] = {}
        answers: dict[int, Trajectory | None] = dict.fromkeys(inquiries)
        while answers:
            asked = {}
            for index, answer in answers.items():
                try:
                    asked[index] = plans[index], inquiries[index].send(answer)
                except StopIteration as done:
                    outcomes[index] = done.value
            answers = dict(zip(asked, self._ways(list(asked.values())), strict=True))
        return outcomes

    def costed(self, option: Option, usual: Trajectory, plan: FlightPlan) -> Option:
        """The option with the time and the fuel that it adds to `usual`, which is how the plan flies."""
        flown = option.trajectory
        longer = flown.air_minutes - usual.air_minutes
        extra = max(longer + self.shortcut_minutes(flown, usual, plan), LEAST_EXTRA_MINUTES)
        fuel = 0.0 if option.level is None else self.fuel_minutes(flown, usual, plan)
        return option._replace(extra_minutes=extra, fuel_minutes=fuel)

    def shortcut_minutes(self, flown: Trajectory, usual: Trajectory, plan: FlightPlan) -> float:
        """What `flown` owes to cutting the corners of the plan's route. The router's own has none to cut."""
        if not (plan.route and usual.path.distance_nm):
            return 0.0
        return self._shortcut_nm(usual.path, flown.path) * usual.air_minutes / usual.path.distance_nm

    def fuel_minutes(self, flown: Trajectory, usual: Trajectory, plan: FlightPlan) -> float:
        """The fuel that another level costs. That of any extra time is in the price of time already."""
        fuel = extra_fuel_minutes(flown, usual, self.fleet.burn[self.sortie(plan).model])
        return max(0.0, fuel - max(0.0, flown.air_minutes - usual.air_minutes))

    def reassess(self, option: Option, plan: FlightPlan, sky: Sky, max_hold_minutes: float) -> Option:
        """Any route of the flight, with the periods that are closed and the storms that it meets now."""
        starts = Starts.of(plan, max_hold_minutes, 60.0 * self.period_minutes)
        contacts = starts.contacts(option.trajectory, sky.cells)
        now = assessed(option.trajectory, contacts, starts)
        return option._replace(closed=now.closed, storms=now.storms)

    def sortie(self, plan: FlightPlan) -> Sortie:
        """How the plan's path is flown. Its airports must be known, except the origin of one in the air."""
        navdata, position = self.router.navdata, plan.position
        model = self.fleet.find(plan.aircraft)
        start_ft = 100.0 * position.level if position else navdata.airport(plan.origin).elevation_ft
        destination = navdata.airport(plan.destination)
        out_nm = inf
        if position and (origin := navdata.find_airport(plan.origin)):
            out_nm = distance_nm(Fix("", origin.lat, origin.lon), Fix("", position.lat, position.lon))
        return Sortie(
            self.fleet.default if model is None else model,
            min(max(0.0, start_ft), _HIGHEST_FT),
            max(0.0, destination.elevation_ft),
            100.0 * (plan.cruise_level or 0),
            position is not None,
            self.wind.hour_of(start_of(plan).timestamp()),
            APPROACH_MINUTES + MINUTES_PER_STAR * self.stars(destination.icao),
            out_nm,
        )

    def stars(self, icao: str) -> int:
        """How many of the airport's STARs count towards the time on approach."""
        if icao not in self._stars:
            procedures = self.router.navdata.procedures.get(icao, {}).values()
            self._stars[icao] = min(sum(not each.departure for each in procedures), _MOST_STARS)
        return self._stars[icao]

    def _ways(self, asked: list[tuple[FlightPlan, Question]]) -> list[Trajectory | None]:
        """A way that goes where it may not is sought again, with a fence round that place."""
        found: list[Trajectory | None] = [None] * len(asked)
        sorties = [
            self.sortie(plan if question.level is None else replace(plan, cruise_level=question.level))
            for plan, question in asked
        ]
        waiting = {
            index: Rerouting(plan, question.usual.path, question.obstacles)
            for index, (plan, question) in enumerate(asked)
        }
        for _ in range(_MOST_FENCINGS):
            paths = dict(zip(waiting, self.router.around(list(waiting.values())), strict=True))
            keys = {index: (path, sorties[index]) for index, path in paths.items() if path}
            flown, again = self._fly(keys.values()), {}
            for index, key in keys.items():
                way, question, rerouting = flown[key], asked[index][1], waiting[index]
                fences = self._areas_entered(way, question.usual)
                if not fences and self._strays(way, question.usual):
                    fences = [self._confines.outside]
                    found[index] = way if question.is_vital else None
                if not fences:
                    found[index] = way
                elif new := [each for each in fences if not any(each is old for old in rerouting.fences)]:
                    again[index] = rerouting._replace(fences=(*rerouting.fences, *new))
            if not (waiting := again):
                break
        return found

    def _fly(self, keys: Iterable[_Key]) -> dict[_Key, Trajectory]:
        flown, new = {}, []
        for key in dict.fromkeys(keys):
            if key in self._flown:
                self._flown.move_to_end(key)
                flown[key] = self._flown[key]
            else:
                new.append(key)
        # The first batch runs alone, so that the threads do not each build the sectors' grid.
        batches = [new[at : at + _FLIGHTS_PER_TASK] for at in range(0, len(new), _FLIGHTS_PER_TASK)]
        trajectories = self._fly_batch(batches[0]) if batches else []
        if batches[1:]:
            with ThreadPoolExecutor(self._threads, "flying") as pool:
                trajectories += [each for batch in pool.map(self._fly_batch, batches[1:]) for each in batch]
        for key, trajectory in zip(new, trajectories, strict=True):
            flown[key] = self._flown[key] = trajectory
        while len(self._flown) > _TRAJECTORIES_KEPT:
            self._flown.popitem(last=False)
        return flown

    def _fly_batch(self, keys: list[_Key]) -> list[Trajectory]:
        paths, sorties = [path for path, _ in keys], [sortie for _, sortie in keys]
        return fly(paths, sorties, self.fleet, self.wind, self.sectors, self.period_minutes)

    def _note(self, plan: FlightPlan, path: Path) -> None:
        """Count what was not understood, once for a flight however often it is predicted."""
        is_unknown = self.fleet.find(plan.aircraft) is None
        is_long = bool(plan.route) and plan.origin != plan.destination and is_far_round(path)
        flight = plan.id, plan.aircraft, path.skipped, is_long
        if not (is_unknown or path.skipped or is_long) or flight in self._noted:
            return
        self._noted[flight] = None
        if len(self._noted) > _FLIGHTS_NOTED:
            self._noted.popitem(last=False)
        _count(self.unknown_types, [plan.aircraft] if is_unknown else [])
        _count(self.skipped_tokens, path.skipped)
        _count(self.long_routes, [plan.callsign] if is_long else [])


def _commonest(counts: Counter[str]) -> str:
    listed = [f"{name or 'none given'}: {count:,}" for name, count in counts.most_common(_NAMES_LISTED)]
    return ", ".join(listed + ["..."] * (len(counts) > _NAMES_LISTED))


def _count(counts: Counter[str], names: Iterable[str]) -> None:
    for name in names:
        counts[name if name in counts or len(counts) < _NAMES_COUNTED else "(others)"] += 1
