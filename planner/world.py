"""Everything that planning takes as given."""

from dataclasses import dataclass

from planner.capacity import Capacities
from planner.navdata import Navdata
from planner.predictor import Predictor
from planner.routing import Router
from planner.sectors import Sectors


@dataclass(frozen=True, eq=False)
class World:
    navdata: Navdata
    sectors: Sectors
    capacities: Capacities
    router: Router
    predictor: Predictor
