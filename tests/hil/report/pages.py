"""A report as a browser shows it, and its files as a script reads them."""

import csv
import json
import re
import shutil
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import sync_playwright

TITLE = "</title></script><script>alert('Nürburg')</script>"
CARS = ("01", "1", "=1+1", "<b>7</b>", "%{x}", "</script>", "a\"&amp;'", "車9")
CLASSES = ("<a href='#'>GT</a>", "@%{y}")
EVERY_CHART = {
    *("stint-plan", "battery", "position", "distance", "history", "time-gap", "charge-gap", "delay"),
    *("map", "speed", "power", "lap-map", "solve-time"),
}
_FIGURE = re.compile(r'<figure id="([^"]+)".*?<script type="application/json">(.*?)</script>', re.DOTALL)


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on the PATH; on Debian, apt-get install chromium")
    with sync_playwright() as driver, closing(driver.chromium.launch(executable_path=path)) as browser:
        yield browser


@contextmanager
def opened(browser, folder, width=1200):
    """On closing, checks that the page complained of nothing and asked for nothing."""
    address, troubles = (folder / "report.html").as_uri(), []
    context = browser.new_context(viewport={"width": width, "height": 800}, offline=True)
    page = context.new_page()
    page.set_default_timeout(60_000)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("request", lambda request: request.url == address or troubles.append(request.url))
    page.goto(address)
    yield page
    context.close()
    assert troubles == []


def scroll_to(page, key):
    page.locator(f"#{key}").scroll_into_view_if_needed()
    page.wait_for_selector(f"#{key} .trace", state="attached")


def markup(folder):
    """The page without its scripts."""
    text = (folder / "report.html").read_text(encoding="utf-8")
    return text[: text.index("</footer>")].replace("\N{NO-BREAK SPACE}", " ")


def figures(folder):
    return {key: json.loads(text) for key, text in _FIGURE.findall(markup(folder))}


def trace(figure, name):
    return next(each for each in figure["data"] if each.get("name") == name)


def rows(folder, name):
    with (folder / f"report-{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads((folder / "report.json").read_text())
