"""What an evaluation finds. Everything here survives `msgspec.json` both ways, under the stored names."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal, get_args

from msgspec import Struct, field

from adapters.errors import Skipped
from planner.events import Storm
from planner.policy import Policy
from replay.disturbances import Disturbances

FORMAT = "groundhold-evaluation/1"

PolicyName = Literal["no_control", "first_come", "groundhold", "hindsight"]

TITLES: dict[PolicyName, str] = {name: name.replace("_", " ") for name in get_args(PolicyName)}

DELAY_BINS = (1, 6, 16, 31, 61, 121)
"""The least delay, in whole minutes, of each bar of a histogram."""

SHORT_HOLD_MINUTES = 5
"""A shorter hold is lost in the window within which a flight may take off."""

PlanningPath = Literal["replan", "daemon"]


class Setup(Struct, frozen=True, kw_only=True):
    """How a day is replayed."""

    policy: Policy = field(default_factory=Policy)
    disturbances: Disturbances = field(default_factory=Disturbances, name="trouble")
    lead_minutes: int = 300
    """How long before its departure a flight plan is released."""
    hindsight_seconds: float = 30.0
    """The time limit of the whole-day solve; 0 leaves it out."""
    path: PlanningPath = "replan"
    """Each minute: one `replan`, or `revise` and then `improve` as a daemon on the wall clock does."""
    minute_seconds: float = 60.0
    """The most time that the daemon's path may spend on one minute."""


class Account(Struct, frozen=True, kw_only=True):
    """What became of the input. Each record is a flight, an amendment to one, or skipped."""

    flights: int
    amendments: int
    skipped: int
    skipped_by_kind: dict[str, int]
    storms: int
    storms_skipped: int
    weather_shifted_days: int
    """Unless 0, the weather is that of another day."""
    synthetic_sectors: bool
    notes: tuple[str, ...] = ()
    """What a reader of the results should know, in sentences."""


class Spread(Struct, frozen=True, kw_only=True):
    """A set of figures in brief. All are 0 for an empty set."""

    count: int = 0
    mean: float = 0.0
    deviation: float = 0.0
    least: float = 0.0
    median: float = 0.0
    p90: float = 0.0
    p99: float = 0.0
    most: float = 0.0


class Score(Struct, frozen=True, kw_only=True):
    """What was flown under one policy."""

    flown: int
    held: int
    rerouted: int
    cancelled: int
    """On the plan's advice, with the legs that this stranded."""
    withdrawn: int
    """By their airlines, the same under every policy and at no cost."""
    ground_delay_minutes: float
    air_delay_minutes: float
    """Longer routes, and time to be lost along the way."""
    cost: float
    """Of delay, speeding up and cancelling."""
    overload: int
    """Aircraft over capacity, summed over each sector's periods and each airport's quarter hours."""
    sector_overload: int
    airport_overload: int
    overloaded_resources: int
    total_cost: float
    """`cost` with the price of overload."""
    delay_minutes: Spread
    """Ground and air together, over the flights that have any."""
    delay_histogram: tuple[int, ...]
    """Those flights, by DELAY_BINS."""
    knock_on_minutes: float = 0.0
    """The part of the ground delay spent waiting for aircraft that instructions made late."""
    stranded: int = 0
    """Legs that were not advised to cancel, but whose aircraft a cancelled leg left elsewhere."""
    told_in_air: int = 0
    """Flights that followed a route, level or pace that they were given after take-off."""


class Stability(Struct, frozen=True, kw_only=True):
    """How a rolling planner treated the flights, and how quickly."""

    revisions_per_held_flight: float
    """Hold messages, the first and any release included, per flight that was ever held."""
    changes_in_freeze: int
    """EDCTs changed inside the freeze, unasked by the flight."""
    reroutes_in_freeze: int
    notice_minutes: Spread
    """From each new EDCT to the earlier of it and the time that it replaces."""
    latency_seconds: Spread
    """From a minute's messages to their revision."""
    gap: Spread
    """Over the minutes that have delay, and a bound on it."""
    refused: int
    """Messages. A refused flight flies as filed."""
    failures: int
    """Revisions in which the optimiser failed. A separate daemon counts its own."""
    sector_holds: int = 0
    """Flights that left with a hold whose cause is a sector."""
    short_sector_hold_share: float | None = None
    """The share of those holds that are under SHORT_HOLD_MINUTES. None if there are none."""


