import pytest

from planner.model.timing import hedge_for
from planner.policy import Policy
from planner.revisions import PERCENTILES, TimingErrors


@pytest.mark.parametrize(
    ("source", "positions", "flight_time", "ways_round", "price"),
    [
        ("learned", 40, 0.0, True, 30),
        ("learned", 40, 0.02, True, 65),
        ("learned", 40, 0.05, True, 100),
        ("learned", 39, 0.0, True, 100),
        ("learned", 40, 0.0, False, 100),
        ("set", 40, 0.0, True, 100),
    ],
)
def test_expected_overload_is_cheaper_only_where_positions_show_that_a_turn_can_mend_it(
    source, positions, flight_time, ways_round, price
):
    minutes = tuple(rank / 10 - 5 for rank in PERCENTILES)
    errors = TimingErrors(
        source=source,
        takeoff_minutes=minutes,
        edct_minutes=minutes,
        flight_time=flight_time,
        takeoffs=100,
        positions=positions,
    )
    policy = Policy(expected_overload_cost=100, ways_round=ways_round)
    assert hedge_for(errors, policy).price == pytest.approx(price)
