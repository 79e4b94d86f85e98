import numpy as np
from pytest import approx

from hil.calibration.encounters import Encounter
from hil.calibration.sectors import locate_loops, loops_at_cuts, meetings, propose_sectors
from tests.hil.calibration.synthetic import ENDS, MIN_GAP_S, circuit


def duel(start, end, gap_s=0.3, advantage_s=0.0):
    return Encounter("a", "b", 5, start, end, gap_s, advantage_s, passed=False, held_out=False)


def test_loops_are_located_by_their_share_of_the_lap_time():
    # The first half of the lap takes a third of its time.
    track = circuit(typical_speed_mps=np.repeat([50.0, 25.0], 1000))
    assert locate_loops(track, [1 / 6, 2 / 3, 1]) == approx([0.25, 0.75, 1], abs=1e-3)


def test_loops_that_the_track_states_overrule_the_estimate():
    track = circuit(typical_speed_mps=np.full(2000, 40.0), timing_loops=(0.33, 0.68, 1.0))
    assert locate_loops(track, [0.15, 0.31, 0.5, 0.7, 1]) == approx([0.15, 0.33, 0.5, 0.68, 1])


def test_loop_inside_a_mini_sector_times_none():
    assert loops_at_cuts(circuit(), [0.301, 0.45, 0.97, 0.995, 1.0]) == [0.3, None, None, None, 1.0]


def test_loops_of_two_races_end_mini_sectors_unless_they_nearly_coincide():
    ends = propose_sectors(circuit(), [0.35, 0.65, 1.0, 0.15, 0.33, 1.0], [], MIN_GAP_S)
    assert len(ends) == 9
    assert {0.15, 0.33, 0.65} <= set(ends)
    assert 0.35 not in ends


def test_of_too_many_loops_those_at_the_braking_zones_are_kept():
    loops = [step / 20 for step in range(1, 21)]
    assert propose_sectors(circuit(), loops, [], MIN_GAP_S) == ENDS


def test_loop_beyond_the_pit_entry_ends_no_mini_sector():
    assert propose_sectors(circuit(), [0.955, 1.0], [], MIN_GAP_S) == ENDS


def test_of_two_equal_braking_zones_the_one_where_cars_meet_is_cut():
    # The loop leaves room for only one of the two lightest zones, which end at 0.2 and 0.5.
    for busy, quiet in ((0.2, 0.5), (0.5, 0.2)):
        ends = propose_sectors(circuit(), [0.9, 1.0], [duel(busy - 0.1, busy)], MIN_GAP_S)
        assert busy in ends
        assert quiet not in ends


def test_cars_meet_where_a_clear_road_would_bring_them_within_the_minimum_gap():
    even = circuit(typical_speed_mps=np.full(2000, 40.0))
    counts = meetings(even, [duel(0.0, 0.5, gap_s=3.0, advantage_s=5.0)], MIN_GAP_S)
    assert np.flatnonzero(counts).tolist() == list(range(25, 35))
