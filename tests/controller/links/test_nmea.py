import datetime
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.links.counts import Rejection
from controller.links.nmea import NmeaParser, encode_fix, sentence
from controller.model.signals import Fix
from tests.controller.links.streams import SEEDED, cut, noise


def rmc(second=0, talker="GP", status="A"):
    return sentence(
        f"{talker}RMC,1230{second:02d}.50,{status},5230.0000,N,00415.0000,W,100.0,90.0,010226,,,A"
    )


def gga(second=0, quality=1):
    return sentence(f"GNGGA,1230{second:02d}.50,5230.0000,N,00415.0000,W,{quality},08,1.0,5.0,M,47.0,M,,")


def fixes(data):
    return NmeaParser().feed(data, 7.0)


def seconds(data):
    return [fix.utc_s - 45_000.5 for fix in fixes(data)]


def test_the_checksum_is_the_xor_of_the_content():
    assert sentence("AB,") == b"$AB,*2F\r\n"  # 0x41 ^ 0x42 ^ 0x2C


@pytest.mark.parametrize("talker", ["GP", "GN", "BD", "XY"])
def test_any_talkers_rmc_gives_a_fix(talker):
    knots_100 = pytest.approx(51.444, abs=1e-3)
    assert fixes(rmc(talker=talker)) == [
        Fix(7.0, 45_000.5, 52.5, -4.25, knots_100, 90, datetime.date(2026, 2, 1))
    ]


@pytest.mark.parametrize("order", [(rmc, gga), (gga, rmc)])
def test_an_epoch_gives_one_fix_and_it_has_the_speed(order):
    found = fixes(b"".join(each(second) for second in range(3) for each in order))
    assert [fix.speed_mps for fix in found] == pytest.approx([51.444] * 3, abs=1e-3)


def test_gga_stands_in_for_a_lost_rmc():
    assert seconds(gga(0) + rmc(0) + gga(1) + gga(2) + rmc(2) + gga(3) + rmc(3)) == [0, 1, 2, 3]


def test_a_receiver_without_rmc_takes_its_speed_from_vtg():
    vtg = sentence("GPVTG,90.0,T,,M,10.0,N,18.5,K,A")
    found = fixes(b"".join(gga(second) + vtg for second in range(3)))
    assert [fix.speed_mps for fix in found] == [None, *[pytest.approx(5.144, abs=1e-3)] * 2]


def test_sentences_that_run_together_are_parted():
    assert seconds(rmc(0).strip() + rmc(1)[:30] + rmc(2)) == [0, 2]


def test_sentences_are_counted_by_what_became_of_them():
    parser = NmeaParser()
    void = rmc(2, status="V") + gga(3, quality=0) + sentence("GPRMC,,V,,,,,,,,,,N")
    damaged = rmc(1).replace(b"5230", b"5231") + b"\xff\xfe\r\n" + rmc(4)[:-5] + b"\r\n"
    beyond = sentence("GPRMC,123005,A,9930.0,N,00415.0,W,1.0,1.0,010226,,,A")
    assert len(parser.feed(rmc(0) + void + damaged + beyond + sentence("GPGSV,1,1,00"), 0)) == 1
    assert parser.counts.rejected == {
        Rejection.CHECKSUM: 1,
        Rejection.NO_FIX: 3,
        Rejection.MALFORMED: 2,
        Rejection.OUT_OF_RANGE: 1,
    }
    assert (parser.counts.accepted, parser.counts.ignored) == (1, 1)


@SEEDED
@given(noise(rmc(1), gga(2)), st.integers(1, 200))
def test_any_bytes_cut_anywhere_leave_a_small_buffer_and_the_next_sentence_is_read(junk, size):
    parser, found, data = NmeaParser(), [], junk + rmc(59)
    for piece in cut(data, size):
        found += parser.feed(piece, 7.0)
        assert len(parser._records._tail) <= 512
    assert found == fixes(data)
    assert found[-1].utc_s == 45_059.5


@SEEDED
@given(
    st.sampled_from(["RMC", "GGA", "GLL", "GNS", "VTG"]),
    st.lists(
        st.sampled_from(["", "A", "N", "E", "1", "-1", "nan", "1e999", "123000", "5230.0", "x"]), max_size=16
    ),
)
def test_a_correct_checksum_over_nonsense_gives_no_wild_fix(kind, fields):
    found = fixes(sentence(",".join([f"GP{kind}", *fields])) + rmc(59))
    assert found[-1].utc_s == 45_059.5
    assert all(abs(fix.latitude_deg) <= 90 and abs(fix.longitude_deg) <= 180 for fix in found)


@SEEDED
@given(
    st.floats(-85, 85).filter(lambda x: abs(x) > 1e-3), st.floats(-179.9, 179.9), st.integers(0, 86_399_999)
)
def test_an_encoded_fix_is_read_back_to_millimetres(latitude, longitude, utc_ms):
    data = encode_fix(Fix(0, utc_ms / 1000, latitude, longitude, 70.0, 359.0, datetime.date(2026, 6, 1)))
    (fix,) = fixes(data)
    assert len(data) <= 82  # the standard's limit
    assert (fix.latitude_deg, fix.longitude_deg) == pytest.approx((latitude, longitude), abs=2e-8)
    assert (fix.utc_s, fix.speed_mps) == pytest.approx((utc_ms / 1000, 70.0), abs=3e-4)


def test_a_position_that_is_not_finite_is_encoded_as_void():
    parser = NmeaParser()
    assert parser.feed(encode_fix(Fix(0, 10, math.nan, 4.0)), 0) == []
    assert parser.counts.rejected == {Rejection.NO_FIX: 1}
