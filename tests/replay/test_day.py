import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from adapters.errors import InputError
from planner.events import Position
from replay.day import flyable, join, read_day
from replay.demo import squall_line
from tests.days import at, day_of, flight, write_messages

ALOFT = Position(lat=36, lon=-86, level=350, time=at(20))

records = st.builds(
    flight,
    st.sampled_from("ABC"),
    version=st.integers(1, 3),
    origin=st.sampled_from(["KATL", "KATL", "ZZZZ"]),
    status=st.sampled_from(["filed", "departed", "landed", "cancelled"]),
    position=st.sampled_from([None, ALOFT]),
)


@given(st.lists(records, max_size=10))
def test_every_record_is_a_flight_an_amendment_or_skipped(world, records):
    account = flyable(day_of(flight("sound"), *records), world).account(world)
    assert account.flights + account.amendments + account.skipped == 1 + len(records)
    assert sum(account.skipped_by_kind.values()) == account.skipped
    assert account.amendments >= 0


def test_a_flight_on_the_ground_files_its_last_plan_and_its_archived_track_is_set_aside():
    amended = flight("A", 30, version=2)
    day = day_of(amended, flight("A"), flight("A", version=3, status="departed", position=ALOFT))
    assert day.flights == ((amended,),)
    assert [record.kind for record in day.skipped] == ["report of a flight that is flown anew"]


def test_a_day_with_nothing_to_fly_is_refused_with_the_cause(world):
    with pytest.raises(InputError, match=r"day\.csv: flight A: .*ZZZZ"):
        flyable(day_of(flight("A", origin="ZZZZ")), world)


def test_weather_of_another_day_is_pointed_out_and_a_shift_is_stated(world, tmp_path):
    flights = write_messages(tmp_path / "day.jsonl", [flight("A", 660)])
    weather = write_messages(tmp_path / "storm.json", squall_line()[:1])
    assert "--shift-weather" in read_day(flights, weather).notes[0]
    account = read_day(flights, weather, shift_weather=True).account(world)
    assert account.weather_shifted_days == 10_536
    assert any("moved by +10,536 days" in note for note in account.notes)


def test_joined_days_keep_each_copy_of_shifted_weather_and_each_flight_once():
    storm = squall_line()[0]
    first = replace(day_of(flight("A")), storms=(storm,))
    second = replace(day_of(flight("A"), flight("B")), storms=(storm, replace(storm, valid_to=at(0))))
    day = join([first, second])
    assert [versions[0].id for versions in day.flights] == ["A", "B"]
    assert [record.kind for record in day.skipped] == ["repeated"]
    assert len({each.id for each in day.storms}) == len(day.storms) == 2
