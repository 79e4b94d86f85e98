"""Loading a day's race, against `csv.reader` on the same file and against a tenth of the rows."""

import csv
import time
import tracemalloc

import pytest

from hil.timing.load import load_timing
from tests.hil.timing.synthetic import al_kamel, as_text, race
from tests.hil.timing.timekeepers import WRITERS, speedhive
from tests.shared_data import shared

CARS = tuple(str(number) for number in range(50))
LAPS_IN_A_DAY = 380
LAP_TIMES = ("lap tm", "lap time", "laptime", "time", "lap_duration", "rundenzeit_in_sekunden")


def split_only(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=";"))


def best_s(job, path, rounds=3):
    times_s = []
    for _ in range(rounds):
        start_s = time.process_time()
        job(path)
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def peak_mb(path):
    tracemalloc.start()
    try:
        load_timing(path)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def synthetic_file(folder, laps):
    path = folder / f"synthetic_{laps}.csv"
    path.write_text(as_text(al_kamel(race(laps, CARS))))
    return path


@pytest.mark.benchmark(group="timing")
def test_le_mans_against_splitting_it_into_cells(benchmark):
    path = shared("timing/lemans_2019_wec.csv")
    timing = benchmark.pedantic(load_timing, (path,), rounds=5)
    benchmark.extra_info["time_vs_csv_reader"] = best_s(load_timing, path) / best_s(split_only, path)
    assert len(timing.entries) == 61


@pytest.mark.benchmark(group="timing")
def test_ten_days_against_one(benchmark, tmp_path):
    day, ten_days = (synthetic_file(tmp_path, days * LAPS_IN_A_DAY) for days in (1, 10))
    timing = benchmark.pedantic(load_timing, (ten_days,), rounds=1)
    benchmark.extra_info["time_vs_one_day"] = best_s(load_timing, ten_days, 1) / best_s(load_timing, day)
    # Tracing slows a load several times, so memory is compared at a tenth of the size.
    benchmark.extra_info["memory_vs_a_tenth"] = peak_mb(day) / peak_mb(
        synthetic_file(tmp_path, LAPS_IN_A_DAY // 10)
    )
    assert len(timing.entries[0].laps) == 10 * LAPS_IN_A_DAY
    assert benchmark.extra_info["memory_vs_a_tenth"] < 12


def written(folder, write, laps):
    """Every 20th lap time is blank, so that the repairs are measured too."""
    folder.mkdir()
    cars = [[car] for car in CARS[:20]] if write is speedhive else [CARS[:20]]
    for each in cars:
        rows = write(race(laps, each))
        title = next(title for title in rows[0] if title.lower() in LAP_TIMES)
        for row in rows[9::20]:
            row[title] = ""
        (folder / f"{each[0]}.csv").write_text(as_text(rows))
    return folder


@pytest.mark.benchmark(group="timing")
@pytest.mark.parametrize("write", [*WRITERS, speedhive])
def test_ten_times_the_rows_of_each_layout(benchmark, tmp_path, write):
    small, large = (written(tmp_path / str(laps), write, laps) for laps in (50, 500))
    timing = benchmark.pedantic(load_timing, (large,), rounds=1)
    time_ratio = best_s(load_timing, large, 2) / best_s(load_timing, small)
    memory_ratio = peak_mb(large) / peak_mb(small)
    benchmark.extra_info.update(time_vs_a_tenth=time_ratio, memory_vs_a_tenth=memory_ratio)
    assert len(timing.entries) == 20
    assert time_ratio < 20  # a cost that grew with the square of the rows would give 100
    assert memory_ratio < 15  # Python shares the numbers up to 256, which favours the short race
