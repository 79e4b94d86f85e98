from concurrent.futures import ThreadPoolExecutor

import pytest

from codegen.cache import CACHE_VARIABLE, cached_folder
from codegen.solvers import acados
from codegen.solvers.build import solver_library
from controller.errors import BoxlapError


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


def test_runs_at_once_build_once():
    builds = []
    with ThreadPoolExecutor(4) as pool:
        folders = set(pool.map(lambda _: cached_folder("things", "key", builds.append), range(8)))
    assert (len(builds), len(folders)) == (1, 1)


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
