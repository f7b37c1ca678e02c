"""The expected load of each cell under timing error, and what its expected overload costs.

The price is a convex function of the mean load alone. It is exact for a load that is spread evenly about its
mean, with the variance that the resource's traffic has when it is full.
"""

import math

import numpy as np

from solver.arrays import Flags, Floats, Ints, Longs, Model, Risk, Scratch, int64
from solver.layout import BLOCK_BITS, END_CELL, FIRST_CELL, FORCED, TOTAL
from solver.problem import NO_LIMIT
from solver.runtime.jit import lean_kernel, lean_step
from solver.subproblem.choice import write_nominal
from solver.subproblem.exposure import exposures_of, set_limit, share_of, spread_of

USUAL_DISPERSION = 0.5
"""Variance over mean, for a resource that no flight would use."""
BUSY_SHARE = 0.5
"""Of its capacity. A cell with less load than this says little of its variance when it is full."""


class RiskGrid:
    """Owns the arrays by cell that only a hedge needs. Without a hedge it has no cells."""

    def __init__(self, size: int, price: float) -> None:
        blocks = np.zeros((size >> BLOCK_BITS) + 2, np.bool_)
        self.capacity: Ints = np.full(size, NO_LIMIT, np.int32)
        self.arrays = Risk(
            mean=np.zeros(size),
            variance=np.zeros(size),
            fixed_mean=np.zeros(size),
            onset=np.full(size, float(NO_LIMIT)),
            slope=np.ones(size),
            marginal=np.zeros(size),
            marginal_blocks=blocks,
            changed_blocks=blocks.copy(),
            total=np.zeros(2),
            price=float(price),
        )
        self.price: Floats = np.zeros(size)
        """The master's, for one more expected aircraft."""
        self.priced_blocks: Flags = blocks.copy()
        self.priced_cells: Longs = np.zeros(0, np.int64)
        self._expected: Floats = np.zeros(len(blocks))
        """By block: its expected overload when that was last worked out."""
        self._dispersion: Floats = np.full(size, USUAL_DISPERSION)

    @property
    def cost(self) -> float:
        return max(0.0, float(self.arrays.total[TOTAL]))

    @property
    def forced_cost(self) -> float:
        """What fixed flights would cause by themselves."""
        return max(0.0, float(self.arrays.total[FORCED]))

    def rent(self) -> float:
        """What the bound takes off for the master's prices: the penalties' conjugates, less fixed loads."""
        cells, risk = self.priced_cells, self.arrays
        prices = self.price[cells]
        return float(prices @ (risk.onset[cells] - risk.fixed_mean[cells] + 0.5 * prices / risk.slope[cells]))

    def expected_overload(self) -> float:
        """From each cell's own mean and variance, so it is nearer the truth than `cost` over the price."""
        _review_blocks(self.arrays, self.capacity, self._expected)
        return float(self._expected.sum())

    def over_capacity(self, least: float) -> Longs:
        """The cells that have a marginal price, and a mean load at least so far over their capacity."""
        blocks = np.flatnonzero(self.arrays.marginal_blocks)
        cells = np.empty(len(blocks) << BLOCK_BITS, np.int64)
        return cells[: _find_over(self.arrays, self.capacity, blocks, float(least), cells)]

    def write_prices(self, cells: Longs, prices: Floats) -> None:
        is_kept = (prices > 0) & (self.capacity[cells] < NO_LIMIT)
        old, new = self.priced_cells, cells[is_kept]
        self.price[old], self.priced_blocks[old >> BLOCK_BITS] = 0.0, False
        self.price[new] = np.minimum(prices[is_kept], self.arrays.price)
        self.priced_blocks[new >> BLOCK_BITS], self.priced_cells = True, new

    def limit(self, cells: Longs, capacity: Ints) -> None:
        if len(self.capacity):
            _limit(self.arrays, cells, capacity, self.capacity, self._dispersion)

    def gauge(self, model: Model, flights: Longs, first_cells: Longs, scratch: Scratch) -> None:
        """Measure each resource's variance over mean, with these flights flying unimpeded."""
        mean, variance = np.zeros((2, len(first_cells) - 1))
        _add_unimpeded(model, flights, first_cells, mean, variance, scratch)
        ratios = np.divide(variance, mean, out=np.full(len(mean), USUAL_DISPERSION), where=mean > 0)
        _disperse(self.arrays, first_cells, ratios, self.capacity, self._dispersion)

    def gauge_busy_cells(self) -> None:
        """Give each busy cell the variance of its own traffic, which shrinks as that traffic takes off."""
        _gauge_busy(self.arrays, self.capacity, self._dispersion)


