import pytest
import shapely
from msgspec.structs import replace

from planner.airspace.sectors import Sector, Sectors
from planner.weather.sky import Sky
from tests.planner.skies import NOON_PERIOD, after, storm

LOW, HIGH = 0, 1
ALL_OF_IT, WEST_HALF, MIDDLE_HALF = (-1, -1, 5, 2), (-1, -1, 2, 2), (1, -1, 3, 2)
OVER_ATLANTA = (-85, 33, -84, 34)


@pytest.fixture
def sky(world, monkeypatch):
    box = shapely.box(0, 0, 4, 1)
    sectors = Sectors([Sector("LOW", box, 10_000, 24_000), Sector("HIGH", box, 24_000, 36_000)])
    monkeypatch.setattr("planner.weather.sky.BLOCKED_SHARE", 1)
    return Sky(sectors, world.navdata)


def shares(sky, sector=LOW):
    return [
        (a - NOON_PERIOD, b - NOON_PERIOD, round(left, 1), id) for a, b, left, id in sky.sector_share(sector)
    ]


def test_a_sector_loses_the_share_that_is_covered_while_the_storm_is_valid(sky):
    change = sky.put(storm(WEST_HALF, "reduce", 10, 70))
    assert shares(sky) == [(10, 70, 0.5, "storm")]
    assert (change.sectors, change.from_period, change.to_period) == (
        {0, 1},
        NOON_PERIOD + 10,
        NOON_PERIOD + 70,
    )


def test_by_default_a_sector_under_a_storm_keeps_three_fifths(world):
    sky = Sky(world.sectors, world.navdata)
    sky.put(storm((-110, 30, -80, 45), "reduce"))
    assert shares(sky, int(world.sectors.locate(38, -95, 30_000))) == [(0, 240, 0.6, "storm")]


def test_a_storm_that_is_cut_short_is_looked_for_where_it_was_and_one_that_lasts_longer_anew(sky):
    first = replace(storm(WEST_HALF, "avoid", 0, 120), series="hourly")
    sky.put(first)
    cut_short = sky.put(replace(storm(MIDDLE_HALF, "avoid", 60, 180), id="next", series="hourly"))
    ends = [cell.end for cell in cut_short.areas if cell.storm is first]
    assert ends == [first.valid_to.timestamp()]
    assert first.valid_to.timestamp() in [cell.end for cell in sky.remove("next").areas]


def test_an_avoid_storm_leaves_capacity_alone(sky):
    assert sky.put(storm(ALL_OF_IT, "avoid")).sectors == set()
    assert shares(sky) == []


def test_only_the_part_of_a_sector_below_the_tops_is_lost(sky):
    sky.put(storm(ALL_OF_IT, "reduce", top_ft=30_000))
    assert (shares(sky, LOW)[0][2], shares(sky, HIGH)[0][2]) == (0, 0.5)
    assert sky.put(storm(ALL_OF_IT, "reduce", top_ft=20_000)).sectors == {LOW, HIGH}
    assert shares(sky, HIGH) == []


def test_air_under_two_storms_is_lost_once(sky):
    sky.put(storm((-1, -1, 2.4, 2), "reduce", 0, 60, id="large"))
    sky.put(storm((1.2, -1, 3.2, 2), "reduce", 30, 90, id="small"))
    assert shares(sky) == [(0, 30, 0.4, "large"), (30, 60, 0.2, "large"), (60, 90, 0.5, "small")]


def test_a_hole_in_a_storm_is_clear(sky):
    sky.put(storm(shapely.box(-2, -2, 6, 3).difference(shapely.box(*MIDDLE_HALF)), "reduce"))
    assert shares(sky)[0][2] == 0.5


def test_a_moving_storm_covers_more_each_quarter_hour(sky):
    sky.put(storm((-5, -1, 0, 2), "reduce", 0, 60, moving_from_deg=270, moving_kt=192))
    assert [span[:3] for span in shares(sky)] == [(0, 15, 0.9), (15, 30, 0.7), (30, 45, 0.5), (45, 60, 0.3)]


def test_a_storm_valid_for_years_moves_for_six_hours_and_then_stands(sky):
    sky.put(storm((-5, -1, 0, 2), "reduce", 0, 10**7, moving_from_deg=270, moving_kt=20))
    assert shares(sky)[-1] == (360, 10**7, 0.5, "storm")


