import select
import time
from contextlib import closing

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.config.links import CanSettings
from controller.errors import InputError
from controller.links.can_link import CanLink
from controller.links.counts import Rejection
from controller.links.events import Frame
from controller.links.slcan import SlcanParser, to_slcan
from tests.controller.links.ptys import poll_until
from tests.controller.links.streams import SEEDED, cut, noise

GOOD = b"t1232AABB\r"


@pytest.fixture
def link(plug):
    with closing(CanLink(CanSettings(interface="slcan", channel=str(plug.path), bitrate=500_000))) as opened:
        poll_until(opened, lambda _: opened.health.connected)
        yield opened


def contents(frames):
    return [(frame.id, frame.extended, frame.data) for frame in frames]


def numbered(count):
    return [Frame(0.0, 0x100, False, n.to_bytes(8)) for n in range(count)]


@pytest.mark.parametrize(
    ("frame", "text"),
    [
        (Frame(0, 0x12, False, b"\xaa\x01"), b"t0122AA01\r"),
        (Frame(0, 0x1ABCDEF0, True, b""), b"T1ABCDEF00\r"),
        (Frame(0, 0x7FF, False, bytes(12)), b"d7FF9" + b"00" * 12 + b"\r"),
    ],
)
def test_frames_and_slcan_text_convert_both_ways(frame, text):
    assert to_slcan(frame) == text
    assert SlcanParser().feed(text, 0) == [frame]


def test_commands_answers_and_adapter_time_stamps_are_not_faults():
    parser = SlcanParser()
    assert contents(parser.feed(b"C\rS6\r\rO\rz\r\ar1230\rt1231AAEA5F\r", 0)) == [(0x123, False, b"\xaa")]
    assert not parser.counts.rejected


@SEEDED
@given(noise(GOOD, b"T1ABCDEF00\r"), st.integers(1, 200))
def test_any_bytes_cut_anywhere_leave_a_small_buffer_and_the_next_frame_is_read(junk, size):
    parser, found, data = SlcanParser(), [], junk + b"t7771EE\r"
    for piece in cut(data, size):
        found += parser.feed(piece, 0)
        assert len(parser._lines._tail) <= 256
    assert found == SlcanParser().feed(data, 0)
    assert found[-1] == Frame(0, 0x777, False, b"\xee")


def test_slcan_opens_without_python_cans_pause(plug, monkeypatch):
    pauses = []
    monkeypatch.setattr("can.interfaces.slcan.time", type("Clock", (), {"sleep": pauses.append}))
    with closing(CanLink(CanSettings(interface="slcan", channel=str(plug.path)))) as link:
        poll_until(link, lambda _: link.health.connected)
    assert pauses == [0]


def test_the_adapter_is_set_up_and_then_sent_frames(plug, link):
    link.send(Frame(0, 0x123, False, b"\xaa\xbb"))
    heard = bytearray()
    poll_until(link, lambda _: heard.extend(plug.read()) or heard.endswith(GOOD))
    assert heard.index(b"S6\r") < heard.index(b"O\r")
    assert link.health.sent == 1


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (b"\xff", Rejection.MALFORMED),
        (b"t12\xc3\r", Rejection.MALFORMED),
        (b"tXYZ1AA\r", Rejection.MALFORMED),
        (b"t12\r", Rejection.MALFORMED),
        (b"t4568AABB\r", Rejection.LENGTH),
        (b"t4568AAB", Rejection.MALFORMED),
    ],
    ids=["not UTF-8", "not UTF-8 in a line", "not hex", "no length", "truncated", "run together"],
)
def test_a_damaged_line_is_counted_and_costs_no_other_frame(plug, link, damage, cause):
    plug.write(GOOD + damage + GOOD + GOOD)
    assert contents(poll_until(link, lambda got: len(got) >= 3)) == [(0x123, False, b"\xaa\xbb")] * 3
    assert (link.health.wire.rejected, link.health.losses) == ({cause: 1}, 0)


def test_a_flood_arrives_whole_and_in_bounded_batches(plug, link):
    sent = numbered(12_000)
    unsent, batches = b"".join(map(to_slcan, sent)), []
    while sum(map(len, batches)) < len(sent):
        unsent = unsent[plug.write(unsent) :]
        assert select.select([link.fileno()], [], [], 30)[0]
        batches.append(link.poll(0.0))
    assert [frame for batch in batches for frame in batch] == sent
    assert max(map(len, batches)) < 800


def test_deaf_adapter_shows_as_down_and_tears_no_frame(plug, link):
    parser = SlcanParser()
    for step in range(2000):
        link.poll(time.monotonic() + step / 50)
        link.send(*numbered(16))
        if not link.health.connected:
            break
    assert "takes no frames" in link.health.error
    assert link.health.unsent > 0
    heard = bytearray()
    poll_until(
        link,
        lambda _: (
            heard.extend(plug.read()) or (heard.count(b"t") == link.health.sent and heard.endswith(b"\r"))
        ),
    )
    assert (len(parser.feed(bytes(heard), 0.0)), parser.counts.rejected) == (link.health.sent, {})


def test_the_link_comes_back_after_an_unplug(plug, link):
    plug.unplug()
    poll_until(link, lambda _: not link.health.connected)
    link.send(*numbered(2))
    assert (link.fileno(), link.health.unsent) == (None, 2)
    plug.plug_in()
    poll_until(link, lambda _: link.health.connected)
    plug.write(GOOD)
    assert len(poll_until(link, len)) == 1
    assert (link.health.connected, link.health.losses, link.health.error) == (True, 1, "")


def test_sending_and_closing_after_an_unplug_do_not_raise(plug, link):
    plug.unplug()
    link.send(*numbered(1))
    link.close()
    assert (link.poll(0.0), link.health.connected, link.health.losses) == ([], False, 1)


def test_an_absent_adapter_is_retried(plug):
    plug.unplug()
    with closing(CanLink(CanSettings(interface="slcan", channel=str(plug.path)))) as link:
        poll_until(link, lambda _: "No such file" in link.health.error)
        plug.plug_in()
        poll_until(link, lambda _: link.health.connected)
        assert (link.health.connected, link.health.losses) == (True, 0)


def test_another_interface_carries_frames_stamped_with_the_callers_time(tmp_path):
    settings = CanSettings(interface="virtual", channel=str(tmp_path))
    with closing(CanLink(settings)) as link, can.Bus(str(tmp_path), "virtual") as peer:
        poll_until(link, lambda _: link.health.connected)
        peer.send(can.Message(is_error_frame=True))
        peer.send(can.Message(is_remote_frame=True))
        peer.send(can.Message(timestamp=time.time(), arbitration_id=5, is_extended_id=False, data=b"\x01"))
        assert link.poll(12.5) == [Frame(12.5, 5, False, b"\x01")]
        link.send(Frame(0.0, 0x12345, True, b"\x02"))
        message = peer.recv(30)
        assert (message.arbitration_id, message.is_extended_id, message.data) == (0x12345, True, b"\x02")
        assert link.fileno() is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"interface": "slcna", "channel": "x"},
            "interface: 'slcna' is not a CAN interface; did you mean slcan",
        ),
        ({}, "links.can.interface: is missing"),
        ({"interface": "virtual"}, "links.can.channel: is missing"),
        ({"interface": "slcan", "channel": "x", "bitrate": 400_000}, "bitrate: slcan has 10000"),
        ({"interface": "slcan", "channel": "sockt://x"}, "channel: invalid URL"),
    ],
)
def test_settings_that_no_retry_could_mend_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        CanLink(CanSettings(**keys))
