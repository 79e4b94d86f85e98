import pytest

from hil.timing.load import load_timing
from hil.timing.summary import summarise
from tests.hil.timing.synthetic import al_kamel, load, race
from tests.shared_data import shared


def test_summary_of_a_race_worked_on_paper(tmp_path):
    summary = summarise(load(tmp_path, al_kamel(race())))
    assert (summary.timing_format, summary.cars, summary.lap_rows, summary.most_laps) == (
        "Al Kamel",
        5,
        50,
        10,
    )
    assert (summary.pit_stops, summary.loops) == (5, 3)
    assert summary.duration_s == pytest.approx(10 * 100.123 + 0.27 + 60)
    assert [(each.name, each.cars) for each in summary.classes] == [("Proto", 4), ("GT", 1)]
    # The GT's flying laps 2, 3 and 6 to 10 are 20, 30, 60, 0, 10, 20 and 30 ms off its best.
    assert (summary.classes[1].best_lap_s, summary.classes[1].typical_lap_s) == pytest.approx(
        (101.327, 101.347)
    )


def test_retiring_into_the_pits_is_no_stop(tmp_path):
    assert summarise(load(tmp_path, al_kamel(race(4, stop_on=4)))).pit_stops == 0


# Stops that the data's README does not give are the filled cells of PIT_TIME or PitInTime.
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("indianapolis_2023_imsa", (48, 4997, 113, 126, 3)),
        ("indianapolis_2025_grcup", (29, 669, 26, 1, 6)),
        ("spa_2019_wec", (34, 4232, 133, 278, 3)),
        ("lemans_2019_wec", (61, 18765, 385, 1657, 3)),
        ("zandvoort_2024_f1", (20, 1426, 72, 26, 3)),
    ],
)
def test_real_race_has_its_published_counts_and_needs_no_repair(name, counts):
    summary = summarise(load_timing(shared(f"timing/{name}.csv")))
    assert (summary.cars, summary.lap_rows, summary.most_laps, summary.pit_stops, summary.loops) == counts
    assert summary.warnings == ()


def test_real_crossing_that_is_stamped_late_is_put_among_the_other_cars():
    entries = {entry.number: entry for entry in load_timing(shared("timing/suzuka_2024_f1.csv")).entries}
    others_s = [entry.laps[1].end_s for number, entry in entries.items() if number != "22" and entry.laps[1:]]
    assert min(others_s) < entries["22"].laps[1].end_s < max(others_s)
    assert len(entries["22"].laps) == 52
