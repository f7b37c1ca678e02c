"""What goes wrong on a real day, drawn from a seed."""

from datetime import timedelta
from random import Random
from typing import NamedTuple

from msgspec import Struct

LATE_FILING_MINUTES = (10, 60)
"""How long before its departure a late flight plan arrives."""

REPORTING_SHARE = 0.1
"""The share of flights that report their position once, on a day when flight times are in doubt."""

_MOST = {"miss_edct": 60, "late_filing": 1, "cancellations": 1, "flight_time_error": 0.25}


class FlightDisturbance(NamedTuple):
    """One flight's part of the disturbances."""

    miss: timedelta = timedelta(0)
    """Take-off less the time that it was given."""
    lead: timedelta | None = None
    """How long before departure it files, if it files late."""
    withdrawn_at: float | None = None
    """When its airline cancels it, from 0 at filing to 1 at its scheduled departure."""
    stretch: float = 1.0
    """Time flown over time predicted."""
    late: timedelta = timedelta(0)
    """As flown: how long after its schedule it is ready, for causes of its own. Negative is early."""
    reports_at: float | None = None
    """When it reports its position, from 0 as early as may be to 1 as late."""


class Disturbances(Struct, frozen=True, kw_only=True):
    """The default is a day on which everyone does exactly as told."""

    seed: int = 0
    miss_edct: int = 0
    """Take-offs fall evenly within this many minutes of the time given, either way. The FAA's window is 5."""
    late_filing: float = 0.0
    """The share of flights that file late."""
    cancellations: float = 0.0
    """The share of flights that their airline cancels after filing."""
    flight_time_error: float = 0.0
    """The standard deviation of flight time, as a share of the prediction."""
    as_flown: bool = False
    """Flights are ready as late as the day records."""

    def __post_init__(self) -> None:
        for name, most in _MOST.items():
            if not 0 <= (value := getattr(self, name)) <= most:
                raise ValueError(f"{name} must be from 0 to {most}, not {value}")

    def of_flight(self, flight: str) -> FlightDisturbance:
        """Depends only on the seed and the id, so a flight is disturbed alike under every policy."""
        if not (self.as_flown or any(getattr(self, name) for name in _MOST)):
            return FlightDisturbance()
        # Every draw is made whether or not it is used, so one kind does not reshuffle another.
        random = Random(f"{self.seed} {flight}")
        late, lead = random.random() < self.late_filing, random.randint(*LATE_FILING_MINUTES)
        withdrawn, moment = random.random() < self.cancellations, random.random()
        deviations = min(3.0, max(-3.0, random.gauss()))
        radio = Random(f"{self.seed} {flight} report")
        reports = (self.flight_time_error > 0 or self.as_flown) and radio.random() < REPORTING_SHARE
        return FlightDisturbance(
            miss=timedelta(minutes=random.randint(-self.miss_edct, self.miss_edct)),
            lead=timedelta(minutes=lead) if late else None,
            withdrawn_at=moment if withdrawn else None,
            stretch=1 + deviations * self.flight_time_error,
            reports_at=radio.random() if reports else None,
        )


LIFELIKE = Disturbances(miss_edct=5, flight_time_error=0.05, late_filing=0.1, cancellations=0.02)
"""The errors of the demo and of the headline figures."""
