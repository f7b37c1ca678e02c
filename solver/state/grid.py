"""The cells: every resource's slots over the span of time that the flights need."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Flags, Floats, Ints, Longs
from solver.layout import BLOCK_BITS, RESOURCE
from solver.problem import NO_LIMIT, Firm, ProblemError, Resource, capacities
from solver.state.risk_grid import RiskGrid

MAX_CELLS = 100_000_000
MAX_WINDOW = 100_000
_SPARE_RESOURCES = 16
"""Room to add this many resources before the cells are laid out again."""


def check_resource(resource: Resource) -> None:
    if not 1 <= resource.window <= MAX_WINDOW:
        raise ProblemError(f"resource {resource.id!r}: its window must lie in 1 to {MAX_WINDOW}")
    if resource.capacity < 0 or any(capacity < 0 for _, _, capacity in resource.changes):
        raise ProblemError(f"resource {resource.id!r}: a capacity cannot be negative")


class Grid:
    """Owns every array by cell, for the periods `start <= t < end`. Slots ended by `now` have no limit."""

    def __init__(
        self, resources: Sequence[Resource], start: int, end: int, now: int | None, risk_price: float = 0.0
    ) -> None:
        """With a `risk_price` it is hedged, and its own capacities are only the firm ones."""
        self.start, self.end, self.now, self._is_hedged = start, end, now, risk_price > 0
        windows = np.array([resource.window for resource in resources], np.int64)
        lengths = (end - 1) // windows - start // windows + 1
        size = int(lengths.sum()) + _SPARE_RESOURCES * (end - start + 1)
        if size > MAX_CELLS:
            raise ProblemError(
                f"{len(resources):,} resources over {end - start:,} periods make more than "
                f"{MAX_CELLS:,} slots; use a longer period or a shorter span of time"
            )
        self.first_cells: Longs = np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])
        self.resources = np.zeros(len(resources), RESOURCE)
        self.resources["window"], self.resources["base"] = windows, self.first_cells[:-1] - start // windows

        self.capacity: Ints = np.full(size, NO_LIMIT, np.int32)
        self.risk = RiskGrid(size if self._is_hedged else 0, risk_price)
        for index, resource in enumerate(resources):
            self.capacity[self.cells(index)] = self._take_limits(index, resource)
        self.room: Ints = self.capacity.copy()
        """Capacity less the plan's load."""
        self.anchor_room: Ints = self.capacity.copy()
        """Capacity less the load of the master's anchors."""
        self.free: Ints = self.capacity.copy()
        """Capacity less the load of fixed flights."""
        self.price: Floats = np.zeros(size)
        self.priced_blocks: Flags = self._blocks()
        self.priced_cells: Longs = np.zeros(0, np.int64)
        self.loosened: Flags = self._blocks()
        """Blocks that gained room since the last repair."""
        self.tightened: Flags = self._blocks()
        """Blocks that lost room since the last repair."""

    def cells(self, resource: int) -> slice:
        return slice(int(self.first_cells[resource]), int(self.first_cells[resource + 1]))

    def locate(self, cells: Longs) -> tuple[Longs, Longs]:
        """The resource and slot of each cell."""
        resources = np.searchsorted(self.first_cells, cells, side="right") - 1
        return resources, cells - self.resources["base"][resources]

    def cells_at(self, resources: Longs, slots: Longs) -> tuple[Longs, Flags]:
        """The cell of each resource and slot, and whether the grid holds it."""
        cells = self.resources["base"][resources] + slots
        return cells, (cells >= self.first_cells[resources]) & (cells < self.first_cells[resources + 1])

    def blocks_of(self, cells: Longs) -> Flags:
        blocks = self._blocks()
        blocks[cells >> BLOCK_BITS] = True
        return blocks

    def write_prices(self, cells: Longs, prices: Floats) -> None:
        """In place of all others. A cell without a limit gets none."""
        is_kept = (prices > 0) & (self.capacity[cells] < NO_LIMIT)
        old, new = self.priced_cells, cells[is_kept]
        self.price[old], self.priced_blocks[old >> BLOCK_BITS] = 0.0, False
        self.price[new], self.priced_blocks[new >> BLOCK_BITS] = prices[is_kept], True
        self.priced_cells = new

    def take_prices(self, old: "Grid") -> None:
        """Of those of its cells that this one holds."""
        self.write_prices(*self._carry(old, old.priced_cells, old.price))
        if self._is_hedged:
            self.risk.write_prices(*self._carry(old, old.risk.priced_cells, old.risk.price))

    def drop_void_prices(self) -> bool:
        """Those of cells that have lost their limit. Returns whether there were any."""
        void = [each for each in (self, self.risk) if (each.capacity[each.priced_cells] == NO_LIMIT).any()]
        for each in void:
            each.write_prices(each.priced_cells, each.price[each.priced_cells])
        return bool(void)

    def rent(self) -> float:
        """What the bound takes off for the prices."""
        cells = self.priced_cells
        return float((self.price[cells] * np.maximum(self.free[cells], 0)).sum()) + self.risk.rent()

    def append(self, resource: Resource) -> bool:
        """Add a resource, if there are spare cells for it."""
        first, first_slot = int(self.first_cells[-1]), self.start // resource.window
        end = first + (self.end - 1) // resource.window - first_slot + 1
        if end > len(self.capacity):
            return False
        self.first_cells = np.append(self.first_cells, end)
        record = np.array([(first - first_slot, resource.window)], RESOURCE)
        self.resources = np.append(self.resources, record)
        self.reshape(len(self.resources) - 1, resource)
        return True

    def reshape(self, index: int, resource: Resource) -> tuple[int, int]:
        """Take the resource's capacities. Returns the change in overload, and in that of fixed flights."""
        cells, capacity = self.cells(index), self._take_limits(index, resource)
        changed = np.flatnonzero(capacity != self.capacity[cells])
        gain = capacity[changed] - self.capacity[cells][changed]
        changed += cells.start
        self.loosened[changed[gain > 0] >> BLOCK_BITS] = True
        self.tightened[changed[gain < 0] >> BLOCK_BITS] = True
        return self._widen(changed, gain)

    def advance(self, now: int) -> tuple[int, int]:
        """Lift the limits of the slots that end by now. Returns what `reshape` does."""
        windows, since = self.resources["window"], self.start if self.now is None else self.now
        self.now = now
        base, first, end = self.resources["base"], self.first_cells[:-1], self.first_cells[1:]
        lows, highs = np.clip(base + since // windows, first, end), np.clip(base + now // windows, first, end)
        counts = np.maximum(highs - lows, 0)
        cells = np.repeat(lows - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        self.risk.limit(cells, np.full(len(cells), NO_LIMIT, np.int32))
        return self._widen(cells, NO_LIMIT - self.capacity[cells])

    def take_loosened(self) -> Flags:
        loosened, self.loosened = self.loosened, self._blocks()
        return loosened

    def forget_tightened(self) -> None:
        self.tightened[:] = False

    def _carry(self, old: "Grid", cells: Longs, prices: Floats) -> tuple[Longs, Floats]:
        """Those of another grid's cells that this one holds, as its own, and their prices."""
        resources, slots = old.locate(cells)
        known = resources < len(self.resources)
        own, kept = self.cells_at(resources[known], slots[known])
        return own[kept], prices[cells[known][kept]]

    def _widen(self, cells: Longs, gain: Ints) -> tuple[int, int]:
        def excess(room: Ints) -> int:
            return -int(np.minimum(room[cells], 0).sum())

        before = excess(self.room), excess(self.free)
        for counts in (self.capacity, self.room, self.anchor_room, self.free):
            counts[cells] += gain
        return excess(self.room) - before[0], excess(self.free) - before[1]

    def _take_limits(self, index: int, resource: Resource) -> Ints:
        """Give the risk grid the resource's capacities, and return those that bind the planned times."""
        first_slot, end_slot = self.start // resource.window, (self.end - 1) // resource.window + 1
        slots = capacities(resource, first_slot, end_slot)
        if self.now is not None:
            slots[: max(0, self.now // resource.window - first_slot)] = NO_LIMIT
        if not self._is_hedged:
            return slots
        self.risk.limit(np.arange(len(slots)) + self.first_cells[index], slots)
        is_firm = (slots == 0) | (resource.window > 1)
        for first, end, _ in (change for change in resource.changes if isinstance(change, Firm)):
            is_firm[max(0, first - first_slot) : max(0, end - first_slot)] = True
        return np.where(is_firm, slots, NO_LIMIT).astype(np.int32)

    def _blocks(self) -> Flags:
        return np.zeros((len(self.capacity) >> BLOCK_BITS) + 2, np.bool_)