@pytest.mark.parametrize("order", [1, -1])
def test_the_next_issue_ends_the_last_whichever_arrives_first(sky, order):
    first = storm(ALL_OF_IT, "reduce", 0, 120, id="first", series="C")
    second = storm(WEST_HALF, "reduce", 60, 180, id="second", series="C")
    for each in [first, second][::order]:
        sky.put(each)
    assert shares(sky) == [(0, 60, 0, "first"), (60, 180, 0.5, "second")]
    assert sky.remove("second").sectors == {LOW, HIGH}
    assert shares(sky) == [(0, 120, 0, "first")]


def test_an_issue_with_no_storms_ends_its_own_series_for_good(sky):
    sky.put(storm(ALL_OF_IT, "reduce", 0, 120, id="central", series="C"))
    sky.put(storm(WEST_HALF, "reduce", 0, 120, id="east", series="E"))
    assert sky.put(replace(storm(ALL_OF_IT, "reduce", 60, 61, id="none", series="C"), polygons=()))
    sky.expire(after(70))
    assert shares(sky) == [(0, 120, 0.5, "east")]


def test_expired_storms_are_forgotten(sky):
    sky.put(storm(ALL_OF_IT, "reduce", 0, 60, series="C"))
    assert not sky.expire(after(59))
    assert sky.expire(after(60))
    assert (len(sky.storms), sky.cells.cells, shares(sky)) == (0, (), [])


def test_a_repeated_storm_or_an_unknown_id_changes_nothing(sky):
    sky.put(storm(ALL_OF_IT))
    assert not sky.put(storm(ALL_OF_IT))
    assert not sky.remove("other")


def test_an_airport_is_on_instrument_rates_until_the_storm_has_moved_off(sky):
    assert sky.instrument_spans("KATL") == sky.instrument_spans("KORD") == []
    # The storm's western edge is 29 nm from the airport.
    assert sky.put(storm(OVER_ATLANTA, "reduce", moving_from_deg=270, moving_kt=30)).airports == {"KATL"}
    assert sky.instrument_spans("KATL") == [(NOON_PERIOD, NOON_PERIOD + 60, "storm")]


def test_a_storm_across_180_degrees_covers_sectors_on_both_sides(world):
    boxes = [(175, 50, 180, 51), (-180, 50, -175, 51), (0, 50, 5, 51)]
    sky = Sky(Sectors([Sector(str(box), shapely.box(*box), 0, 30_000) for box in boxes]), world.navdata)
    change = sky.put(storm(shapely.Polygon([(170, 45), (-170, 45), (-170, 55), (170, 55)]), "reduce"))
    assert change.sectors == {0, 1}
    assert shares(sky, 0) == shares(sky, 1) == [(0, 240, 0.6, "storm")]


def forecast(id="tcf", shape=ALL_OF_IT, coverage=0.3, issued=-240):
    return storm(shape, "reduce", 60, 180, id, coverage=coverage, series="TCF", issued=after(issued))


def test_a_forecast_lowers_a_sector_by_its_coverage_and_leaves_airports_alone(world):
    sky = Sky(world.sectors, world.navdata)
    sky.put(forecast(shape=(-110, 30, -80, 45)))
    assert shares(sky, int(world.sectors.locate(38, -95, 30_000))) == [(60, 180, 0.7, "tcf")]
    assert sky.instrument_spans("KATL") == []


def test_a_forecast_gives_way_for_the_hour_of_each_issue_of_sigmets(sky):
    sky.put(forecast())
    change = sky.put(storm(OVER_ATLANTA, "reduce", 55, 175, "first", series="SIGMET-E"))
    assert LOW in change.sectors
    assert shares(sky) == [(115, 180, 0.7, "tcf")]
    sky.put(storm(OVER_ATLANTA, "reduce", 125, 245, "second", series="SIGMET-E"))
    assert shares(sky) == []
    sky.remove("second")
    assert shares(sky) == [(115, 180, 0.7, "tcf")]


@pytest.mark.parametrize("order", [1, -1])
def test_only_the_latest_issue_of_a_forecast_counts(sky, order):
    for each in [forecast("old", coverage=0.8), forecast("new", coverage=0.2, issued=-120)][::order]:
        sky.put(each)
    assert shares(sky) == [(60, 180, 0.8, "new")]
