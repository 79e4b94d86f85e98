"""The wall's pages in Chromium, and a rehearsal as a user starts it."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.boxlap.wall.rig import PATIENCE_S, Client, eventually

OVAL = Path(__file__).parents[2] / "hil/bench/oval.toml"
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}


@contextmanager
def watched(browser, url, viewport=LAPTOP):
    """Gives the page, and a list of all that it complains of or asks of another address."""
    origin, troubles = re.match(r"http://[^/]+/", url)[0], []
    context = browser.new_context(viewport=viewport)
    page = context.new_page()
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("request", lambda request: request.url.startswith(origin) or troubles.append(request.url))
    page.goto(url)
    try:
        yield page, troubles
    finally:
        context.close()


def shows(page, selector, text):
    page.locator(selector).filter(has_text=text).first.wait_for()


def fits_its_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@contextmanager
def started(folder, *arguments, **variables):
    """A command that serves the wall. Gives its process, and a client with the `link` that it printed."""
    said, command = folder / "stderr.txt", [sys.executable, "-m", "boxlap", *map(str, arguments)]
    environment = {key: value for key, value in os.environ.items() if key != "BOXLAP_WALL_TOKEN"} | variables
    with (
        said.open("w") as stderr,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=stderr, text=True, env=environment
        ) as process,
    ):
        try:
            eventually(lambda: "MQTT broker" in said.read_text() or process.poll() is not None)
            found = re.search(r"Pit wall: +(http://127.0.0.1:(\d+)/\S*)", said.read_text())
            assert found, said.read_text()
            client = Client(int(found[2]))
            client.link, client.said = found[1], said
            client.broker_port = int(re.search(r"MQTT broker: +\S+:(\d+)", said.read_text())[1])
            yield process, client
        finally:
            process.terminate()
