"""The rules that the planner works by. These are the `[planning]` settings."""

from math import isfinite
from typing import Literal

from msgspec import Struct

from solver.problem import Costs

Method = Literal["optimise", "first_come", "none"]

_RANGES: dict[str, tuple[float, float]] = {
    "horizon_minutes": (15, 1440),
    "expected_minutes": (0, 720),
    "freeze_minutes": (0, 240),
    "notice_minutes": (0, 240),
    "max_hold_minutes": (0, 720),
    "edct_window_minutes": (0, 60),
    "regional_turn_minutes": (0, 360),
    "narrow_body_turn_minutes": (0, 360),
    "wide_body_turn_minutes": (0, 360),
    "taxi_minutes": (0, 120),
    "change_penalty": (0, 1e6),
    "ground_cost": (1e-3, 1e6),
    "ground_exponent": (1, 3),
    "air_cost": (0, 1e6),
    "speed_up_cost": (0, 1e6),
    "fuel_cost": (0, 1e6),
    "cancel_cost": (0, 1e9),
    "overload_cost": (1e-3, 1e9),
    "capacity_margin": (0, 0.9),
    "storm_caution": (0, 1),
    "expected_overload_cost": (1e-3, 1e6),
    "takeoff_error_minutes": (0, 30),
    "flight_time_error": (0, 0.25),
    "max_flights": (1, 1e7),
    "max_ahead_hours": (1, 24 * 366),
    "memory_hours": (1, 24 * 31),
    "gap": (0, 10),
    "revise_seconds": (0, 600),
    "improve_seconds": (1e-3, 600),
    "settle_seconds": (0, 60),
    "work": (0, 1e12),
    "seed": (0, 2**32 - 1),
    "threads": (1, 1024),
}


class Policy(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A value out of range raises ValueError, which names the setting."""

    method: Method = "optimise"
    """`first_come` is rolling first planned, first served; `none` only counts the load."""

    period_minutes: int = 1
    horizon_minutes: int = 240
    """Flights due to leave within this get instructions."""
    expected_minutes: int = 60
    """Flights due this long beyond the horizon are planned as expected load, and told nothing yet."""
    freeze_minutes: int = 20
    """An EDCT this close stands."""
    notice_minutes: int = 5
    """No EDCT is brought forward to sooner than this from now."""
    max_hold_minutes: int = 180
    edct_window_minutes: int = 5
    """A flight that leaves within this of its EDCT complies."""
    departures_reported: bool = False
    """The feed reports every departure, so a flight is on the ground until it is reported to have left."""

    rotations: bool = True
    """Whether legs with one tail are linked."""
    regional_turn_minutes: int = 30
    narrow_body_turn_minutes: int = 35
    wide_body_turn_minutes: int = 60
    taxi_minutes: int = 20
    """In and out together. It is added to the turn, which is the time at the gate."""

    change_penalty: float = 5.0
    """What a change to a published instruction must save. A release is free."""
    ground_cost: float = 1.0
    ground_exponent: float = 1.1
    air_cost: float = 3.0
    speed_up_cost: float = 3.0
    fuel_cost: float = 2.0
    """Of the fuel for a minute of cruise, where another level burns more."""
    cancel_cost: float = 1000.0
    overload_cost: float = 5000.0
    capacity_margin: float = 0.0
    """The share of each sector's and airport's capacity that is kept back. Restrictions are used in full."""
    storm_caution: float = 0.0
    """How far `optimise` plans for a SIGMET's next issue being wider and longer: 0 not at all, 1 fully."""

    timing_error: Literal["learn", "always", "off"] = "learn"
    """Whether `optimise` plans for the errors that the feed shows. One that keeps time has none."""
    takeoff_error_minutes: float | None = None
    """In place of what is learned: take-offs fall evenly within this of their time."""
    flight_time_error: float | None = None
    """In place of what is learned: the standard deviation of flight time, as a share of it."""
    expected_overload_cost: float = 12.0
    """The price of each aircraft that timing error is expected to put over capacity in a slot."""
    ways_round: bool = True
    """Whether flights are offered routes round, and levels under, sectors that are closed or dear."""

    max_flights: int = 250_000
    """Flights remembered at once, including those that are over."""
    max_ahead_hours: int = 24 * 14
    memory_hours: int = 24
    """How long the version of something that is over still beats late messages."""

    gap: float = 0.01
    revise_seconds: float = 0.01
    """The search before the first answer to an event."""
    improve_seconds: float = 0.025
    """One slice of improvement."""
    settle_seconds: float = 2.0
    """The longest search before mass changes and advice to cancel go out. 0 sends them at once."""
    work: int | None = None
    """Trajectory searches per slice, in place of these times. The same seed then gives the same revisions."""
    seed: int = 0
    threads: int | None = None
    backend: Literal["auto", "cpu", "gpu"] = "auto"

    def __post_init__(self) -> None:
        if self.period_minutes not in (1, 3, 5, 15):
            raise ValueError("period_minutes must divide a quarter hour: 1, 3, 5 or 15")
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (isfinite(value) and least <= value <= most):
                raise ValueError(f"{name} must be from {least:,.10g} to {most:,.10g}, not {value}")

    @property
    def costs(self) -> Costs:
        return Costs(
            self.ground_cost, self.ground_exponent, self.air_cost, self.speed_up_cost, self.overload_cost
        )
