import datetime

import pytest

from controller.links.events import Chunk, Frame, Link
from controller.links.nmea import NmeaParser, encode_fix
from controller.links.rmonitor import RMonitorParser
from controller.model.signals import Fix
from hil.logs.merge import merge
from hil.logs.read import open_log
from hil.logs.write import StreamWriter

MIDNIGHT_S = 1_767_225_600  # the start of 2026
NOON_S = MIDNIGHT_S + 43_200


def log_of(path, data):
    path.write_bytes(data)
    return open_log(path)


def gps(*utc_s, date=datetime.date(2026, 1, 1)):
    return b"".join(encode_fix(Fix(0, each, 52.0, 4.0, date=date)) for each in utc_s)


def timing(*clocks):
    return b"".join(b'$F,9999,"00:00:00","%b","00:00:01","Green "\r\n' % each.encode() for each in clocks)


def candump(*times_s):
    return b"".join(b"(%.3f) can0 123#00\n" % each for each in times_s)


def recorded(path, chunks):
    with path.open("wb") as file:
        writer = StreamWriter(file)
        for chunk in chunks:
            writer.write(chunk)
    return open_log(path)


def merged(folder, contents, offsets_s=()):
    logs = [log_of(folder / f"{n}.txt", data) for n, data in enumerate(contents)]
    events = list(merge(logs, offsets_s))
    return [(getattr(each, "link", "can"), round(each.time_s - logs[0].start_s, 3)) for each in events]


def test_nmea_is_timed_by_its_sentences_across_midnight(tmp_path):
    log = log_of(tmp_path / "a.log", b"# a note\n" + gps(86_399.5) + gps(0.5, date=datetime.date(2026, 1, 2)))
    assert [chunk.time_s - MIDNIGHT_S for chunk in log] == [86_399.5, 86_400.5]


def test_a_sentence_with_a_bad_checksum_does_not_move_the_clock(tmp_path):
    log = log_of(tmp_path / "a", gps(10, date=None) + gps(11).replace(b"000011", b"000013") + gps(12))
    assert [chunk.time_s % 86_400 for chunk in log] == [10, 12]


def test_rmonitor_is_timed_by_its_heartbeat_and_loses_no_line(tmp_path):
    crossing = b'$G,1,"7",1,"00:01:00.000"\r\n'
    data = crossing + timing("23:59:59") + crossing + timing("00:00:00", "00:00:00")
    chunks = list(log_of(tmp_path / "a", data))
    assert [(chunk.link, chunk.time_s) for chunk in chunks] == [(Link.TIMING, 86_399), (Link.TIMING, 86_400)]
    assert b"".join(chunk.data for chunk in chunks) == data


def test_a_recording_gives_each_fix_at_the_time_it_arrived(tmp_path):
    data = gps(1, 2) + b"\xff$GPRM" + gps(3)
    chunks = [
        Chunk((5000 + start) / 1000, Link.GPS, data[start : start + 50]) for start in range(0, len(data), 50)
    ]
    live, replayed = NmeaParser(), NmeaParser()
    expected = [fix for chunk in chunks for fix in live.feed(chunk.data, chunk.time_s)]
    log = recorded(tmp_path / "a.nmea", chunks)
    assert [fix for chunk in log for fix in replayed.feed(chunk.data, chunk.time_s)] == expected
    assert (len(expected), replayed.counts) == (3, live.counts)


def test_a_recording_is_still_a_plain_stream_to_other_readers(tmp_path):
    log = recorded(tmp_path / "a", [Chunk(0.25, Link.TIMING, timing("10:00:00"))])
    assert (log.kind, list(log)) == ("rmonitor", [Chunk(0.25, Link.TIMING, timing("10:00:00"))])
    parser = RMonitorParser()
    assert len(parser.feed((tmp_path / "a").read_bytes())) == 1
    assert not parser.counts.rejected


def test_logs_on_one_clock_keep_their_true_times(tmp_path):
    contents = [candump(NOON_S, NOON_S + 10), gps(43_203), timing("11:59:58")]
    assert merged(tmp_path, contents) == [("timing", -2), ("can", 0), ("gps", 3), ("can", 10)]


@pytest.mark.parametrize("start_s", [0.3, NOON_S + 7200], ids=["relative", "hours off"])
def test_logs_on_different_clocks_start_together(tmp_path, start_s):
    contents = [candump(start_s, start_s + 2), gps(43_203, 43_204)]
    assert merged(tmp_path, contents) == [("can", 0), ("gps", 0), ("gps", 1), ("can", 2)]


def test_an_offset_overrides_a_shared_clock_and_carries_the_logs_that_share_its_own(tmp_path):
    contents = [candump(0.3), gps(43_203), timing("12:00:05"), candump(NOON_S)]
    assert merged(tmp_path, contents, [None, 30, None, -1]) == [
        ("can", -1),
        ("can", 0),
        ("gps", 30),
        ("timing", 32),
    ]


def test_a_bench_recording_keeps_its_times_exactly(tmp_path):
    chunk = Chunk(12.345678, Link.GPS, gps(1))
    logs = [log_of(tmp_path / "a.log", candump(10.5)), recorded(tmp_path / "a.nmea", [chunk])]
    assert list(merge(logs)) == [Frame(10.5, 0x123, False, b"\0"), chunk]
