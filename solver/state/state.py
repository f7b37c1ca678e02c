"""The problem as it stands, with its plan and prices, and the edits that keep all three consistent."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from solver.arrays import Chain, Floats, Longs, Model, Occupancy, Plan, Pricing, Scratch, Tolls
from solver.layout import (
    EMPTY,
    FIXED,
    FORCED,
    NOBODY,
    PLACED,
    RESOURCE,
    TOTAL,
    WAITING,
)
from solver.problem import NOMINAL, Choice, Costs, Flight, Hedge, ProblemError, Resource, Turn
from solver.runtime.threads import Extent, ThreadPool
from solver.state.blurs import AGES, age_step, blur_table, reach_of
from solver.state.flight_table import FlightTable
from solver.state.grid import Grid, check_resource
from solver.state.packing import MAX_COST, MAX_PERIODS, MAX_TIME, MAX_TIMINGS, pack, write_choice
from solver.state.turns import Turns, align_anchors, find_unflyable
from solver.subproblem.chain_path import quote_chains
from solver.subproblem.hedging import find_burdened
from solver.subproblem.placement import assess, improve, place_as_chosen, recost, unplace

_MAX_EXPONENT = 10
_STRIDE = 4 * MAX_TIME
"""With resources this many cells apart, every slot of every resource has a cell number of its own."""
_CHAINS_PER_THREAD = 256
_HEADROOM = 0.25
"""When the cells are laid out again, this share more time is added, so that it is seldom needed."""


class State:
    """Owns the resources, flight table, turns and grid. Each edit marks the values that it makes stale."""

    def __init__(
        self, resources: Sequence[Resource], costs: Costs, period_minutes: float, pool: ThreadPool
    ) -> None:
        if not all(0 <= cost <= MAX_COST for cost in costs) or not 0 < costs.ground_exponent <= _MAX_EXPONENT:
            raise ProblemError(
                f"costs must lie in 0 to {MAX_COST:g}, and the exponent above 0 and up to {_MAX_EXPONENT}"
            )
        if not 0 < period_minutes <= MAX_PERIODS:
            raise ProblemError(f"the period must be above 0 and at most {MAX_PERIODS} minutes")
        for resource in resources:
            check_resource(resource)
        self.resources, self.costs, self.period_minutes = list(resources), costs, period_minutes
        self.pool = pool
        self._hold_cost = (
            costs.ground * (np.arange(MAX_PERIODS + 1.0) * period_minutes) ** costs.ground_exponent
        )
        self._windows = np.array([resource.window for resource in resources], np.int64)
        self.table, self.turns = FlightTable(), Turns()
        self.grid = Grid([], 0, 1, None)
        self._laid_out = False
        self.hedge: Hedge | None = None
        self._blurs, self._reach = blur_table(None, period_minutes), 0
        self._ungauged = 0
        """Flights put since each resource's variance was measured."""
        self.now: int | None = None
        self._gauged_at: int | None = None
        self._overload: Longs = np.zeros(2, np.int64)
        self.edits = 0
        """Counts edits, so that work on an older problem is known for what it is."""

    @property
    def model(self) -> Model:
        table, costs = self.table, self.costs
        return Model(
            flights=table.flights,
            links=table.links,
            routes=table.routes,
            legs=table.legs,
            closed=table.closed,
            promised=table.promised,
            resources=self.grid.resources,
            hold_cost=self._hold_cost,
            air=float(costs.air * self.period_minutes),
            speed_up=float(costs.speed_up * self.period_minutes),
            overload=float(costs.overload),
            blurs=self._blurs,
            ages=0 if self.hedge is None else AGES,
            age_step=age_step(self.period_minutes),
        )

    @property
    def plan(self) -> Plan:
        return Plan(self.table.choices, self.table.costs, self.grid.room)

    @property
    def anchors(self) -> Plan:
        return Plan(self.table.anchors, self.table.anchor_costs, self.grid.anchor_room)

    @property
    def scratch(self) -> Scratch:
        return self.pool.scratch

    @property
    def chain(self) -> Chain:
        return self.pool.chains[0]

    @property
    def occupancy(self) -> Occupancy:
        grid, plans = self.grid, (self.plan, self.anchors)
        return Occupancy(*plans, grid.free, grid.loosened, grid.tightened, self._overload, grid.risk.arrays)

    @property
    def prices(self) -> Tolls:
        grid = self.grid
        return Tolls(
            grid.price, grid.priced_blocks, grid.room, 1.0, 0.0, grid.risk.price, grid.risk.priced_blocks
        )

    @property
    def crowding(self) -> Tolls:
        """The true cost of using a cell, given the plan's other flights."""
        grid, risk = self.grid, self.grid.risk.arrays
        return Tolls(
            grid.price,
            grid.priced_blocks,
            grid.room,
            0.0,
            float(self.costs.overload),
            risk.marginal,
            risk.marginal_blocks,
        )

    @property
    def overload(self) -> int:
        return int(self._overload[TOTAL])

    @property
    def has_movable_overload(self) -> bool:
        return bool(self._overload[TOTAL] > self._overload[FORCED])

    @property
    def cost(self) -> float:
        return float(self.table.costs.sum()) + self.costs.overload * self.overload + self.grid.risk.cost

    @property
    def sunk_cost(self) -> float:
        """The price of the overload that fixed flights cause by themselves."""
        return float(self.costs.overload * self._overload[FORCED])

    @property
    def unavoidable_cost(self) -> float:
        """That, and the price of the overload that they are expected to cause."""
        return self.sunk_cost + self.grid.risk.forced_cost

    def unit_cost(self) -> float:
        """A typical small difference in cost: the least delay to an average flight. It scales the steps."""
        flights, model = self.table.flights, self.model
        weights = flights["weight"][flights["status"] == PLACED]
        delay = model.hold_cost[1] or model.air or 1.0
        return float(delay * (weights.mean() if weights.any() else 1.0))

    def lagrangian(self) -> float:
        """The lower bound that the present prices prove."""
        return float(self.table.values.sum()) - self.grid.rent() + self.sunk_cost

    def burdened(self, rows: Longs, least: float = 0.0) -> Longs:
        """Those of these placed flights that `find_burdened` finds."""
        found = np.zeros(len(rows), np.bool_)
        find_burdened(self.model, self.plan, self.crowding, rows, float(least), found, self.scratch)
        return rows[found]

    def set_hedge(self, hedge: Hedge | None) -> None:
        was_hedged, self._blurs = self.hedge is not None, blur_table(hedge, self.period_minutes)
        self.hedge, self._reach, self.edits = hedge, reach_of(self._blurs), self.edits + 1
        self.table.stale |= self.table.flights["status"] != EMPTY
        if self._laid_out and self.table.rows:
            self._cover(self.grid.end, self.grid.start, anew=True)
            self.grid.tightened[:] = True
            self.grid.loosened[:] |= was_hedged
        else:
            self._lay_out(self._new_grid([], 0, 1))
            self._laid_out = False

    def gauge_risk(self) -> None:
        """Measure the variance of each resource's load anew, once half of the flights are new to it.

        Whenever the clock has moved, busy cells are then measured one by one.
        """
        if self.hedge is not None and 2 * self._ungauged > len(self.table.rows) and self.resources:
            live = np.flatnonzero(self.table.flights["status"] != EMPTY)
            self.grid.risk.gauge(self.model, live, self.grid.first_cells, self.scratch)
            self._ungauged, self._gauged_at, self.edits = 0, None, self.edits + 1
        if self.hedge is not None and self._gauged_at != self.now:
            self.grid.risk.gauge_busy_cells()
            self._gauged_at, self.edits = self.now, self.edits + 1

    def cost_of(self, row: int, choice: Choice) -> float:
        """The choice's own cost."""
        write_choice(choice, self.scratch.trial)
        return assess(self.model, row, self.scratch.trial, self.scratch.spans)[0]

    def slots_of(self, row: int, choice: Choice) -> list[tuple[int, int]]:
        """The resources and slots that the choice uses, even outside the grid."""
        apart, scratch = np.zeros(len(self.resources), RESOURCE), self.pool.scratch
        apart["window"], apart["base"] = self._windows, np.arange(len(apart)) * _STRIDE + _STRIDE // 2
        write_choice(choice, scratch.trial)
        _, count = assess(self.model._replace(resources=apart), row, scratch.trial, scratch.spans)
        cells = (cell for first, end in scratch.spans[:count].tolist() for cell in range(first, end))
        return [(cell // _STRIDE, cell % _STRIDE - _STRIDE // 2) for cell in cells]

    def set_prices(self, cells: Longs, prices: Floats) -> None:
        """Replace all prices, which makes every movable flight's value stale."""
        self.grid.write_prices(cells, prices)
        self.table.stale[self.table.with_status(PLACED)] = True

    def set_risk_prices(self, cells: Longs, prices: Floats) -> None:
        """As `set_prices`, for expected load."""
        self.grid.risk.write_prices(cells, prices)
        self.table.stale[self.table.with_status(PLACED)] = True

    def pricing(self, rows: Longs) -> Pricing:
        table, repriced = self.table, np.zeros(len(rows), np.bool_)
        return Pricing(self.model, self.prices, table.anchors, rows, table.quotes, repriced)

    def reprice(self, price: Callable[[Pricing], None]) -> Longs:
        """Make every stale value fresh, and return the flights whose shortest paths had to be sought."""
        table, stale = self.table, np.flatnonzero(self.table.stale)
        status = table.flights["status"][stale]
        pricing, fixed = self.pricing(stale[status == PLACED]), stale[status == FIXED]
        pricing.quotes.values[fixed] = table.costs[fixed]
        if len(pricing.flights):
            price(pricing)
            if table.extent.chain > 1:
                self._reconcile(pricing)
        table.stale[stale] = False
        return pricing.flights[pricing.repriced]

    def _reconcile(self, pricing: Pricing) -> None:
        """Pricing takes each flight by itself. This turns its quotes into those of whole chains."""
        firsts = pricing.flights[self.table.flights["inbound"][pricing.flights] == NOBODY]
        threads = min(self.pool.threads, 1 + len(firsts) // _CHAINS_PER_THREAD)

        def work(thread: int, scratch: Scratch) -> None:
            quote_chains(pricing, firsts[thread::threads].copy(), self.pool.chains[thread], scratch)

        self.pool.run(work, threads)

    def improve(self, rows: Longs, *, move: bool = True) -> Floats:
        """What each placed flight in turn gains by its best move, which it makes if so asked."""
        gains = np.empty(len(rows))
        improve(self.model, self.occupancy, self.crowding, rows, gains, move, self.chain, self.scratch)
        return gains

    def unplace_disallowed(self) -> None:
        """Take out the flights whose choices an edit has ruled out, and replace such anchors."""
        table = self.table
        edited = np.flatnonzero(table.stale & (table.flights["status"] > WAITING))
        if len(edited):
            for plan in (self.plan, self.anchors):
                recost(self.model, plan, edited, np.empty(len(edited)))
            adrift = edited[np.isinf(table.anchor_costs[edited]) & np.isfinite(table.costs[edited])]
            self.unplace(np.concatenate([adrift, edited[np.isinf(table.costs[edited])]]))
            self._place(adrift, PLACED)

    def link(self, turns: Sequence[Turn]) -> None:
        self.turns.add(turns, self.table)
        self.edits += 1

    def unlink(self, onward: Iterable[str]) -> None:
        self.turns.remove(onward)
        self.edits += 1

    def couple(self) -> None:
        """Bring the chains up to date, and take out the flights whose aircraft cannot fly them as planned."""
        if not self.turns and self.table.extent.chain == 1:
            return
        table = self.table
        rows, longest = self.turns.couple(table, self.model)
        table.fit(Extent(chain=max(2, longest)))
        self.pool.fit(table.extent)
        table.stale[rows] = True
        placed = rows[table.flights["status"][rows] == PLACED]
        # Its aircraft may now be ready sooner, or be needed later.
        table.kept[placed] = True
        found = np.zeros(len(placed), np.bool_)
        find_unflyable(self.model, table.choices, placed, found)
        self.unplace(placed[found])

    def align_chains(self) -> None:
        """With every flight placed: make each chain that has a stale flight stale as a whole, and flyable."""
        table = self.table
        if table.extent.chain > 1:
            rows, sizes = table.chains(np.flatnonzero(table.stale & (table.flights["status"] == PLACED)))
            table.stale[rows] = True
            align_anchors(
                self.model, self.plan, self.anchors, rows[sizes.cumsum() - sizes], self.chain, self.scratch
            )

    def put(self, flights: Sequence[Flight], timings: Sequence[int] = ()) -> Longs:
        if len({flight.id for flight in flights}) < len(flights):
            twice = Counter(flight.id for flight in flights).most_common(1)[0][0]
            raise ProblemError(f"flight {twice!r} is listed twice")
        if len(timings) not in (0, len(flights)) or not all(0 <= each < MAX_TIMINGS for each in timings):
            raise ProblemError(f"each flight needs a class of timing, from 0 to {MAX_TIMINGS - 1}")
        packed, table = pack(flights, self._windows), self.table
        packed.flights["timing"] = timings if len(timings) else 0
        self._cover(int(packed.flights["departure"].min()), int(packed.last_period.max()))
        self._drop(
            np.array([table.rows[flight.id] for flight in flights if flight.id in table.rows], np.int64)
        )
        table.compact(self._windows)
        rows = table.add(flights, packed)
        self.edits, self._ungauged = self.edits + 1, self._ungauged + len(rows)
        self.pool.fit(table.extent)
        self.turns.note_put(flight.id for flight in flights)
        rigid = rows[packed.rigid]
        for row in rigid.tolist():
            nominal = table.flight(row).routes[0].legs[:, NOMINAL]
            write_choice(Choice(0, 0, tuple(nominal.tolist())), table.choices[row])
        self._place(rigid, FIXED)
        return rows

    def remove(self, rows: Longs) -> None:
        self.turns.note_removed([self.table.flight(row).id for row in rows.tolist()])
        self._drop(rows)

    def _drop(self, rows: Longs) -> None:
        self.unplace(rows)
        self.table.drop(rows)

    def unplace(self, rows: Longs) -> None:
        if len(rows):
            self.edits += 1
            unplace(self.model, self.occupancy, rows, self.scratch)
            self.table.stale[rows] = True

    def _place(self, rows: Longs, status: int) -> None:
        """Place waiting flights on the choices written for them in the plan."""
        if len(rows):
            self.table.anchors[rows] = self.table.choices[rows]
            place_as_chosen(self.model, self.occupancy, rows, np.full(len(rows), status), self.scratch)

    def fix(self, row: int, choice: Choice, timing: int | None = None) -> None:
        table, rows = self.table, np.array([row])
        if not choice.cancelled:
            leaves = int(table.flights["departure"][row]) + choice.hold
            self._cover(leaves, leaves + sum(choice.legs))
            table.last_period[row] = max(table.last_period[row], leaves + sum(choice.legs))
        self.unplace(rows)
        write_choice(choice, table.choices[row])
        if timing is not None:
            table.flights["timing"][row] = timing
        self._place(rows, FIXED)

    def promise(self, row: int, choice: Choice, penalty: float, *, allowed: bool) -> None:
        table = self.table
        record = table.flights[row]
        # A promise that cannot be kept is stored as a hold that no flight may take.
        write_choice(choice if allowed else Choice(0, -1, ()), table.promised[row])
        record["penalty"], table.stale[row] = penalty, True
        self.edits += 1
        if allowed and not choice.cancelled:
            record["min_hold"] = min(record["min_hold"], choice.hold)
            record["min_hold_limit"] = choice.hold
        elif record["cancel"] < np.inf:
            record["min_hold_limit"] = record["max_hold"] + 1
        if allowed and record["status"] == WAITING:
            table.choices[row], table.kept[row] = table.promised[row], True
            self._place(np.array([row]), PLACED)

    def add_resource(self, resource: Resource) -> int:
        check_resource(resource)
        if self._laid_out and not self.grid.append(resource):
            self._lay_out(self._new_grid([*self.resources, resource], self.grid.start, self.grid.end))
        self.resources.append(resource)
        self._windows = np.append(self._windows, resource.window)
        return len(self.resources) - 1

    def set_resource(self, index: int, resource: Resource) -> None:
        check_resource(resource)
        self.resources[index] = resource
        if self._laid_out:
            self._overload += self.grid.reshape(index, resource)
            if self.grid.drop_void_prices():
                self.table.stale[self.table.with_status(PLACED)] = True
        self.edits += 1

    def advance(self, now: int, notice: int) -> None:
        flights = self.table.flights
        soonest = np.minimum(now + notice - flights["departure"], flights["min_hold_limit"])
        later = (soonest > flights["min_hold"]) & (flights["status"] != EMPTY)
        flights["min_hold"][later] = soonest[later]
        self.table.stale |= later
        self.edits += bool(later.any())
        if self.now is not None and now <= self.now:
            return
        self.now, self.edits = now, self.edits + 1
        if self._laid_out:
            self._overload += self.grid.advance(now)
        if self.grid.drop_void_prices():
            could_pay = flights["departure"] + flights["min_hold"] < now + self._reach
            self.table.stale |= could_pay & (flights["status"] != EMPTY)

    def _cover(self, first: int, last: int, *, anew: bool = False) -> None:
        """Make sure that there are cells for these periods, and for any error in them."""
        is_covered = self.grid.start <= first - self._reach and last + self._reach < self.grid.end
        if self._laid_out and is_covered and not anew:
            return
        first, last = self.table.span_with(first, last)
        headroom = int(_HEADROOM * (last - first)) if self._laid_out else 0
        start, end = first - self._reach - headroom // 4, last + self._reach + 1 + headroom
        self._lay_out(self._new_grid(self.resources, start, end))

    def _new_grid(self, resources: Sequence[Resource], start: int, end: int) -> Grid:
        return Grid(resources, start, end, self.now, 0.0 if self.hedge is None else self.hedge.price)

    def _lay_out(self, grid: Grid) -> None:
        old, table = self.grid, self.table
        self.grid, self._laid_out = grid, True
        # No flight can reach a cell that is left out, so its price was part of no value.
        grid.take_prices(old)
        if self.hedge is not None:
            table.stale |= table.flights["status"] != EMPTY
            self._ungauged = len(table.rows)
        self._overload[:], self.edits = 0, self.edits + 1
        statuses = table.flights["status"].astype(np.int64)
        rows = np.flatnonzero(statuses > WAITING)
        if len(rows):
            place_as_chosen(self.model, self.occupancy, rows, statuses[rows], self.scratch)
            grid.tightened[:] = old.tightened.any()
            grid.loosened[:] = old.loosened.any()
