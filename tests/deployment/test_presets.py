"""The C tests, under each CMake preset."""

import re
import sys
from pathlib import Path

import pytest
from cmake import CMAKE_BIN_DIR

from codegen.cache import PACKAGES
from controller.runtime.bundle.manifest import files_in
from tests.deployment.programs import output

CMAKE, CTEST = (Path(CMAKE_BIN_DIR) / name for name in ("cmake", "ctest"))


def passed_under(preset, folder, *settings, names="."):
    python = f"-DBOXLAP_PYTHON={sys.executable}"
    output(CMAKE, "--preset", preset, "-B", folder, python, *settings, cwd=PACKAGES)
    output(CMAKE, "--build", folder)
    said = output(
        CTEST, "--test-dir", folder, "--output-on-failure", "--no-tests=error", "-R", names
    ).decode()
    return set(re.findall(r"Test +#\d+: (\S+) \.* +Passed", said))


def test_c_tests_pass_on_the_host_and_the_library_installs(setup, tmp_path):
    assert {"example", "heap.plan_solve_allocates_nothing"} <= passed_under("host", tmp_path / "build")
    output(CMAKE, "--install", tmp_path / "build", "--prefix", tmp_path / "installed")
    assert {"lib/libboxlap.so", "include/boxlap_race.h"} <= set(files_in(tmp_path / "installed"))


def test_c_tests_pass_under_the_sanitizers(setup, tmp_path):
    assert "example" in passed_under("sanitizers", tmp_path)
    library = (tmp_path / "libboxlap.so").read_bytes()
    assert b"__asan_report" in library
    assert b"__ubsan_handle" in library


@pytest.mark.usefixtures("cross_tools")
def test_aarch64_preset_runs_its_tests_through_the_emulator(setup, tmp_path):
    # Optimising and emulated solves are slow, and test_aarch64.py covers both.
    passed = passed_under("aarch64", tmp_path, "-DCMAKE_BUILD_TYPE=Debug", names="refuse|follower|no_memory")
    assert "heap.no_memory_gives_no_solver" in passed
