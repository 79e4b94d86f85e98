"""Loading a track from an outing, against one with a tenth of the rows."""

import time
import tracemalloc

import pytest

from codegen.track.load import load_circuit
from tests.codegen.telemetry.synthetic import RECORDINGS, outing
from tests.codegen.track.synthetic import write


def cpu_s(path):
    start_s = time.process_time()
    load_circuit(path)
    return time.process_time() - start_s


def peak_bytes(path):
    tracemalloc.start()
    try:
        load_circuit(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.benchmark(group="tracks")
@pytest.mark.parametrize("name", ["racelogic.vbo", "racechrono_3.csv", "outing.gpx", "outing.kml"])
def test_ten_times_the_rows(benchmark, tmp_path, name):
    runs = outing(laps=4, rate_hz=10), outing(laps=53, rate_hz=10)
    short, long = (write(tmp_path, f"{len(run.points)}_{name}", RECORDINGS[name](run)) for run in runs)
    circuit = benchmark.pedantic(load_circuit, (long,), rounds=1)
    benchmark.extra_info["rows_vs_a_tenth"] = len(runs[1].points) / len(runs[0].points)
    benchmark.extra_info["time_vs_a_tenth"] = cpu_s(long) / min(cpu_s(short) for _ in range(3))
    benchmark.extra_info["memory_vs_a_tenth"] = peak_bytes(long) / peak_bytes(short)
    assert circuit.length_m == pytest.approx(runs[1].lap_m, rel=0.001)
    assert benchmark.extra_info["time_vs_a_tenth"] < 15
    assert benchmark.extra_info["memory_vs_a_tenth"] < 12
