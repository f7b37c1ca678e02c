import pytest
from msgspec.structs import replace

from planner.events import Withdrawal
from tests.planner.rolling.desk import storm

ISSUE = replace(storm(size=5, effect="reduce", end=120), series="east")


def capacity_under_it(desk):
    """Each hour, of a sector that takes 500 and lies wholly under the storm, which leaves it 300."""
    (sector,) = desk.planner.world.sectors.locate([37.8], [-86.2], [30_000])
    return desk.planner.loads().capacity[sector, ::60].tolist()


def test_capacity_is_kept_back_for_an_hour_after_the_last_issue_ends(open_desk):
    desk = open_desk(storm_caution=0.25)
    desk.send(ISSUE)
    assert capacity_under_it(desk) == [300, 300, 450, 500]
    desk.send(Withdrawal(kind="weather", id=ISSUE.id, version=2))
    assert capacity_under_it(desk) == [500] * 4


def test_capacity_beside_a_storm_is_kept_back_only_from_its_next_issue(open_desk):
    wary, bold = open_desk(storm_caution=1), open_desk(storm_caution=0)
    for desk in (wary, bold):
        desk.send(replace(storm(effect="reduce", end=120), series="east"))
    kept_back = (bold.planner.loads().capacity - wary.planner.loads().capacity).sum(axis=0)
    assert not kept_back[:60].any() and kept_back[60:180].all() and not kept_back[180:].any()


def test_next_issue_ends_the_caution_of_the_last(open_desk):
    desk = open_desk(storm_caution=0.25)
    desk.send(ISSUE, replace(storm(lon=-110, effect="reduce", start=60, end=180, id="next"), series="east"))
    assert capacity_under_it(desk) == [300, 500, 500, 500]


@pytest.mark.parametrize(("method", "series"), [("first_come", "east"), ("optimise", None)])
def test_baseline_and_storms_that_are_not_reissued_are_taken_as_they_are(open_desk, method, series):
    desk = open_desk(method=method, storm_caution=0.25)
    desk.send(replace(ISSUE, series=series))
    assert capacity_under_it(desk) == [300, 300, 500, 500]
