"""The parts of the rolling planner, one job each. `planner.rolling` puts them together."""
