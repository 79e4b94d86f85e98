"""The far end of a serial line, reached through a symlink as a USB adapter is."""

import contextlib
import os
import time
import tty


class Plug:
    def __init__(self, path):
        self.path, self.master = path, None

    def plug_in(self):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self.master, False)
        self.path.symlink_to(os.ttyname(self._slave))
        return self

    def unplug(self):
        if self.master is not None:
            self.path.unlink()
            os.close(self.master)
            os.close(self._slave)
            self.master = None

    def write(self, data):
        """As much as there is room for."""
        with contextlib.suppress(BlockingIOError):
            return os.write(self.master, data)
        return 0

    def read(self):
        with contextlib.suppress(BlockingIOError):
            return os.read(self.master, 65_536)
        return b""


def poll_until(link, done):
    """The events so far, once `done` accepts them. The limit only keeps a failure from hanging."""
    events, give_up_s = [], time.monotonic() + 30
    while not done(events):
        assert time.monotonic() < give_up_s, link.health
        arrived = link.poll(time.monotonic())
        events += arrived
        time.sleep(0 if arrived else 0.001)
    return events
