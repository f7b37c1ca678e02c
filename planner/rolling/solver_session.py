"""Keeps the warm solver in step with the window, and starts a new one from the last valid plan if it fails.

Edits wait until `run`, so that every call that changes the solver is under one guard.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.model.flight_state import FlightState
from planner.model.limits import Limits
from planner.model.resources import Resources
from planner.model.telling.reasons import Blocker, blocker_of
from planner.periods import Periods
from planner.policy import Policy
from planner.rolling.agenda import Queue, ShallowDict
from solver.problem import Choice, Flight, Hedge, ProblemError, Turn
from solver.result import Overload, Result, Stop
from solver.solver import Solver

FALLBACK_MINUTES = 5
"""How long the optimiser rests after it has failed."""
_NEAR_CAPACITY = 2.0
"""Aircraft. A slot that is so nearly full is often enough overloaded to repay turning a flight from it."""


class Effort(Enum):
    REPAIR = auto()
    REVISE = auto()
    IMPROVE = auto()
    REPLAN = auto()
    PART_OF_TURN = auto()
    """A few slices of the search's turn, which comes before withheld instructions go out."""
    REST_OF_TURN = auto()


_SLICES = {Effort.REVISE: (0, 4), Effort.IMPROVE: (1, 1), Effort.REPLAN: (4, 24)}
"""The most slices of search, as a rule and after a disruption. 0 is the short search of `revise_seconds`.

A disruption moves many flights at once, and each one that is told too soon may have to be told again.
"""
_SLICES_SAVED, _SLICES_DRAWN, _MOST_SAVED = 2, 4, 60
"""A replan that settles in its own slices saves some for a later one that does not."""


class Solved(NamedTuple):
    results: list[Result]
    """Of each search. The last is the plan's."""
    choices: dict[str, Choice]
    """Of the flights that were edited or have moved."""
    unusable: dict[str, str]
    """Flights that the solver would not take, with its reason."""


