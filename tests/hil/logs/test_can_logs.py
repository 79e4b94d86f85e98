import gzip
import importlib.util
import tracemalloc

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.links.adapters import to_message
from controller.links.events import Frame
from hil.logs.read import open_log
from hil.logs.write import CandumpWriter
from tests.controller.links.streams import SEEDED

FRAMES = [
    Frame(1.7e9 + n / 4, *((0x1AB, False), (0x18FEF100, True))[n % 2], bytes(range(n, n + 1 + n % 8)))
    for n in range(12)
]
TWO = [Frame(1.5, 0x1A3, False, b"\x11\xaa"), Frame(2.0, 0x18FEF100, True, b"")]


def written(path, frames=FRAMES):
    """By python-can, in the format of the suffix."""
    with can.Logger(path) as writer:
        for frame in frames:
            message = to_message(frame)
            message.channel = 0
            writer(message)
    return path


def log_of(folder, content, name="synthetic.txt"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return open_log(folder / name)


def from_start(frames):
    return [(round(each.time_s - frames[0].time_s, 3), each.id, each.extended, each.data) for each in frames]


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "trc", "csv", "mf4"])
@pytest.mark.parametrize("zipped", [False, True])
def test_what_python_can_writes_is_read_whatever_its_name(tmp_path, suffix, zipped):
    if suffix == "mf4":
        pytest.importorskip("asammdf")
    data = written(tmp_path / f"a.{suffix}").read_bytes()
    log = log_of(tmp_path, gzip.compress(data) if zipped else data, "nameless")
    assert log.kind == {"log": "candump"}.get(suffix, suffix)
    assert from_start(list(log)) == from_start(FRAMES)
    assert log.notes.skipped == 0


@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "csv"])
def test_damaged_lines_are_skipped_and_counted(tmp_path, suffix):
    lines = written(tmp_path / f"a.{suffix}").read_bytes().splitlines()
    last = -2 if suffix == "asc" else -1
    lines[last - 4] = lines[last - 4].rstrip(b" R")[:-5]
    lines.insert(last - 2, b"\xff\x00 noise")
    log = log_of(tmp_path, b"\n".join(lines))
    assert from_start(list(log)) == from_start(FRAMES[:7] + FRAMES[8:])
    assert log.notes.skipped == 2


@pytest.mark.parametrize(
    "text",
    [
        " (1.500000)  can0  1A3   [2]  11 AA\n (2.000000)  can0  18FEF100   [0] \n",
        "(1970-01-01 00:00:01.5) can0 1A3 [2] 11 AA '..'\n(1970-01-01 00:00:02.0) can0 18FEF100#\n",
        "   1.500 1  1A3  Rx d 2 11 AA\n   2.000 1  18FEF100x  Rx d 0\n",
        "base dec timestamps relative\n1.0 Start of measurement\n0.5 1 419 Rx d 2 17 170\n"
        "0.5 1 419361024x Rx d 0\n",
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3\n1500000,000001A3,false,Rx,0,2,11,AA,00,\n"
        "2000000,18FEF100,true,Rx,0,0,\n",
        "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n1.5;1;1A3;0;2;2;0;0;0;11AA\n"
        "2.0;1;18FEF100;1;0;0;0;0;0;\n",
        "Run 4\nTime (s);CAN ID;Data\n1,5;0x1A3;11 AA\n2,0;0x18FEF100;\n",
        "time_ms\tid_dec\tdata\n1500\t419\t0x11 0xAA\n2000\t419361024\t\n",
    ],
    ids=[
        "columns",
        "dated",
        "bare ASC",
        "relative ASC",
        "SavvyCAN",
        "CANedge",
        "decimal comma",
        "decimal ids",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_layouts_give_the_same_frames(tmp_path, text, encoding):
    assert list(log_of(tmp_path, text.replace("\n", "\r\n").encode(encoding))) == TWO


def test_ids_that_could_be_decimal_get_a_warning(tmp_path):
    log = log_of(tmp_path, "time,id,data\n1,123,00\n")
    assert [frame.id for frame in log] == [0x123]
    assert "read as hexadecimal" in log.notes.warnings[0]


def test_error_and_remote_frames_are_counted_and_left_out(tmp_path):
    log = log_of(tmp_path, "(1.0) can0 123#R\n(1.1) can0 20000080#0000000000000000\n(1.2) can0 123#01\n")
    assert (len(list(log)), log.notes.no_data, log.notes.skipped) == (1, 2, 0)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ([100, 101, 9000, 102], [100, 101, 101, 102]),
        ([100, 101, 3, 102], [100, 101, 101, 102]),
        ([100, 102, 101, 103], [100, 102, 102, 103]),
        ([100, 101, 0, 1], [100, 101, 101, 102]),
        ([100, 101, 900, 901], [100, 101, 900, 901]),
    ],
    ids=["spike", "dip", "out of order", "clock set back", "real gap"],
)
def test_times_never_fall(tmp_path, stated, expected):
    log = log_of(tmp_path, "".join(f"({time_s}.0) can0 123#00\n" for time_s in stated))
    assert [frame.time_s for frame in log] == expected


