import pytest

from controller.model.driving import SectorSolver
from controller.model.track.grid import LapKind


@pytest.mark.parametrize("pace", [0, 10])
@pytest.mark.parametrize("slower", [1.02, 1.5, 2.5, 8])
def test_slower_car_ahead_never_costs_more_energy(setup, pace, slower):
    solver, laps = SectorSolver(setup.library, setup.vehicle), setup.maps.reference
    lap = laps.profile(LapKind.BASE, pace)
    for nodes in map(setup.grid.nodes, range(setup.grid.sectors)):
        problem = (setup.grid.road[nodes], lap.speed_mps[nodes], laps.price(pace), 0.5)
        free, held = (solver.solve(*problem, times * lap.time_s(nodes)) for times in (1, slower))
        assert held.energy_j < free.energy_j
