"""How far flights miss their times: learned from the feed or set by the user, and put to the solver."""

from collections import deque
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from planner.airspace.sphere import EARTH_RADIUS_NM, to_vectors
from planner.events import FlightPlan, Position
from planner.policy import Policy
from planner.revisions import PERCENTILES, Hold, TimingErrors
from planner.views import Flown
from solver.problem import Hedge, TakeoffError

LEAST_SAMPLES, SAMPLES_KEPT = 40, 1500
EARLIEST_MINUTES, LATEST_MINUTES = -20, 45
"""A take-off that misses by more counts as missing by this. Beyond it, load is spread too thin to matter."""
LONGEST_FLOOR_MINUTES = 10
"""However large the errors, a hold as long as this is worth giving."""
_MEASURED_AFTER_SECONDS, _NEAR_TRACK_NM = 900, 8.0
_LEAST_FLIGHT_TIME_ERROR = 0.015
"""Less than this cannot be told from the rounding of times to periods."""
_NEWS_MINUTES, _NEWS_SHARE, _NEWS_FLIGHT_TIME = 0.75, 0.2, 0.015
"""New errors upset the whole plan, so they are taken up only when they differ by this much."""
_HEDGING_METHODS = {"learn": ("optimise",), "always": ("optimise", "first_come"), "off": ()}
_CORRECTABLE = 500
"""So many of the latest take-offs are remembered by flight, in case their times are corrected."""


class _Takeoff(NamedTuple):
    told: datetime
    is_held: bool
    minutes: float


