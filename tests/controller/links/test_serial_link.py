import socket
import threading
import time
from contextlib import closing

import pytest

from controller.config.links import Links, SerialSettings
from controller.errors import InputError
from controller.links.events import Link
from controller.links.serial_link import SerialLink
from controller.links.transport import Health, Transport
from tests.controller.links.ptys import poll_until


def opened(port):
    link = SerialLink(Link.GPS, SerialSettings(port=str(port), baud=115_200))
    poll_until(link, lambda _: link.health.connected)
    return closing(link)


def heard(link, count):
    chunks = poll_until(link, lambda got: sum(len(chunk.data) for chunk in got) >= count)
    return b"".join(chunk.data for chunk in chunks)


def test_part_of_a_line_is_passed_on_as_it_comes(plug):
    with opened(plug.path) as link:
        assert link.poll(0.0) == []
        plug.write(b"$GPRMC,12")
        assert heard(link, 9) == b"$GPRMC,12"
        plug.write(b"\xff\r\n")
        assert heard(link, 3) == b"\xff\r\n"


def test_a_poll_returns_though_bytes_never_stop(plug, monkeypatch):
    with opened(plug.path) as link:
        monkeypatch.setattr("serial.Serial.read", lambda _, size: b"x" * min(size, 100))
        (chunk,) = link.poll(3.0)
    assert (chunk.time_s, chunk.link, len(chunk.data)) == (3.0, Link.GPS, 16_384)


def test_the_link_comes_back_after_an_unplug(plug):
    with opened(plug.path) as link:
        plug.unplug()
        poll_until(link, lambda _: link.health.losses)
        plug.plug_in()
        poll_until(link, lambda _: link.health.connected)
        plug.write(b"back")
        assert heard(link, 4) == b"back"


def test_sending_to_a_deaf_port_does_not_block(plug):
    with opened(plug.path) as link:
        for _ in range(2000):
            link.send(b"x" * 80)
        assert link.health.unsent > 0
        assert link.health.connected


def test_a_url_without_a_descriptor_works():
    with opened("loop://") as link:
        link.send(b"echo")
        assert (heard(link, 4), link.fileno()) == (b"echo", None)


def test_a_network_feed_that_falls_silent_is_dialled_again():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        with opened(f"socket://127.0.0.1:{server.getsockname()[1]}") as link, server.accept()[0] as first:
            first.sendall(b"$F")
            assert heard(link, 2) == b"$F"
            link.poll(time.monotonic() + 11)
            poll_until(link, lambda _: link.health.losses == 1 and link.health.connected)
            with server.accept()[0] as second:
                second.sendall(b"$G")
                assert heard(link, 2) == b"$G"


def test_polling_goes_on_while_an_opening_hangs(monkeypatch):
    monkeypatch.setattr("controller.links.transport.PATIENCE_S", 0)
    give_up = threading.Event()

    def opener():
        give_up.wait(60)
        raise TimeoutError

    with closing(Transport(opener, Health())) as link:
        assert [link.poll(time_s) for time_s in range(3)] == [[]] * 3
        assert link.health.error == ""
        give_up.set()
        poll_until(link, lambda _: link.health.error == "TimeoutError")


@pytest.mark.parametrize(
    ("port", "message"),
    [(None, "is missing"), ("tcp://x:1", "invalid URL"), ("socket://x", "needs a port number")],
)
def test_a_port_that_no_retry_could_open_is_refused(port, message):
    with pytest.raises(InputError, match=f"links.timing.port: {message}"):
        SerialLink(Link.TIMING, SerialSettings(port=port))


def test_our_car_number_may_be_written_as_a_number():
    assert Links.model_validate({"timing": {"car": 7}}).timing.car == "7"
