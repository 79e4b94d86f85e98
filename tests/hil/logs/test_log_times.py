"""Logs whose times, version or packing are not what they seem. All are synthetic."""

import gzip
from contextlib import closing
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from controller.links.events import Frame
from controller.runtime.log import reader
from controller.runtime.log.writer import LogWriter
from hil.logs.read import open_log

FEW = settings(max_examples=30)
FRAMES = st.lists(st.tuples(st.integers(0, 0x1FFFFFFF), st.binary(max_size=8)), min_size=1, max_size=20)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "synthetic"

    def with_content(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_log(path)

    return with_content


def span_s(log):
    times_s = [frame.time_s for frame in log]
    return times_s[-1] - times_s[0]


def table(title, times):
    return f"{title}\tCAN ID\tData\n" + "".join(f"{time}\t0x100\t00\n" for time in times)


def candump(times_s):
    return "".join(f" ({time_s:010.6f})  can0  100   [1]  00\n" for time_s in times_s)


@pytest.mark.parametrize("times", [range(500_000, 501_000, 10), range(100), [10.5 * n for n in range(9)]])
def test_times_that_cannot_be_seconds_need_a_unit(opened, times):
    with pytest.raises(InputError, match=r"no unit.*time_ms"):
        opened(table("Time", times))


@pytest.mark.parametrize(
    ("title", "first"), [("Time (ms)", 500_000), ("time_millis", 0), ("Time", 1_700_000_000_000)]
)
def test_unit_that_is_named_or_evident_needs_no_warning(opened, title, first):
    log = opened(table(title, range(first, first + 1000, 10)))
    assert (span_s(log), log.notes.warnings) == (pytest.approx(0.99), [])


def test_seconds_are_assumed_with_a_warning(opened):
    log = opened(table("Time", [n / 100 for n in range(100)]))
    assert span_s(log) == pytest.approx(0.99)
    assert "read as seconds" in log.notes.warnings[0]


@pytest.mark.parametrize("steps_s", [[0, 0.100012, 0.099987, 0.100003], [0, 0.1, 0.1, 0.1]])
def test_short_candump_of_steps_adds_them_up(opened, steps_s):
    log = opened(candump(steps_s))
    assert span_s(log) == pytest.approx(0.3, abs=1e-4)
    assert "candump -td" in log.notes.warnings[0]


@FEW
@given(st.randoms(use_true_random=False), st.integers(20, 600))
def test_candump_of_steps_and_of_times_from_zero_give_the_same_frames(opened, rng, count):
    cycle_s = [0.0002, 0.0, 0.0003, 0.0095]
    steps_s = [0.0, *(cycle_s[n % 4] + rng.randrange(100) / 1e6 for n in range(count))]
    from_zero = list(opened(candump(accumulate(steps_s))))
    assert list(opened(candump(steps_s))) == from_zero
    assert from_zero[-1].time_s == pytest.approx(sum(steps_s))


@FEW
@given(FRAMES)
def test_trc_of_version_1_2_gives_its_frames(opened, frames):
    rows = (
        f"{n + 1:6}) {100.0 * n:13.3f} 1  Rx    {frame_id:08X}  {len(data)}    {data.hex(' ')}\n"
        for n, (frame_id, data) in enumerate(frames)
    )
    log = opened(";$FILEVERSION=1.2\n;$STARTTIME=25569.5\n;\n" + "".join(rows))
    assert [(round(each.time_s, 3), each.id, each.data) for each in log] == [
        (round(43_200 + n / 10, 3), *frame) for n, frame in enumerate(frames)
    ]


def test_trc_of_an_unknown_version_is_refused(opened):
    with pytest.raises(InputError, match=r"TRC version 9\.0, and Boxlap reads 1\.0"):
        opened(";$FILEVERSION=9.0\n 1) 1.0 Rx 0100 0\n")


@pytest.fixture(scope="module")
def supervisor_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "supervisor.jsonl"
    frames = [Frame(n / 10, n, False, (n * 7919).to_bytes(8)) for n in range(1000)]
    with closing(LogWriter(path)) as writer:
        for frame in frames:
            writer.write_events([frame])
    return path.read_bytes(), frames


def test_gzipped_supervisor_log_reads_as_the_plain_one_and_is_not_appended_to(opened, supervisor_log):
    content, frames = supervisor_log
    log = opened(gzip.compress(content))
    assert list(log) == frames
    with pytest.raises(InputError, match="is gzipped"):
        reader.check_log(log.path)


@FEW
@given(st.floats(0.3, 0.95))
def test_gzipped_log_cut_anywhere_gives_the_frames_before_the_cut(opened, supervisor_log, share):
    content, frames = supervisor_log
    packed = gzip.compress(content)
    log = opened(packed[: int(share * len(packed))])
    read = list(log)
    assert read == frames[: len(read)]
    assert len(read) > (share - 0.2) * len(frames)
    assert "cannot be read" in log.notes.warnings[0]


@pytest.mark.parametrize(
    "events",
    ['[[1.0,1,false,"zz"]]', "7", '[[NaN,"gps",""]]', f'[[1.0,"gps","{"x" * 300}"]]'],
    ids=["hex", "number", "time", "too long"],
)
def test_damaged_or_overlong_record_costs_no_other(opened, supervisor_log, monkeypatch, events):
    monkeypatch.setattr(reader, "MAX_RECORD_BYTES", 200)
    head, _, rest = supervisor_log[0].partition(b"\n")
    log = opened(b'%b\n{"kind":"inputs","events":%b}\n%b' % (head, events.encode(), rest))
    assert (list(log), log.notes.skipped) == (supervisor_log[1], 1)