class Minute(Struct, frozen=True, kw_only=True):
    """A rolling planner's own view, once it has answered one minute of the feed."""

    time: datetime
    events: int
    revised: int
    latency_seconds: float
    flights: int
    held: int
    cost: float
    gap: float | None
    overload: int


class FlightOutcome(Struct, frozen=True, kw_only=True):
    id: str
    callsign: str
    origin: str
    destination: str
    scheduled: datetime
    takeoff: datetime | None
    """None if it never left, or was first seen in the air."""
    status: str
    """That of its last hold message, or `withdrawn`, `stranded` or `late_aircraft`."""
    ground_delay_minutes: float = 0.0
    air_delay_minutes: float = 0.0
    rerouted: bool = False
    cost: float = 0.0
    revisions: int = 0
    reason: str = ""
    knock_on_minutes: float = 0.0


class Share(Struct, frozen=True, kw_only=True):
    """The delay borne by one airline, or by the departures of one airport."""

    name: str
    flights: int
    delayed: int
    cancelled: int
    delay_minutes: float
    mean_delay_minutes: float


class Outcome(Struct, frozen=True, kw_only=True):
    """One policy's day."""

    score: Score
    airlines: tuple[Share, ...]
    airports: tuple[Share, ...]
    flights: tuple[FlightOutcome, ...]
    """Those that were ever given an instruction, or that paid for another's."""
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    """Of this process, so without those of a separate daemon."""
    stability: Stability | None = field(default=None, name="conduct")
    timeline: tuple[Minute, ...] = ()
    bound: float | None = None
    """Hindsight only: no plan over its routes has a lower `total_cost`."""


class Series(Struct, frozen=True, kw_only=True):
    """Load against capacity, slot by slot. The load under no control is the demand."""

    start: datetime
    slot_minutes: int
    capacity: tuple[int | None, ...]
    """None where there is no limit."""
    load: dict[PolicyName, tuple[int, ...]]


class HotSpot(Struct, frozen=True, kw_only=True):
    """A sector or an airport's rate that is overloaded under some policy."""

    resource: str
    kind: Literal["sector", "airport"]
    lat: float
    lon: float
    overload: dict[PolicyName, int]
    peak: dict[PolicyName, int]
    layer: str = ""
    outline: tuple[tuple[tuple[float, float], ...], ...] = ()
    """A sector's outer rings, simplified, as (longitude, latitude)."""
    series: Series | None = None
    """For the worst few of each kind."""


class Evaluation(Struct, frozen=True, kw_only=True):
    """One day, one seed and one set of settings, under each policy."""

    format: str = FORMAT
    name: str
    start: datetime
    end: datetime
    setup: Setup
    account: Account
    outcomes: dict[PolicyName, Outcome]
    hot_spots: tuple[HotSpot, ...]
    """Those that groundhold left worst first, and then the worst under any policy."""
    storms: tuple[Storm, ...]
    skipped: tuple[Skipped, ...]
    """Records of flights, then of weather."""

    @property
    def scores(self) -> dict[PolicyName, Score]:
        return {name: outcome.score for name, outcome in self.outcomes.items()}


class RunSummary(Struct, frozen=True, kw_only=True):
    """One run of a sweep. Its whole Evaluation is in `runs/NAME/evaluation.json`."""

    name: str
    day: str
    seed: int
    variant: str
    """The varied settings, as `name=value`; empty if none is varied."""
    account: Account
    scores: dict[PolicyName, Score]
    saving: float | None


class Comparison(Struct, frozen=True, kw_only=True):
    """The runs of one variant, over days and seeds."""

    variant: str
    figures: dict[PolicyName, dict[str, Spread]]
    """By the name of the Score's field."""
    saving: Spread


class Sweep(Struct, frozen=True, kw_only=True):
    runs: tuple[RunSummary, ...]
    comparisons: tuple[Comparison, ...]


def saving(scores: Mapping[PolicyName, Score]) -> float | None:
    """The share of first come's cost that groundhold saves; None if that cost is 0."""
    baseline = scores["first_come"].cost
    return 1 - scores["groundhold"].cost / baseline if baseline else None
