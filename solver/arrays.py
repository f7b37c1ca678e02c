"""The problem and a plan as the kernels see them. layout.py says what cells, choices and records are."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from solver.by_reference import by_reference
from solver.layout import FLIGHT, RESOURCE, ROUTE_RECORD

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Choices = NDArray[np.int16]
Records = NDArray[Any]
ChoiceRows = Annotated[Choices, 2]
FloatRows = Annotated[Floats, 2]
IntRows = Annotated[Ints, 2]
LongRows = Annotated[Longs, 2]
"""A kernel is compiled for its annotations. They give any dimensions past one, and the type of a record."""

int64 = cast(Callable[[Any], int], np.int64)
"""Wraps an argument of a step that is a literal or a narrower integer, or numba compiles the step again."""


@by_reference
class Model(NamedTuple):
    flights: Annotated[Records, FLIGHT]
    links: Ints
    routes: Annotated[Records, ROUTE_RECORD]
    legs: IntRows  # (legs, 4)
    closed: LongRows  # (spans, 2)
    promised: ChoiceRows  # (flights, width)
    resources: Annotated[Records, RESOURCE]
    hold_cost: Floats  # by periods held
    air: float  # per period
    speed_up: float  # per period
    overload: float
    blurs: FloatRows  # (timings * ages, width)
    ages: int  # 0 without a hedge
    age_step: int  # periods


@by_reference
class Risk(NamedTuple):
    """By cell, under a hedge. The marginal price rises from `onset` at `slope`, until it reaches `price`."""

    mean: Floats  # of the plan's load
    variance: Floats
    fixed_mean: Floats
    onset: Floats
    slope: Floats
    marginal: Floats  # about what one more aircraft would add to the total
    marginal_blocks: Flags  # some cell of the block may have a marginal price
    changed_blocks: Flags  # since their expected overload was last worked out
    total: Floats  # the price of expected overload: TOTAL and FORCED
    price: float


@by_reference
class Plan(NamedTuple):
    choices: ChoiceRows  # (flights, width)
    costs: Floats  # by flight, penalty included
    room: Ints  # by cell: capacity less load


@by_reference
class Occupancy(NamedTuple):
    """Everything that changes when a flight is placed."""

    plan: Plan
    anchors: Plan
    free: Ints  # by cell: capacity less the load of fixed flights
    loosened: Flags  # by block
    tightened: Flags  # by block
    overload: Longs  # TOTAL and FORCED
    risk: Risk


@by_reference
class Tolls(NamedTuple):
    """A cell costs `share` of its price, and `crowding` more if it has no room. A chance of being in
    it costs that much of its `risk`."""

    price: Floats
    priced_blocks: Flags
    room: Ints
    share: float
    crowding: float
    risk: Floats
    risk_blocks: Flags


class Ends(NamedTuple):
    """What a flight's times cost the rest of its chain, over the least that it could. Empty is nothing."""

    earliest: int  # take-off
    hurry: Floats  # by hold: for the flights before it to be in time; it never rises
    knock_on: Floats  # by periods landed after `on_time`; the last is for any later landing, or for none
    on_time: int


@by_reference
class Quotes(NamedTuple):
    """What pricing finds, by flight. In a chain, values add up to its least, and savings are all its own."""

    values: Floats  # the least cost with prices
    savings: Floats  # how far that is under the reference choice's; 0 if the reference is the cheapest
    choices: ChoiceRows  # (flights, width); written only where there is a saving


@by_reference
class Pricing(NamedTuple):
    """A request to quote some flights. The answers go into the last two fields."""

    model: Model
    tolls: Tolls
    reference: ChoiceRows  # by flight: the choice to beat
    flights: Longs
    quotes: Quotes
    repriced: Flags  # follows `flights`: its reference was not free, so its shortest path was sought


@by_reference
class Scratch(NamedTuple):
    """One thread's working space, large enough for any flight."""

    labels: Floats  # a row of delays for each leg
    toll_sums: Floats  # running sums along one leg
    reach: LongRows  # (legs + 1, 2): the live part of each row of labels
    spans: LongRows  # (spans, 2): runs of cells, from and to
    other_spans: LongRows
    exposures: LongRows  # (spans, 6)
    choice: Choices
    trial: Choices


@by_reference
class Chain(NamedTuple):
    """One thread's working space for a chain, by member."""

    members: Longs
    values: Floats
    choices: ChoiceRows
    former: ChoiceRows
    knock_on: FloatRows  # (members + 1, periods): as in Ends, for the member before
    floors: Floats  # the least tolled cost of this member and those after it
