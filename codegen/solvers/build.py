"""Generates and compiles the C library, once for all cars and tracks."""

import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from cmake import CMAKE_BIN_DIR

from codegen.cache import PACKAGES, cached_folder, digest, sources
from codegen.solvers import acados
from controller.errors import BoxlapError

Progress = Callable[[str], None]

_SOURCES = (
    *("CMakeLists.txt", "codegen/CMakeLists.txt", "codegen/c/*.[ch]", "codegen/solvers/*.py"),
    *("codegen/vehicle/model.py", "controller/vehicle/parameters.py"),
)


def solver_library(progress: Progress) -> Path:
    """The path of libboxlap, built if the cache lacks it."""
    tools = [f"{name} {version(name)}" for name in ("casadi", "cvxpy", "cvxpygen", "qocogen")]
    key = digest([*sources(*_SOURCES), *(each.encode() for each in (*tools, platform.machine()))])
    return cached_folder("solvers", key, lambda folder: _build(folder, progress)) / "lib" / "libboxlap.so"


def _build(folder: Path, progress: Progress) -> None:
    compiler = os.environ.get("CC", "cc").split()[0]
    for tool in (compiler, "make"):
        if shutil.which(tool) is None:
            raise BoxlapError(
                f"building the solvers needs a C compiler and make, and `{tool}` was not found; "
                "on Debian or Ubuntu, install build-essential"
            )
    progress("Fetching acados")
    install = acados.fetch() / "install"
    generated, objects, log = folder / "generated", folder / "objects", folder / "build.log"
    progress("Generating the solvers (acados, cvxpygen)")
    _run([sys.executable, "-m", "codegen.solvers.generate", generated], log)
    progress("Compiling the solvers")
    cmake = Path(CMAKE_BIN_DIR) / "cmake"
    # A wheel carries CMakeLists.txt inside the package; a checkout has it at the top.
    lists = next(each for each in (PACKAGES / "codegen", PACKAGES) if (each / "CMakeLists.txt").exists())
    paths = {"GENERATED": generated, "ACADOS": install, "C": PACKAGES / "codegen" / "c"}
    _run(
        [cmake, "-S", lists, "-B", objects, *(f"-DBOXLAP_{name}={path}" for name, path in paths.items())], log
    )
    _run([cmake, "--build", objects, "--parallel", str(os.cpu_count() or 1)], log)
    _run([cmake, "--install", objects, "--prefix", folder], log)
    shutil.rmtree(objects)


def _run(command: list[str | Path], log: Path) -> None:
    # Running from the packages' folder keeps a user's own `codegen` or `controller` from shadowing ours.
    with log.open("a") as output:
        done = subprocess.run(command, stdout=output, stderr=subprocess.STDOUT, cwd=PACKAGES, check=False)
    if done.returncode:
        tail = "\n".join(log.read_text(errors="replace").splitlines()[-15:])
        raise BoxlapError(f"building the solvers failed. The whole log is {log}; it ends:\n{tail}")
