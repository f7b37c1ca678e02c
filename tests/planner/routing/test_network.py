import numpy as np

from planner.airspace.sphere import arcs_nm, to_vectors
from planner.routing.network import airway_network, hubs_near


def test_the_quick_search_for_hubs_misses_none_anywhere_on_earth(world):
    network, chance = airway_network(world.navdata), np.random.default_rng(0)
    anywhere = to_vectors(chance.uniform(-90, 90, 100), chance.uniform(-180, 180, 100))
    hubs = network.places[network.hubs]
    for place in (*anywhere, *hubs[::200], *-hubs[::200]):
        miles = arcs_nm(hubs, place)
        assert hubs_near(network, place).tolist() == network.hubs[miles <= 1.25 * miles.min() + 90].tolist()
