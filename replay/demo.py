"""The demo's evening: real flights of 26 June 2001, under a squall line that is made up."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import shapely
from msgspec.structs import replace

from adapters.bundle import bundled
from adapters.formats.trx import write_trx
from adapters.messages import encode
from planner.events import Effect, Storm
from replay.day import Day, read_day
from replay.files import writing

START = datetime(2001, 6, 26, 21, tzinfo=UTC)
END = START + timedelta(hours=3)
LEAD_MINUTES = 90

_NOTE = "The flights and their times are real. Call signs, aircraft types and the squall line are made up."

_SPINE = ((-79.6, 42.6), (-81.2, 40.9), (-83.2, 39.3), (-85.6, 38.2))
"""Where the line begins, from Lake Erie to the Ohio valley, as (longitude, latitude)."""
_FROM_DEG, _KNOTS = 290.0, 30.0
_DRIFT_DEG = (0.62, -0.17)
"""That movement, in longitude and latitude an hour."""
_FIRST_ISSUE, _ISSUES = START + timedelta(minutes=30), 4
_WARNING = timedelta(hours=1)


def evening(folder: Path) -> Day:
    """Writes the evening as files such as a user would bring, and reads them."""
    whole = read_day(bundled("bts-2001-06-26.csv.gz"))
    flights, weather = folder / "evening.trx", folder / "made-up-squall-line.geojson"
    features = b",\n".join(encode(storm)[1] for storm in squall_line())
    with writing(folder):
        write_trx(flights, (plan for plan, *_ in whole.flights if START <= plan.departure < END))
        weather.write_bytes(b'{"type": "FeatureCollection", "features": [\n%s\n]}\n' % features)
    return replace(read_day(flights, weather), notes=(_NOTE,))


def squall_line() -> list[Storm]:
    """An issue an hour, each replacing the last: a wide band that cuts capacity, and a core to avoid."""
    storms = []
    for hour in range(_ISSUES):
        spine = shapely.LineString(np.array(_SPINE) + hour * np.array(_DRIFT_DEG))
        core = shapely.LineString(spine.coords[1:3])
        storms.append(_issue("band", hour, "reduce", spine.buffer(1.1, quad_segs=2)))
        storms.append(_issue("core", hour, "avoid", core.buffer(0.15, quad_segs=2)))
    return storms


def _issue(part: str, hour: int, effect: Effect, area: shapely.Polygon) -> Storm:
    valid_from = _FIRST_ISSUE + timedelta(hours=hour)
    return Storm(
        id=f"made-up-{part}-{hour + 1}",
        version=1,
        issued=valid_from - _WARNING,
        valid_from=valid_from,
        valid_to=valid_from + timedelta(hours=2),
        effect=effect,
        polygons=((tuple((round(lon, 2), round(lat, 2)) for lon, lat in area.exterior.coords),),),
        top_ft=45_000,
        moving_from_deg=_FROM_DEG,
        moving_kt=_KNOTS,
        series=f"made-up-{part}",
    )
