"""The host's side of the kernels in pricing.cu and primal_dual.cu."""

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Floats, Pricing
from solver.gpu.device import Device, as_gpu_error
from solver.gpu.mirrors import Mirror, PriceMirror
from solver.relaxation.matrix import Indices, Matrix
from solver.relaxation.primal_dual import Iterate
from solver.runtime.threads import ThreadPool

MAX_BLOCKS = 4096
"""Enough to fill a large GPU. In a longer batch each block takes several flights in turn."""
SCRATCH_BYTES = 256 << 20
"""For all blocks together. Where flights have very many labels, fewer blocks run."""

_RESIDENT = ("flights", "links", "routes", "legs", "closed", "promised", "resources", "hold_cost", "blurs")


class GpuProcessor:
    """Owns one solver's mirrors. A call that raises GpuError has changed none of its arguments."""

    def __init__(self, device: Device, pool: ThreadPool) -> None:
        self._device, self._pool = device, pool
        self._model = {name: Mirror(device) for name in _RESIDENT}
        self._reference, self._prices = Mirror(device), PriceMirror(device)
        self._risk = PriceMirror(device)

    @as_gpu_error("the GPU failed in pricing")
    def price(self, pricing: Pricing) -> None:
        model, tolls, reference, flights, quotes, repriced = pricing
        assert tolls.crowding == 0, "the plan's room is not on the device"
        device, count, width = self._device, len(flights), reference.shape[1]
        # The CPU's working space is known to fit any flight.
        row_size, trace_size = len(self._pool.scratch.toll_sums), len(self._pool.scratch.labels)
        blocks = min(count, MAX_BLOCKS, 1 + SCRATCH_BYTES // (16 * row_size + 2 * trace_size))
        answers = device.empty(count), device.empty(count), device.empty(count * width, np.int16)
        device.launch(
            "price_flights",
            blocks,
            *(mirror.of(getattr(model, name)) for name, mirror in self._model.items()),
            *(self._reference.of(reference), model.blurs.shape[1], model.ages, model.age_step),
            *(self._risk.of(tolls.risk, tolls.risk_blocks), model.air, model.speed_up, width),
            *(
                self._prices.of(tolls.price, tolls.priced_blocks),
                float(tolls.share),
                device.upload(flights),
                count,
            ),
            *(device.empty(blocks * 2 * row_size), row_size),
            *(device.empty(blocks * trace_size, np.int16), trace_size),
            *answers,
        )
        known, values, choices = (answer.get() for answer in answers)
        cheaper = values < known
        repriced |= known > 0
        quotes.values[flights] = values
        quotes.savings[flights] = np.subtract(known, values, out=np.zeros(count), where=cheaper)
        quotes.choices[flights[cheaper]] = choices.reshape(count, width)[cheaper]

    @as_gpu_error("the GPU failed in the master")
    def descend(self, matrix: Matrix, iterate: Iterate, scale: Floats, ceiling: Floats, steps: int) -> None:
        """The matrix is new at every call. It is sent once, and nothing comes back until the last step."""
        device, run = self._device, self._device.for_each
        flights, columns, rows = len(matrix.groups) - 1, len(iterate.weights), len(iterate.prices)
        used = matrix.entries[: matrix.starts[-1]]
        count = matrix.risk_starts[-1]
        risk = matrix.risk_starts, matrix.risk_entries[:count], matrix.shares[:count]
        halves = _transposed(matrix.starts, used, np.ones(len(used)), rows)[:2]
        by_column = [device.upload(part) for part in (matrix.starts, used, *risk)]
        by_row = [device.upload(part) for part in (*halves, *_transposed(*risk, rows), matrix.room)]
        groups, costs = device.upload(matrix.groups), device.upload(matrix.costs)
        scales, ceilings, weights, prices = map(device.upload, (scale, ceiling, *iterate[:2]))
        reduced, first_weights, inner_weights = (device.empty(columns) for _ in range(3))
        slack, first_prices, inner_prices = (device.empty(rows) for _ in range(3))
        weight_step = device.empty(flights)

        run("choose_weight_steps", flights, *by_column, groups, scales, weight_step)
        primal = (groups, weight_step, reduced, weights, first_weights, inner_weights)
        dual = (
            *by_row,
            device.upload(matrix.give),
            scales,
            ceilings,
            reduced,
            prices,
            first_prices,
            inner_prices,
        )
        for step in range(steps):
            run("reduce_costs", columns, *by_column, costs, inner_prices if step else prices, reduced)
            run("step_weights", flights, *primal, step)
            run("step_prices", rows, *dual, step)
        run("reduce_costs", columns, *by_column, costs, prices, reduced)
        run("find_slack", rows, *by_row, weights, slack)
        answers = [answer.get() for answer in (weights, prices, reduced, slack)]
        for target, answer in zip(iterate, answers, strict=True):
            target[:] = answer


def _transposed(
    starts: Indices, entries: Indices, values: Floats, rows: int
) -> tuple[Indices, Indices, Floats]:
    """For each row, the columns or halves that touch it, in the order in which the CPU adds them up."""
    by_row = csr_array((values, entries, starts), (len(starts) - 1, rows)).tocsc()
    return by_row.indptr.astype(np.uint32), by_row.indices.astype(np.uint32), by_row.data