class ErrorLearner:
    """Owns the latest measurements of error, and the errors that they are taken to show."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._free: deque[float] = deque(maxlen=SAMPLES_KEPT)
        self._held: deque[float] = deque(maxlen=SAMPLES_KEPT)
        self._stretches: deque[float] = deque(maxlen=SAMPLES_KEPT)
        self._takeoffs: dict[str, _Takeoff] = {}
        self._unseen = 0
        self.seen = self._estimate()

    @property
    def in_use(self) -> TimingErrors | None:
        """Those that the solver is to allow for."""
        return self.seen if self._policy.method in _HEDGING_METHODS[self._policy.timing_error] else None

    def resume(self, errors: TimingErrors) -> None:
        """Goes on from an earlier run, as if the measurements behind its errors had been made again.

        If some of those errors were set, they are taken to be the ones that are set now.
        """
        is_set = self._policy.takeoff_error_minutes is not None, self._policy.flight_time_error is not None
        was_set = (False, False) if errors.source == "learned" else is_set if any(is_set) else (True, True)
        pairs = (self._free, errors.takeoff_minutes), (self._held, errors.edct_minutes)
        for samples, minutes in () if was_set[0] or errors.takeoffs < LEAST_SAMPLES else pairs:
            ranks = np.linspace(0, 100, min(errors.takeoffs, SAMPLES_KEPT))
            samples.extend(np.interp(ranks, PERCENTILES, minutes).tolist())
        if not was_set[1]:
            self._stretches.extend([errors.flight_time] * min(errors.positions, SAMPLES_KEPT))
        estimate = self._estimate()
        is_same = estimate is not None and estimate.source == errors.source == "learned"
        self.seen = errors if is_same else estimate

    def observe(self, plan: FlightPlan, earlier: FlightPlan, hold: Hold | None, flown: Flown | None) -> None:
        """`hold` is what the flight had been told before this report, and `flown` how it was to fly."""
        if earlier.status == "filed" and earlier.position is None:
            if plan.status == "departed" and not (hold and hold.when_ready):
                is_held = hold is not None and hold.hold_minutes > 0
                self._note_takeoff(plan, hold.edct if hold and is_held else earlier.departure, is_held)
        elif plan.departure != earlier.departure and (noted := self._takeoffs.pop(plan.id, None)):
            # A feed may guess the take-off from a track, before it hears the true time.
            with suppress(ValueError):
                (self._held if noted.is_held else self._free).remove(noted.minutes)
            self._note_takeoff(plan, noted.told, noted.is_held)
        elif plan.position and flown and (stretch := _stretch(flown, plan.position)) is not None:
            self._stretches.append(stretch)
            self._unseen += 1

    def _note_takeoff(self, plan: FlightPlan, told: datetime, is_held: bool) -> None:
        minutes = min(max((plan.departure - told).total_seconds() / 60, EARLIEST_MINUTES), LATEST_MINUTES)
        (self._held if is_held else self._free).append(minutes)
        self._takeoffs[plan.id], self._unseen = _Takeoff(told, is_held, minutes), self._unseen + 1
        if len(self._takeoffs) > _CORRECTABLE:
            del self._takeoffs[next(iter(self._takeoffs))]

    def reconsider(self) -> None:
        if self._unseen >= LEAST_SAMPLES:
            self._unseen, estimate = 0, self._estimate()
            if _is_news(estimate, self.seen):
                self.seen = estimate

    def _estimate(self) -> TimingErrors | None:
        policy, pooled = self._policy, [*self._free, *self._held]
        flight_time = policy.flight_time_error
        if flight_time is None:
            # Of a normal error, 68% are within one deviation. A quantile is not swayed by a diversion.
            is_known = len(self._stretches) >= LEAST_SAMPLES
            flight_time = round(float(np.percentile(np.abs(self._stretches), 68)), 3) if is_known else 0.0
            flight_time = min(flight_time, 0.25) if flight_time >= _LEAST_FLIGHT_TIME_ERROR else 0.0
        if (window := policy.takeoff_error_minutes) is not None:
            free = held = _evenly(window)
        else:
            free, held = (
                _percentiles(list(samples) if len(samples) >= LEAST_SAMPLES else pooled)
                for samples in (self._free, self._held)
            )
        # A feed keeps time if eight take-offs in ten are within a minute, which is as finely as most report.
        if flight_time == 0 and all(abs(minutes) < 1 for minutes in free[1:-1] + held[1:-1]):
            return None
        is_set = window is not None or policy.flight_time_error is not None
        return TimingErrors(
            source="set" if is_set else "learned",
            takeoff_minutes=free,
            edct_minutes=held,
            flight_time=flight_time,
            takeoffs=len(pooled),
            positions=len(self._stretches),
        )


def hedge_for(errors: TimingErrors | None, policy: Policy) -> Hedge | None:
    """Its classes of take-off error are in the order of `Timing`."""
    if errors is None:
        return None
    on_ground = [
        _chances(each, policy.period_minutes) for each in (errors.edct_minutes, errors.takeoff_minutes)
    ]
    return Hedge(policy.expected_overload_cost, [TakeoffError(), *on_ground], errors.flight_time)


def even_hedge(
    takeoff_minutes: float, flight_time: float, price: float | None, period_minutes: float
) -> Hedge:
    """For a bare problem, all of whose flights take off evenly within so many minutes of their times."""
    price = Policy().expected_overload_cost if price is None else price
    return Hedge(price, [_chances(_evenly(takeoff_minutes), period_minutes)], flight_time)


def least_hold_minutes(errors: TimingErrors) -> int:
    """The shortest hold that is not lost in the error of keeping to it."""
    return min(round(max(map(abs, errors.edct_minutes))), LONGEST_FLOOR_MINUTES)


def _evenly(minutes: float) -> tuple[float, ...]:
    return tuple(round(minutes * (rank / 50 - 1), 2) for rank in PERCENTILES)


def _percentiles(minutes: list[float]) -> tuple[float, ...]:
    known = minutes if len(minutes) >= LEAST_SAMPLES else [0.0]
    # The extremes are those of all but a fiftieth at each end, so that one stray report does not set them.
    return tuple(np.percentile(known, np.clip(PERCENTILES, 2, 98)).round(1).tolist())


def _chances(minutes: tuple[float, ...], period_minutes: float) -> TakeoffError:
    """The error is taken to be even between each two percentiles."""
    late = np.rint(np.interp(np.arange(0.05, 100, 0.1), PERCENTILES, minutes) / period_minutes).astype(int)
    return TakeoffError(int(late[0]), tuple((np.bincount(late - late[0]) / len(late)).tolist()))


def _is_news(new: TimingErrors | None, old: TimingErrors | None) -> bool:
    if new is None or old is None:
        return new is not old
    pairs = (new.takeoff_minutes, old.takeoff_minutes), (new.edct_minutes, old.edct_minutes)
    return abs(new.flight_time - old.flight_time) >= _NEWS_FLIGHT_TIME or any(
        np.abs(np.subtract(now, was)).mean() >= max(_NEWS_MINUTES, _NEWS_SHARE * np.std(was))
        for now, was in pairs
    )


def _stretch(flown: Flown, reported: Position) -> float | None:
    """The time taken to get there over that predicted, less 1. None if too soon, or off the route."""
    if flown.cancelled:
        return None
    points, here = (
        to_vectors(flown.trajectory.lat.astype(float), flown.trajectory.lon.astype(float)),
        to_vectors(reported.lat, reported.lon),
    )
    steps, offsets = np.diff(points, axis=0), here - points[:-1]
    along = np.clip(np.vecdot(offsets, steps) / np.maximum(np.vecdot(steps, steps), 1e-18), 0, 1)
    apart_nm = EARTH_RADIUS_NM * np.linalg.norm(offsets - along[:, None] * steps, axis=1)
    step, seconds = int(apart_nm.argmin()), flown.trajectory.seconds_under(flown.leg_periods)
    predicted = seconds[step] + along[step] * (seconds[step + 1] - seconds[step])
    if apart_nm[step] > _NEAR_TRACK_NM or predicted < _MEASURED_AFTER_SECONDS:
        return None
    return float((reported.time - flown.start).total_seconds() / predicted - 1)
