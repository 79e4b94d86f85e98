"""What the command line does before it loads anything."""

import subprocess
import sys

import pytest

HEAVY = {
    "numpy",
    "pydantic",
    "can",
    "cantools",
    "scipy",
    "casadi",
    "cvxpy",
    "plotly",
    "jinja2",
    "rich",
    "dask",
}


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_import_no_heavy_library(option):
    command = [sys.executable, "-X", "importtime", "-m", "boxlap", option]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "boxlap" in done.stdout
    assert "typer" in imported
    assert not imported & HEAVY


def test_supervisor_on_another_system_says_what_to_use():
    program = "import ctypes, sys, zoneinfo, boxlap.cli\n"  # these must see the true system
    program += "sys.modules['fcntl'], sys.platform = None, 'cygwin'\nboxlap.cli.main()"
    done = subprocess.run([sys.executable, "-c", program, "run"], capture_output=True, text=True, check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "use WSL" in done.stderr
