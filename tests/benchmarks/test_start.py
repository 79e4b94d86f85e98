"""How soon the command line answers, beside a Python that does nothing."""

import subprocess
import sys
import timeit

import pytest

from tests.commands import boxlap


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_answer_comes_within_half_a_second(benchmark, option):
    assert benchmark.pedantic(boxlap, (option,), rounds=9, warmup_rounds=1).returncode == 0
    bare_s = timeit.repeat(lambda: subprocess.run([sys.executable, "-c", ""], check=True), number=1)
    benchmark.extra_info["bare_python_s"] = min(bare_s)
    assert benchmark.stats["median"] < 0.5