def test_a_file_cut_off_gives_the_frames_before_the_cut(tmp_path):
    data = gzip.compress(b"".join(b"(%d.0) can0 123#00\n" % n for n in range(5000)))
    log = log_of(tmp_path, data[: len(data) // 2])
    assert 1000 < len(list(log)) < 5000
    assert "the rest of the file cannot be read" in log.notes.warnings[0]


def test_our_candump_is_read_by_python_can_and_by_us(tmp_path):
    frames = [*FRAMES, Frame(1.7e9 + 3.000001, 1, False, bytes(12))]
    with (tmp_path / "a.log").open("wb") as file:
        for frame in frames:
            CandumpWriter(file).write(frame)
    theirs = can.LogReader(tmp_path / "a.log")
    assert [Frame(m.timestamp, m.arbitration_id, m.is_extended_id, bytes(m.data)) for m in theirs] == frames
    assert list(open_log(tmp_path / "a.log")) == frames


def test_a_long_log_with_an_endless_line_is_read_in_little_memory(tmp_path):
    (tmp_path / "a.log").write_bytes(b"(1.0) can0 123#0011223344556677\n" * 10_000 + b"x" * 3_000_000)
    tracemalloc.start()
    count = sum(1 for _ in open_log(tmp_path / "a.log"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 10_000
    assert peak < 500_000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"lap,time\n1,90\n", "is not a log that Boxlap reads"),
        (b"  can0  123   [1]  00\n", "without times; record it with candump -L"),
        (b"LOGG", "no frame that can be read as blf"),
        (b"\x1f\x8bbroken", "cannot be read"),
        (b'$G,1,"7",1,"00:01:00.000"\n', r"no \$F record"),
    ],
)
def test_what_is_no_log_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        log_of(tmp_path, content)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        open_log(tmp_path / "absent.asc")


def test_mf4_without_its_library_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"boxlap\[mf4\]"):
        log_of(tmp_path, b"MDF     4.10    ")


@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "csv"])
def test_any_damage_to_a_line_leaves_the_others(tmp_path, suffix):
    lines = written(tmp_path / f"a.{suffix}").read_bytes().splitlines()

    @SEEDED
    @given(
        st.integers(0, 70),
        st.integers(0, 70),
        st.binary(max_size=6) | st.sampled_from([b"9" * 400, b"-", b'"']),
    )
    def check(start, end, junk):
        damaged = lines[-6][:start] + junk + lines[-6][end:]
        log = log_of(tmp_path, b"\n".join([*lines[:-6], damaged, *lines[-5:]]))
        assert from_start(list(log))[-4:] == from_start(FRAMES)[-4:]

    check()
