"""Redraws wall.png from a bench race against the synthetic field. It needs Chromium, and a few minutes."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or sys.exit("This needs chromium on the PATH.")
RACE = """
name = "Zandvoort 2 hours"
duration = "2h"
class = "Cup"
drivers = [{ name = "Driver A", min_time = "45m" }, { name = "Driver B", pace = 1.01, min_time = "45m" }]
rules = { driver_change_time = 25 }
tyres = { wear_s = 0.04, cold_s = 1, change_time = 30 }
start = { grid_position = 14 }
"""
LAP = 12

with TemporaryDirectory() as folder, sync_playwright() as driver:
    Path(folder, "race.toml").write_text(RACE)
    command = [
        sys.executable,
        "-m",
        "boxlap",
        "hil",
        Path(folder, "race.toml"),
        "--speed",
        "8",
        "--wall",
        "0",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as bench:
        try:
            link = next(found[1] for line in bench.stderr if (found := re.match(r"Pit wall: +(\S+)", line)))
            browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-lcd-text"])
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(0)
            page.goto(link)
            page.locator("#lap", has_text=str(LAP)).wait_for()
            page.select_option("#other-kind", "Reserve")
            page.fill("#other-value", "0.5")
            page.click("#other button")
            page.locator("#order-list", has_text="acknowledged").wait_for()
            page.click("text=Stop now?")
            page.locator("#what-if tbody tr").first.wait_for()
            page.locator("#alerts").wait_for(state="hidden")
            page.screenshot(path=Path(__file__).with_name("wall.png"))
        finally:
            bench.terminate()
