"""Opening the report of a 24 h race, against that of the built-in hour."""

from contextlib import closing
from itertools import pairwise

from tests.commands import document
from tests.hil.report.pages import chromium, figures, scroll_to


def work_s(browser, folder):
    """The CPU time of the page's own thread: until the first chart shows, and for the slowest of the rest."""
    with closing(browser.new_page(viewport={"width": 1200, "height": 800})) as page:
        tools, so_far_s = page.context.new_cdp_session(page), [0.0]
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.goto((folder / "report.html").as_uri(), timeout=0)
        for key in figures(folder):
            scroll_to(page, key)
            metrics = tools.send("Performance.getMetrics")["metrics"]
            so_far_s.append(next(each["value"] for each in metrics if each["name"] == "ThreadTime"))
    steps_s = [after_s - before_s for before_s, after_s in pairwise(so_far_s)]
    return steps_s[0], max(steps_s[1:])


def test_a_day_opens_about_as_quickly_as_an_hour(benchmark, tmp_path):
    for duration in ("1h", "24h"):
        document("simulate", "--duration", duration, "--out", tmp_path / duration)
    with chromium() as browser:
        hour_s, _ = work_s(browser, tmp_path / "1h")
        day_s, chart_s = benchmark.pedantic(work_s, (browser, tmp_path / "24h"), rounds=1)
    hour_mb, day_mb = ((tmp_path / each / "report.html").stat().st_size / 1e6 for each in ("1h", "24h"))
    print(f"\n1 h: {hour_mb:.1f} MB, opens in {hour_s:.2f} s")
    print(f"24 h: {day_mb:.1f} MB, opens in {day_s:.2f} s; the slowest scroll takes {chart_s:.2f} s")
    assert day_s < 2 * hour_s
    assert day_mb < 12
