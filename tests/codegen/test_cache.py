import os
import subprocess
import sys
from pathlib import Path

import pytest

from codegen.cache import CACHE_VARIABLE, cached_folder
from codegen.solvers import acados
from codegen.solvers.build import solver_library
from controller.errors import BoxlapError
from controller.runtime.bundle.verify import Processor

# Its "compiler" says that it has started, and writes a file once it is given a line.
BUILD = """
import subprocess
from codegen.cache import cached_folder
compiler = 'echo started; read line; mkdir -p "$0"; touch "$0/$line"; echo ended'
make = lambda draft: subprocess.run(["sh", "-c", compiler, draft])
print(cached_folder("things", "key", make, print))
"""


def build():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-uc", BUILD], **pipes)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache"))


def test_interrupted_build_leaves_nothing_that_a_later_run_would_use():
    def interrupted(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_folder("things", "key", interrupted)
    folder = cached_folder("things", "key", lambda folder: (folder / "whole").touch())
    assert [path.name for path in folder.iterdir()] == ["whole"]


def test_second_run_waits_for_the_first_and_takes_its_build():
    with build() as first:
        assert first.stdout.readline() == "started\n"
        with build() as second:
            assert second.stdout.readline().startswith("Waiting for another run")
            folder = first.communicate("whole\n")[0].splitlines()[-1]
            assert second.communicate()[0].splitlines() == [folder]
    assert [path.name for path in Path(folder).iterdir()] == ["whole"]


def test_compiler_that_outlives_a_killed_run_cannot_spoil_the_next_build():
    with build() as killed:
        assert killed.stdout.readline() == "started\n"
        killed.kill()
        with build() as again:
            while again.stdout.readline() not in ("started\n", ""):
                pass
            assert killed.communicate("stray\n")[0] == "ended\n"
            folder = again.communicate("whole\n")[0].splitlines()[-1]
    assert [path.name for path in Path(folder).iterdir()] == ["whole"]


def test_cache_that_cannot_be_written_names_the_way_out(tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(BoxlapError, match=CACHE_VARIABLE):
        cached_folder("things", "key", lambda folder: None)


def test_local_wheel_with_the_wrong_hash_is_refused(tmp_path, monkeypatch):
    (tmp_path / "acados.whl").write_bytes(b"not the wheel")
    monkeypatch.setenv(acados.WHEEL_VARIABLE, str(tmp_path / "acados.whl"))
    with pytest.raises(BoxlapError, match="SHA-256 differs"):
        acados.fetch()


def test_missing_compiler_says_what_to_install(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(BoxlapError, match="`no-such-compiler` was not found"):
        solver_library(lambda step: None)


def test_without_a_network_the_message_says_how_to_bring_acados_by_hand(monkeypatch):
    for name in ("PIP_FIND_LINKS", acados.WHEEL_VARIABLE):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(
        BoxlapError, match=f"`pip download .*` on another computer and set {acados.WHEEL_VARIABLE}"
    ):
        acados.fetch()


@pytest.mark.parametrize(
    ("system", "libc", "processor", "advice"),
    [
        ("win32", "", Processor("AMD64", None), "on Windows use WSL"),
        ("darwin", "", Processor("arm64", None), "on macOS a Linux container"),
        ("linux", "glibc", Processor("armv7l", frozenset()), "64-bit Linux on x86_64 or aarch64"),
        ("linux", "", Processor("aarch64", None), "with glibc"),
        ("linux", "glibc", Processor("x86_64", frozenset({"fma"})), "AVX2, which this processor lacks"),
    ],
)
def test_unsupported_platform_is_named_before_a_missing_compiler(
    monkeypatch, system, libc, processor, advice
):
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setattr("sys.platform", system)
    monkeypatch.setattr("platform.libc_ver", lambda: (libc, ""))
    monkeypatch.setattr(Processor, "here", lambda: processor)
    with pytest.raises(BoxlapError, match=advice):
        solver_library(lambda step: None)
