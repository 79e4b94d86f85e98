import numpy as np
from pytest import approx

from codegen.telemetry.laps import Flaw, find_laps
from codegen.telemetry.trace import Trace
from tests.codegen.telemetry.synthetic import SPEED_MPS, outing


def test_laps_are_timed_from_the_finish_line():
    run = outing(laps=3)
    laps = find_laps(Trace.of(run.points, run.times_s), run.road[0])
    lap_s = run.lap_m / SPEED_MPS
    assert [lap.start_s for lap in laps] == approx([10 + (n + 0.6) * lap_s for n in range(3)], abs=0.02)
    assert [lap.flaw for lap in laps] == [None] * 3


def test_each_flawed_lap_has_its_reason():
    run = outing(laps=7)
    points, step_s = run.points.copy(), np.full(len(run.points), 0.2)
    rows = [np.flatnonzero(run.laps == n) for n in range(8)]
    step_s[rows[2][100]] = 30
    step_s[rows[3]] *= 1.3
    points[rows[4][100:120]] = np.nan
    points[rows[5][100:110]] += 200
    points[rows[6][100]] += 200  # one wild fix spoils nothing
    laps = find_laps(Trace.of(points, np.cumsum(step_s)), run.road[0])
    assert [lap.flaw for lap in laps] == [None, Flaw.STOP, Flaw.SLOW, Flaw.GAP, Flaw.DISTANCE, None, None]


def test_a_shallow_crossing_does_not_end_a_lap():
    angle = np.linspace(0, 7 * np.pi, 1400)
    laps = find_laps(Trace.of(500 * np.sin(angle) + 60j * np.sin(2 * angle), 10 * angle))
    assert [lap.time_s for lap in laps] == approx([20 * np.pi] * 3, abs=0.05)
