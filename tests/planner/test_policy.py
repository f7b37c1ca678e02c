import msgspec
import pytest

from planner.policy import Policy


@pytest.mark.parametrize(
    ("name", "value"), [("period_minutes", 2), ("freeze_minutes", -1), ("gap", float("nan")), ("threads", 0)]
)
def test_value_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(msgspec.ValidationError, match=name):
        msgspec.convert({name: value}, Policy)
