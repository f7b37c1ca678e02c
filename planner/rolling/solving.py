"""Runs the solver, in turns with all that adjusts its plan, until that plan can stand and be posted."""

from itertools import count

from planner.model.flight_state import FlightState
from planner.revisions import Refusal
from planner.rolling.adjusting.aircraft import Aircraft
from planner.rolling.adjusting.sequencing import Sequencing
from planner.rolling.adjusting.ways_round import WaysRound
from planner.rolling.oversight.withholding import Withholding
from planner.rolling.posting import Posting
from planner.rolling.preparation import Preparation
from planner.rolling.solver_session import Effort, SolverSession
from planner.rolling.window import Need, Window
from solver.problem import Choice
from solver.result import Result

_MOST_SOLVES = 500
"""In one revision. Far fewer are ever needed, so more is a fault."""


class Solving:
    """Each method takes `warned`, the first period that a crew could make, and adds to `refusals`."""

    def __init__(
        self,
        window: Window,
        session: SolverSession,
        preparation: Preparation,
        aircraft: Aircraft,
        sequencing: Sequencing,
        ways_round: WaysRound,
        withholding: Withholding,
        posting: Posting,
    ) -> None:
        self._window, self._session, self._preparation = window, session, preparation
        self._aircraft, self._sequencing, self._ways_round = aircraft, sequencing, ways_round
        self._withholding, self._posting = withholding, posting

    def commit(self, traded: list[FlightState], warned: int, refusals: list[Refusal]) -> list[Result]:
        """The next trade must see the load that this one leaves."""
        if not traded:
            return []
        for flight in traded:
            self._posting.post(self._window.update(flight), warned, ordered=True)
            self._window.request(flight.id, Need.SUBPROBLEM)
        self._preparation.run(warned)
        return self._solve(Effort.REPAIR, warned, refusals)

    def answer(
        self, effort: Effort, warned: int, refusals: list[Refusal], *, has_swaps: bool
    ) -> list[Result]:
        """A replan leaves nothing withheld, and nor does a revision that has a swap to make."""
        if not self._withholding:
            self._session.begin_turn()
            results = self._solve(effort, warned, refusals)
        elif effort is Effort.REPLAN:
            results = []
        else:
            results = self._solve(
                Effort.PART_OF_TURN if effort is Effort.IMPROVE else effort, warned, refusals
            )
        if self._withholding and (effort is Effort.REPLAN or has_swaps):
            results += (rest := self._solve(Effort.REST_OF_TURN, warned, refusals))
            if rest and self._withholding:  # A repair that followed the search has left the plan unsettled.
                self._posting.post_all([], warned, is_final=True)
        return results

    def _solve(self, effort: Effort, warned: int, refusals: list[Refusal]) -> list[Result]:
        """Nothing if the solver has failed altogether."""
        window = self._window
        results: list[Result] = []
        moved: dict[str, FlightState] = {}
        chosen: dict[str, Choice] = {}
        asked, is_settled = effort, False
        for solves in count(1):
            if solves > _MOST_SOLVES:
                raise RuntimeError(f"the plan has not come to rest after {_MOST_SOLVES} solves")
            solved = self._session.run(window.flights, window.now, warned - window.now, effort)
            if solved is None:
                return []
            # Spacing and turns are mended after each search, and those edits must not call for another.
            is_settled = solved.results[-1].settled or (is_settled and effort is not asked)
            for id, cause in solved.unusable.items():
                refusals.append(Refusal("flight", id, cause, window.flights[id].plan.version))
                window.end(id)
            for id, choice in solved.choices.items():
                moved.setdefault(id, window.flights[id])
                window.update(window.flights[id].choose(choice))
                self._aircraft.touch(id)
            results, chosen = results + solved.results, chosen | solved.choices
            if (again := self._ways_round.follow(moved, solves, effort)) is None:
                # These choices may have made late a leg that the solver could not move.
                self._aircraft.follow()
                if not (window.awaiting(Need.SUBPROBLEM) or self._session.has_new_turns):
                    cost = results[-1].cost - results[-1].penalties
                    again, chosen = self._sequencing.follow(chosen, warned, cost, asked), {}
                    if again is None:
                        break
            refusals += self._preparation.run(warned)[1]
            effort = again or Effort.REPAIR
        self._aircraft.end_revision()
        self._sequencing.end_revision()
        touched = [id for id in moved if id in window.flights]
        is_final = self._session.is_turn_over or is_settled or not self._session.is_optimising(window.now)
        self._posting.post_all(touched, warned, is_final=is_final)
        return results