@lean_step
def _shape(risk: Risk, cell: int, capacity: float, dispersion: float) -> None:
    # An even spread reaches so far either side of its mean. An empty cell must cost nothing.
    reach = min(math.sqrt(3 * dispersion * capacity), capacity)
    onset = capacity - reach if capacity < NO_LIMIT else capacity
    set_limit(risk, cell, onset, risk.price / max(2 * reach, 0.5))


@lean_kernel
def _limit(risk: Risk, cells: Longs, limits: Ints, capacity: Ints, dispersion: Floats) -> None:
    for index, cell in enumerate(cells):
        if capacity[cell] != limits[index]:
            capacity[cell] = limits[index]
            _shape(risk, cell, float(capacity[cell]), dispersion[cell])


@lean_kernel
def _disperse(risk: Risk, first_cells: Longs, ratios: Floats, capacity: Ints, dispersion: Floats) -> None:
    for resource, ratio in enumerate(ratios):
        for cell in range(first_cells[resource], first_cells[resource + 1]):
            dispersion[cell] = ratio
            if capacity[cell] < NO_LIMIT:
                _shape(risk, cell, float(capacity[cell]), ratio)


@lean_kernel
def _gauge_busy(risk: Risk, capacity: Ints, dispersion: Floats) -> None:
    for cell in range(len(capacity)):
        if risk.mean[cell] > BUSY_SHARE * capacity[cell] + 0.01:
            dispersion[cell] = max(risk.variance[cell], 0.0) / risk.mean[cell]
            _shape(risk, cell, float(capacity[cell]), dispersion[cell])


@lean_kernel
def _add_unimpeded(
    model: Model, flights: Longs, first_cells: Longs, mean: Floats, variance: Floats, scratch: Scratch
) -> None:
    """Add to each resource's totals."""
    for flight in flights:
        write_nominal(model, flight, int64(0), scratch.trial)
        for index in range(exposures_of(model, flight, scratch.trial, scratch.exposures)):
            exposure, resource, end = scratch.exposures[index], 0, len(mean)
            while end - resource > 1:
                middle = (resource + end) >> 1
                is_past = first_cells[middle] > exposure[FIRST_CELL]
                resource, end = resource if is_past else middle, middle if is_past else end
            shares = scatter = 0.0
            spread = spread_of(model, exposure)
            for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
                share = share_of(spread, cell)
                shares, scatter = shares + share, scatter + share * (1 - share)
            mean[resource] += shares
            variance[resource] += scatter


@lean_kernel
def _find_over(risk: Risk, capacity: Ints, blocks: Longs, least: float, cells: Longs) -> int:
    count = 0
    for block in blocks:
        for cell in range(block << BLOCK_BITS, min(len(capacity), (block + 1) << BLOCK_BITS)):
            if risk.marginal[cell] > 0 and risk.mean[cell] - capacity[cell] >= least:
                cells[count], count = cell, count + 1
    return count


@lean_kernel
def _review_blocks(risk: Risk, capacity: Ints, expected: Floats) -> None:
    """Work out the expected overload of each changed block, and whether it still has a marginal price.

    That sums the chance of k aircraft or more over each k above the capacity, by the normal approximation.
    """
    for block in range(len(expected)):
        if risk.changed_blocks[block]:
            total, is_priced = 0.0, False
            for cell in range(block << BLOCK_BITS, min(len(capacity), (block + 1) << BLOCK_BITS)):
                room, spread = capacity[cell] + 0.5 - risk.mean[cell], 2 * max(risk.variance[cell], 1e-9)
                while room <= 0 or room * room < 8 * spread:
                    total += 0.5 * math.erfc(room / math.sqrt(spread))
                    room += 1
                is_priced |= risk.marginal[cell] > 0
            expected[block], risk.marginal_blocks[block], risk.changed_blocks[block] = total, is_priced, False
