"""Generates and compiles the C library, once for all cars and tracks."""

import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

from codegen.cache import PACKAGES, cached_folder, digest, sources
from codegen.platforms import check_platform
from codegen.solvers import acados
from controller.errors import BoxlapError

Progress = Callable[[str], None]

C_SOURCES = PACKAGES / "codegen" / "c"
_SOURCES = (
    *("CMakeLists.txt", "codegen/CMakeLists.txt", "codegen/c/*.[ch]", "codegen/solvers/**/*.py"),
    "codegen/solvers/*/*.[ch]",
    *("codegen/vehicle/model.py", "controller/model/vehicle/parameters.py", "codegen/c/*.cmake"),
)


def solver_library(progress: Progress, machine: str | None = None) -> Path:
    """The path of libboxlap for this processor or another, built if the cache lacks it."""
    check_platform()
    tools = [f"{name} {version(name)}" for name in ("casadi", "cvxpy", "cvxpygen", "qocogen")]
    target = machine or platform.machine()
    key = digest([*sources(*_SOURCES), *(each.encode() for each in (*tools, target))])
    build = _build if target == platform.machine() else partial(_cross_build, machine=target)
    built = cached_folder("solvers", key, lambda folder: build(folder, progress), progress)
    return built / "lib" / "libboxlap.so"


def generated_c(progress: Progress) -> Path:
    """The folder of generated C, which is the same for every processor."""
    return solver_library(progress).parents[1] / "generated"


def _build(folder: Path, progress: Progress) -> None:
    _need_tools((os.environ.get("CC", "").split() or ["cc"])[0], "build-essential")
    progress("Fetching acados")
    install = acados.fetch() / "install"
    progress("Generating the solvers (acados, cvxpygen)")
    _run([sys.executable, "-m", "codegen.solvers.generate", folder / "generated"], folder / "build.log")
    progress("Compiling the solvers")
    _compile(folder, folder / "generated", install)


def _cross_build(folder: Path, progress: Progress, machine: str) -> None:
    toolchain = C_SOURCES / f"{machine}.cmake"
    if not toolchain.exists():
        raise BoxlapError(f"the solvers for {machine} can only be built on an {machine} computer")
    _need_tools(f"{machine}-linux-gnu-gcc", f"make, gcc-{machine}-linux-gnu and libc6-dev-arm64-cross")
    generated = generated_c(progress)
    progress(f"Compiling the solvers for {machine}")
    _compile(folder, generated, acados.fetch(machine) / "install", "--toolchain", toolchain)


def _need_tools(compiler: str, packages: str) -> None:
    for tool in (compiler, "make"):
        if shutil.which(tool) is None:
            raise BoxlapError(
                f"building the solvers needs a C compiler and make, and `{tool}` was not found; "
                f"on Debian or Ubuntu, install {packages}"
            )


def _compile(folder: Path, generated: Path, acados_install: Path, *options: str | Path) -> None:
    from cmake import CMAKE_BIN_DIR  # slow to import, and not needed once the library is cached

    cmake, objects, log = Path(CMAKE_BIN_DIR) / "cmake", folder / "objects", folder / "build.log"
    # A wheel carries CMakeLists.txt inside the package; a checkout has it at the top.
    lists = next(each for each in (PACKAGES / "codegen", PACKAGES) if (each / "CMakeLists.txt").exists())
    paths = {"GENERATED": generated, "ACADOS": acados_install, "C": C_SOURCES}
    settings = [f"-DBOXLAP_{name}={path}" for name, path in paths.items()]
    _run([cmake, "-S", lists, "-B", objects, *settings, *options], log)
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
