"""Redraws race.png, the manual's picture, from the report of the built-in hour. It needs Chromium."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or sys.exit("This needs chromium on the PATH.")
# The answer, and three of the charts.
LAYOUT = """
nav, footer, h2, .kicker, .facts, .caption, section > :not(#battery, #map, #speed) { display: none; }
header { padding: 18px 24px 10px; }
.headline { margin: 6px 0 10px; }
main { display: grid; grid-template-columns: minmax(0, 6fr) minmax(0, 5fr); gap: 0 24px; }
section { display: contents; }
#battery { grid-area: 1 / 1; }
#speed { grid-area: 2 / 1; }
#map { grid-area: 1 / 2 / 3 / 3; }
"""
HEIGHTS_PX = {"battery": 230, "speed": 320, "map": 560}
RESIZE = """heights => Promise.all(Object.entries(heights).map(([key, height]) => {
  const chart = document.querySelector(`#${key} .chart`);
  chart.style.height = `${height}px`;
  draw(chart);
  return Plotly.relayout(chart, { height, width: chart.clientWidth });
}))"""

with TemporaryDirectory() as folder, sync_playwright() as driver:
    subprocess.run([sys.executable, "-m", "boxlap", "simulate", "--out", folder], check=True)
    browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-lcd-text"])
    page = browser.new_page(viewport={"width": 1100, "height": 600})
    page.goto(Path(folder, "report.html").as_uri(), timeout=0)
    page.add_style_tag(content=LAYOUT)
    page.evaluate(RESIZE, HEIGHTS_PX)
    page.screenshot(path=Path(__file__).with_name("race.png"), full_page=True, timeout=0)
