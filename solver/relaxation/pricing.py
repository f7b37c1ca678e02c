"""Pricing: every flight's cheapest choice under the master's prices."""

import numpy as np

from solver.arrays import Pricing, Scratch
from solver.runtime.jit import lean_kernel
from solver.subproblem.choice import copy_choice, could_gain, full_cost
from solver.subproblem.exposure import risk_toll
from solver.subproblem.occupancy import any_flag, spans_of, toll_of
from solver.subproblem.shortest_path import cheapest
from solver.subproblem.turning import free_ends


@lean_kernel
def quote(pricing: Pricing, scratch: Scratch) -> None:
    model, tolls, reference, quotes = pricing.model, pricing.tolls, pricing.reference, pricing.quotes
    for index, flight in enumerate(pricing.flights):
        choice = reference[flight]
        known = full_cost(model, flight, choice)
        # Most flights meet no price, which the blocks show without a look at each cell.
        count = spans_of(model, flight, choice, scratch.spans)
        for span in range(count):
            if any_flag(tolls.priced_blocks, scratch.spans[span, 0], scratch.spans[span, 1]):
                known += toll_of(tolls, scratch.spans, count)
                break
        if known < np.inf:
            known += risk_toll(model, tolls, flight, choice, scratch.exposures)
        value = known
        pricing.repriced[index] |= known > 0
        if could_gain(model, flight, choice, known):
            value = cheapest(model, tolls, flight, free_ends(scratch), known, scratch)
        quotes.values[flight] = value
        quotes.savings[flight] = known - value if value < np.inf else 0.0
        if value < known:
            copy_choice(scratch.choice, quotes.choices[flight])
