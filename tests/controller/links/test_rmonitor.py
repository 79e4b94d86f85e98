import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.links.counts import Rejection
from controller.links.rmonitor import (
    FeedStanding,
    LineCrossing,
    RMonitorEncoder,
    RMonitorParser,
    SessionReset,
    SessionStatus,
)
from controller.model.signals import Flag
from tests.controller.links.streams import SEEDED, cut, noise

# Synthetic records.
CLOCK = b'$F,14,"00:12:45","13:34:23","00:09:47","Green "\r\n'
LAP_1 = b'$J,"07","00:01:40.000","00:01:42.500"\r\n$G,2,"07",1,"00:01:42.500"\r\n'
PASSING_2 = b'$J,"07","00:01:39.250","00:03:21.750"\r\n'
LAP_2 = b'$G,1,"07",2,"00:03:21.750"\r\n'


def crossings(data):
    return [record for record in RMonitorParser().feed(data) if isinstance(record, LineCrossing)]


def test_the_heartbeat_gives_the_clock_and_the_flag():
    assert RMonitorParser().feed(CLOCK) == [SessionStatus(587, Flag.GREEN, 48_863, 765, 14)]


def test_there_is_no_race_time_before_a_session():
    (clock,) = RMonitorParser().feed(b'$F,9999,"00:00:00","07:00:00","00:59:59","      "\n')
    assert (clock.race_time_s, clock.flag, clock.laps_to_go) == (None, Flag.NONE, None)


def test_an_unknown_flag_leaves_the_last_one_standing():
    assert RMonitorParser().feed(CLOCK + CLOCK.replace(b"Green", b"Mauve"))[1].flag is Flag.GREEN


def test_a_crossing_is_given_once_however_often_the_order_changes():
    data = LAP_1 + b'$G,3,"07",1,"00:01:42.500"\r\n' + PASSING_2 + LAP_2 + CLOCK + LAP_2
    assert crossings(data) == [LineCrossing("07", 1, 102.5, 2), LineCrossing("07", 2, 201.75, 1)]


def test_a_passing_stands_in_for_a_lost_race_record():
    assert crossings(LAP_1 + PASSING_2 + CLOCK + LAP_2)[1:] == [LineCrossing("07", 2, 201.75, 2)]


def test_a_passing_after_missed_laps_waits_for_its_lap_count():
    assert crossings(LAP_1 + b'$J,"07","00:01:39.000","00:06:40.000"\r\n' + CLOCK)[1:] == []


def test_cars_without_a_time_stand_in_the_order_but_have_not_crossed():
    parser = RMonitorParser()
    assert parser.feed(b'$G,2,"7",,"00:59:59.999"\n$G,1,"07",,"00:00:00.000"\n') == []
    assert parser.standings == (FeedStanding(1, "07", 0, None), FeedStanding(2, "7", 0, None))


def test_a_reset_hands_over_the_standings_and_forgets_them():
    records = RMonitorParser().feed(LAP_1 + b'$I,"10:00:00","01 Feb 26"\r\n' + LAP_1)
    crossing = LineCrossing("07", 1, 102.5, 2)
    assert records == [crossing, SessionReset((FeedStanding(2, "07", 1, 102.5),)), crossing]


def test_a_record_cut_short_anywhere_is_rejected():
    parser = RMonitorParser()
    assert parser.feed(b"".join(LAP_2[:end] + b"\r\n" for end in range(1, len(LAP_2) - 2))) == []
    assert parser.counts.rejected == {Rejection.MALFORMED: len(LAP_2) - 3}


def test_the_cars_remembered_are_bounded():
    parser = RMonitorParser()
    parser.feed(b"".join(b'$G,1,"%d",1,"00:01:00.000"\n' % car for car in range(2000)))
    assert len(parser.standings) == 500


@SEEDED
@given(noise(CLOCK, LAP_1, PASSING_2, LAP_2, b'$I,"10:00:00",""\n'), st.integers(1, 200))
def test_any_bytes_cut_anywhere_leave_a_small_buffer_and_the_next_record_is_read(junk, size):
    parser, found, data = RMonitorParser(), [], junk + b'$G,5,"99",3,"00:05:00.001"\r\n'
    for piece in cut(data, size):
        found += parser.feed(piece)
        assert len(parser._records._tail) <= 512
    assert found == RMonitorParser().feed(data)
    assert found[-1] == LineCrossing("99", 3, 300.001, 5)


def test_the_encoder_writes_the_protocols_own_form():
    encoder = RMonitorEncoder()
    encoder.encode(LineCrossing("07", 1, 102.5, 2))
    assert encoder.encode(LineCrossing("07", 2, 201.75, 1)) == PASSING_2 + LAP_2
    assert encoder.encode(SessionStatus(587.9, Flag.GREEN, 48_863, 765, 14)) == CLOCK


@pytest.mark.parametrize(
    "record",
    [
        *(SessionStatus(172_800, flag) for flag in (Flag.GREEN, Flag.YELLOW, Flag.RED, Flag.CHEQUERED)),
        SessionStatus(None, Flag.NONE),
        LineCrossing("1", 0, 0.25, 1),
        LineCrossing("1", 36, 3599.999, 1),
        SessionReset(),
    ],
)
def test_encoded_records_are_read_back(record):
    assert RMonitorParser().feed(RMonitorEncoder().encode(record)) == [record]


def test_two_cars_of_one_number_stay_apart_and_a_new_session_can_reuse_it():
    entries = b'$A,"a","7",1,"","","",1\n$A,"b","7",2,"","","",2\n'
    laps = b'$G,1,"a",1,"00:01:00.000"\n$G,2,"b",1,"00:01:01.000"\n'
    again = b'$I,"10:00:00",""\n$COMP,"c","7",1,"","","",""\n$G,1,"c",1,"00:01:00.000"\n'
    assert [each.car for each in crossings(entries * 2 + laps + again)] == ["7", "7/b", "7"]


def test_our_car_may_be_given_by_its_registration():
    data = b'$A,"R9","12",1,"","","",1\n$G,1,"R9",1,"00:01:00.000"\n'
    assert [RMonitorParser(ours).feed(data)[0].car for ours in ("R9", "12")] == ["R9", "12"]