class SolverSession:
    """Owns the solver, the edits that it has yet to be sent, and whether the optimiser is resting."""

    def __init__(self, resources: Resources, limits: Limits, policy: Policy) -> None:
        self._resources, self._limits, self._policy = resources, limits, policy
        self._rest = Periods(policy.period_minutes).count(FALLBACK_MINUTES)
        self.rests_until = 0
        self._saved_slices = _MOST_SAVED
        self._turn_slices = 0.0
        self._disrupted = False
        self._failure: str | None = None
        self._reshaped, self._posed, self._bound, self._removed = Queue(), Queue(), Queue(), Queue()
        self._turns: dict[str, Turn] = ShallowDict()
        self._stand_ins: dict[str, Flight] = ShallowDict()
        self.stand_ins: Mapping[str, Flight] = self._stand_ins
        """Legs beyond the window, which the solver has only so that it charges for making them late."""
        self._relinked, self._stood_in = Queue(), Queue()
        self._numbered = 0
        """How many of the resources the solver has."""
        self._broken = False
        self._hedge: Hedge | None = None
        self._crowded: list[Overload] | None = None
        """As the last run left them, once they have been asked for."""
        self._solver = self._new_solver()

    def reshape(self, name: str) -> None:
        """The resource's capacity has changed."""
        self._reshaped.add(name)

    def pose(self, id: str) -> None:
        """Its subproblem has changed. It starts from its choice, if it has one."""
        self._posed.add(id)

    def bind(self, id: str) -> None:
        """It has been frozen, or promised its choice."""
        self._bound.add(id)

    def remove(self, id: str) -> None:
        self._posed.discard(id)
        self._bound.discard(id)
        self._removed.add(id)

    def set_turn(self, id: str, turn: Turn | None) -> None:
        """The turn before this flight."""
        if self._turns.get(id) != turn:
            self._relinked.add(id)
            self._turns.pop(id, None)
            self._turns.update({id: turn} if turn else {})

    def set_stand_in(self, id: str, flight: Flight | None) -> None:
        if flight is not None:
            self._stand_ins[id] = flight
            self._stood_in.add(id)
        elif self._stand_ins.pop(id, None):
            self._stood_in.discard(id)
            self._removed.add(id)

    @property
    def has_new_turns(self) -> bool:
        return bool(self._relinked)

    def turns(self) -> list[Turn]:
        """Those that the plan keeps."""
        lapsed = set(self._solver.lapsed())
        return [turn for turn in self._turns.values() if turn not in lapsed]

    def choice(self, id: str) -> Choice:
        return self._solver.choice(id)

    def note_disruption(self) -> None:
        """A storm, a restriction or a ground stop has come or gone, so the next search may take longer."""
        self._disrupted = True

    def begin_turn(self) -> None:
        self._turn_slices = self._policy.settle_seconds / self._policy.improve_seconds

    def end_turn(self) -> None:
        self._turn_slices = 0

    @property
    def is_turn_over(self) -> bool:
        return self._turn_slices < 1

    def set_hedge(self, hedge: Hedge | None) -> None:
        self._hedge = hedge

    def rest(self, until: int) -> None:
        """Until that period, flights are only placed first come, first served."""
        self.rests_until = until

    def take_failure(self) -> str | None:
        failure, self._failure = self._failure, None
        return failure

    def cause(self, id: str) -> tuple[int, int] | None:
        return self._solver.cause(id)

    def risks(self, id: str) -> list[tuple[int, int, float]]:
        return self._solver.risks(id)

    def burdened(self, least: float) -> Sequence[str]:
        return [] if self._broken else self._solver.burdened(least)

    def blocker(self, id: str) -> Blocker | None:
        return blocker_of(self._solver, id)

    def cost(self, id: str, choice: Choice) -> float:
        return self._solver.cost(id, choice)

    def crowded(self) -> Sequence[Overload]:
        """The overloads, and under timing error the priced slots whose mean load is near their capacity."""
        if self._crowded is None:
            self._crowded = [] if self._broken else self._solver.overloads(-_NEAR_CAPACITY)
        return self._crowded

    def overloads(self) -> list[Overload]:
        return [each for each in self.crowded() if each.load > each.capacity]

    def load(self, resource: int, from_slot: int, to_slot: int) -> NDArray[np.int32]:
        return self._solver.load(resource, from_slot, to_slot)

    def expected_load(
        self, resource: int, from_slot: int, to_slot: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self._solver.expected_load(resource, from_slot, to_slot)

    def overloaded_by(self, moves: Mapping[str, Choice]) -> str | None:
        """The first resource to which the moves would add load past its capacity."""
        resource = self._solver.overloaded_by(moves)
        return None if resource is None else self._resources.names[resource]

    def is_resting(self, now: int) -> bool:
        return now < self.rests_until

    def is_optimising(self, now: int) -> bool:
        return self._policy.method == "optimise" and not self.is_resting(now)

    def run(self, flights: Mapping[str, FlightState], now: int, notice: int, effort: Effort) -> Solved | None:
        """None if even a new solver cannot place flights first come, first served. Nothing is lost."""
        self._crowded = None
        for _ in range(2):
            try:
                if self._broken:
                    self._restart(flights)
                return self._run(flights, now, notice, effort)
            except Exception as error:  # Whatever it was, the published plan must outlive it.
                self._failure = f"{type(error).__name__}: {error}"
                self._broken, self.rests_until = True, max(self.rests_until, now + self._rest)
        return None

    def close(self) -> None:
        self._solver.close()

    def _run(self, flights: Mapping[str, FlightState], now: int, notice: int, effort: Effort) -> Solved:
        edited = list(self._posed)
        unusable = self._send_edits(flights, now, notice)
        results = self._search(now, effort)
        moved = dict.fromkeys(edited + [id for id in self._solver.take_changed() if id in flights])
        return Solved(results, {id: self._solver.choice(id) for id in moved if id not in unusable}, unusable)

    def _search(self, now: int, effort: Effort) -> list[Result]:
        if effort is Effort.REPAIR or not self.is_optimising(now):
            return [self._solver.repair()]
        if effort in (Effort.PART_OF_TURN, Effort.REST_OF_TURN):
            self._disrupted = False
            return list(islice(self._take_turn(), 1 if effort is Effort.PART_OF_TURN else None))
        stop, self._disrupted = self._stop_after(_SLICES[effort][self._disrupted]), False
        if effort is Effort.REVISE:
            return [self._solver.revise(stop)]
        result = self._solver.solve(stop)
        return [result, *self._draw_on_savings(result)] if effort is Effort.REPLAN else [result]

    def _take_turn(self) -> Iterator[Result]:
        """Each call searches for a slice at least, since there may be new ways to choose from."""
        while True:
            slices = max(1, min(int(self._turn_slices), _SLICES_DRAWN))
            result = self._solver.solve(self._stop_after(slices))
            is_timed = self._policy.work is None and result.seconds > 0
            self._turn_slices -= max(1, result.seconds / self._policy.improve_seconds) if is_timed else slices
            yield result
            if result.settled or self.is_turn_over:
                return

    def _draw_on_savings(self, result: Result) -> Iterator[Result]:
        """The next edit starts the search afresh, so one that is cut short may have gained nothing."""
        if result.settled:
            self._saved_slices = min(self._saved_slices + _SLICES_SAVED, _MOST_SAVED)
        while not result.settled and self._saved_slices:
            slices = min(self._saved_slices, _SLICES_DRAWN)
            self._saved_slices -= slices
            result = self._solver.solve(self._stop_after(slices))
            yield result

    def _stop_after(self, slices: int) -> Stop:
        policy = self._policy
        if policy.work is not None:
            return Stop(gap=policy.gap, work=policy.work * max(1, slices))
        return Stop(gap=policy.gap, seconds=policy.improve_seconds * slices or policy.revise_seconds)

    def _send_edits(self, flights: Mapping[str, FlightState], now: int, notice: int) -> dict[str, str]:
        solver = self._solver
        # A flight that is put again keeps its turns.
        if gone := [
            id for id in self._removed if id in solver and id not in self._posed and id not in self._stand_ins
        ]:
            solver.remove(gone)
        # Notice is given only to flights that are promised by the time the clock moves.
        self._send_binds([flights[id] for id in self._bound if id not in self._posed])
        solver.advance(now, notice)
        self._send_resources()
        solver.set_hedge(self._hedge)
        unusable = self._put([flights[id] for id in self._posed])
        solver.remove([id for id in unusable if id in solver])
        self._send_turns()
        self._send_binds([flights[id] for id in self._posed if id not in unusable])
        self._posed, self._bound, self._removed = Queue(), Queue(), Queue()
        return unusable

    def _send_binds(self, flights: Sequence[FlightState]) -> None:
        for flight in flights:
            if flight.choice is None:
                continue
            if flight.frozen:
                self._solver.fix(flight.id, flight.choice, flight.timing)
            else:
                self._solver.promise(flight.id, flight.choice, flight.penalty)

    def _send_turns(self) -> None:
        solver, stand_ins = self._solver, [self._stand_ins[id] for id in self._stood_in]
        solver.put(stand_ins)
        solver.unlink(list(self._relinked))
        turns = [self._turns[id] for id in self._relinked if id in self._turns]
        solver.link([turn for turn in turns if turn.inbound in solver and turn.onward in solver])
        self._relinked, self._stood_in = Queue(), Queue()

    def _send_resources(self) -> None:
        for name in self._reshaped:
            if (index := self._resources.index.get(name, self._numbered)) < self._numbered:
                profile = self._limits.profile(name)
                self._solver.set_capacity(index, profile.capacity, profile.changes)
        for name in self._resources.names[self._numbered :]:
            self._solver.add_resource(self._limits.profile(name))
        self._reshaped, self._numbered = Queue(), len(self._resources.names)

    def _put(self, flights: Sequence[FlightState]) -> dict[str, str]:
        """One flight that breaks the solver's limits is found by halving, and does not keep out the rest."""
        try:
            posed = [
                (flight.subproblem, flight.timing) for flight in flights if flight.subproblem is not None
            ]
            self._solver.put([subproblem for subproblem, _ in posed], [timing for _, timing in posed])
        except ProblemError as error:
            if len(flights) == 1:
                return {flights[0].id: str(error)}
            return self._put(flights[: len(flights) // 2]) | self._put(flights[len(flights) // 2 :])
        return {}

    def _restart(self, flights: Mapping[str, FlightState]) -> None:
        with suppress(Exception):
            self._solver.close()
        # A failed GPU is not asked again.
        self._solver = self._new_solver(on_cpu=True)
        self._posed = Queue((id, None) for id, flight in flights.items() if flight.subproblem)
        self._relinked, self._stood_in = (
            Queue(dict.fromkeys(self._turns)),
            Queue(dict.fromkeys(self._stand_ins)),
        )
        self._broken = False

    def _new_solver(self, on_cpu: bool = False) -> Solver:
        policy = self._policy
        self._numbered = len(self._resources.names)
        return Solver(
            [self._limits.profile(name) for name in self._resources.names],
            policy.costs,
            policy.period_minutes,
            threads=policy.threads,
            backend="cpu" if on_cpu else policy.backend,
            seed=policy.seed,
        )
