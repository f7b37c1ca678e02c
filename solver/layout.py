"""What the numbers in the kernels' arrays mean.

A *cell* is one slot of one resource. Cells are numbered so that a resource's slots follow each other, and
every per-cell array is flat. A *choice* is a row of int16: the route (or CANCEL), the hold, then the
periods spent on each leg, padded with zeros. A *chain* is a run of movable flights that turns join. Every
movable flight is in just one, if only by itself.
"""

import numpy as np

ROUTE, HOLD, FIRST_LEG = 0, 1, 2
CANCEL = -1

NOBODY = -1
NEVER = 2**50
"""The period in which a cancelled flight takes off and lands."""

EMPTY, WAITING, PLACED, FIXED = 0, 1, 2, 3
"""A flight's status. PLACED and FIXED flights have a choice, and are counted in the plan's room."""

TOTAL, FORCED = 0, 1
"""The two counts of overload: all of the plan's, and the part that fixed flights cause by themselves."""

EPSILON = 1e-9
"""A saving smaller than this is rounding."""

BLOCK_BITS = 4
"""Coarse maps of the cells, which fit in the processor's cache, have one flag for 2**BLOCK_BITS cells."""

FIRST_OFFSET, OFFSETS, ZERO_CHANCE = 0, 1, 2
"""A *blur* is the distribution of a timing error: its earliest offset in periods, the number of offsets,
then from ZERO_CHANCE on the chance of being at one of the first 0, 1, 2... of them."""

GRAIN = 2.0**-16
"""Chances are multiples of this, so that adding a flight and taking it out again leaves no rounding."""

FIRST_CELL, END_CELL, EDGE, LENGTH, STRIDE, BLUR = range(6)
"""An exposure's run of cells. Its share of the first is the chance of the LENGTH offsets before EDGE in its
BLUR, and EDGE moves on by STRIDE with each cell."""

TYPICAL_HALF_SHARE = 0.3
"""A flight that joins a cell pays about the marginal price at this much above the mean load."""

FLIGHT = np.dtype(
    [
        ("departure", "i8"),
        ("not_before", "i8"),  # for take-off, after a fixed inbound flight
        ("land_by", "i8"),  # for a fixed onward flight
        ("weight", "f8"),
        ("cancel", "f8"),  # weighted; infinite where forbidden
        ("penalty", "f8"),  # for breaking the promise
        ("min_hold", "i4"),
        ("max_hold", "i4"),
        ("min_hold_limit", "i4"),  # how far notice may raise min_hold
        ("first_link", "i4"),  # links: take-off resources, landing resources, then routes
        ("inbound", "i4"),  # its neighbours in its chain, or NOBODY
        ("onward", "i4"),
        ("turn", "i2"),  # periods, before its own take-off
        ("takeoffs", "i2"),
        ("landings", "i2"),
        ("routes", "i2"),
        ("status", "i2"),
        ("timing", "i2"),
    ],
    align=True,
)
ROUTE_RECORD = np.dtype(
    [("cost", "f8"), ("first_leg", "i4"), ("legs", "i4"), ("first_closed", "i4"), ("closed", "i4")],
    align=True,
)
RESOURCE = np.dtype([("base", "i8"), ("window", "i8")], align=True)
"""Period t of a resource is cell `base + t // window`."""
