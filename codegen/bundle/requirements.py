"""The Python packages that the car needs, at the versions installed here."""

import subprocess
import sys
from importlib.metadata import requires, version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from controller.errors import BoxlapError
from controller.runtime.bundle.manifest import REQUIREMENTS, WHEELS

# Each package, and the module that the controller imports from it.
MODULES = {
    "cantools": "cantools",
    "charset-normalizer": "charset_normalizer",
    "numpy": "numpy",
    "paho-mqtt": "paho",
    "pydantic": "pydantic",
    "pynmeagps": "pynmeagps",
    "pyserial": "serial",
    "python-can": "can",
    "rich": "rich",
}
_CONSTRAINTS = "constraints.txt"
_GLIBC_MINORS = range(28, 16, -1)  # of the manylinux wheels to accept


def write_requirements(folder: Path) -> None:
    indirect = sorted(_with_dependencies(set(MODULES)) - set(MODULES))
    (folder / REQUIREMENTS).write_text(f"-c {_CONSTRAINTS}\n{_pinned(list(MODULES))}")
    (folder / _CONSTRAINTS).write_text(f"# What the requirements need in turn.\n{_pinned(indirect)}")


def download_wheels(folder: Path, machine: str, python_version: str) -> None:
    platforms = [*(f"manylinux_2_{minor}" for minor in _GLIBC_MINORS), "manylinux2014"]
    command = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--retries", "2"]
    command += ["--disable-pip-version-check", "--python-version", python_version]
    command += [f"--platform={name}_{machine}" for name in platforms]
    command += ["--requirement", REQUIREMENTS, "--dest", WHEELS]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        raise BoxlapError(f"the wheels for Python {python_version} on {machine} are not to be had ({reason})")


def _pinned(names: list[str]) -> str:
    return "".join(f"{name}=={version(name)}\n" for name in names)


def _with_dependencies(names: set[str]) -> set[str]:
    needs = (Requirement(line) for name in names for line in requires(name) or ())
    more = {canonicalize_name(each.name) for each in needs if not each.marker or each.marker.evaluate()}
    return names if more <= names else _with_dependencies(names | more)
