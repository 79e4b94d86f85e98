"""A bundle that cannot be trusted is refused, with the reason."""

import json
import platform
import re
from dataclasses import replace

import pytest

from boxlap.commands.bundled import open_bundle
from controller.errors import InputError
from controller.runtime.bundle.manifest import MANIFEST, BundleError, Flaw, Manifest, sha256
from controller.runtime.bundle.verify import Processor, verify
from tests.commands import boxlap
from tests.deployment.programs import in_the_car


def rewrite_manifest(bundle, **changes):
    """As if the bundle had been written so."""
    (bundle / MANIFEST).write_text(replace(Manifest.read(bundle), **changes).text())


def reseal(bundle, name):
    rewrite_manifest(bundle, files=Manifest.read(bundle).files | {name: sha256(bundle / name)})


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:100])


def other_format(bundle):
    content = json.loads((bundle / MANIFEST).read_text())
    (bundle / MANIFEST).write_text(json.dumps(content | {"format": 99}))


def unloadable_library(bundle):
    cut_short(bundle / "lib/libboxlap.so")
    reseal(bundle, "lib/libboxlap.so")


DAMAGE = {
    "corrupt: lib/libboxlap.so has changed": lambda at: flip_a_bit(at / "lib/libboxlap.so"),
    "corrupt: data/maps.npz is missing": lambda at: (at / "data/maps.npz").unlink(),
    "corrupt: controller/core.py has changed": lambda at: cut_short(at / "controller/core.py"),
    "corrupt: manifest.json is damaged": lambda at: cut_short(at / MANIFEST),
    "corrupt one: manifest.json is missing": lambda at: (at / MANIFEST).unlink(),
    "mismatched: it has format 99": other_format,
    "mismatched: lib/libm.so.6 is not one of its files": lambda at: (at / "lib/libm.so.6").touch(),
    "lacks not_installed": lambda at: rewrite_manifest(at, modules=["numpy", "not_installed"]),
    "mismatched: this system cannot load its solvers": unloadable_library,
    "another processor: it is for riscv64": lambda at: rewrite_manifest(at, machine="riscv64"),
}


@pytest.mark.parametrize("reason", DAMAGE)
def test_flawed_bundle_is_refused_with_the_reason(bundle, reason):
    DAMAGE[reason](bundle)
    done = in_the_car(bundle)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert reason in done.stderr
    with pytest.raises(InputError, match=re.escape(reason)):
        open_bundle(bundle, "paper")  # as `boxlap run` does


def test_damage_to_the_checks_themselves_is_called_corrupt(bundle):
    cut_short(bundle / "controller/runtime/bundle/verify.py")
    done = in_the_car(bundle)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "is corrupt" in done.stderr


def test_manifest_that_is_still_json_after_a_change_is_corrupt(bundle):
    path = bundle / MANIFEST
    path.write_text(path.read_text().replace(platform.machine(), "x"))
    with pytest.raises(BundleError) as refusal:
        verify(bundle)
    assert refusal.value.flaw is Flaw.CORRUPT


def test_bundle_of_another_boxlap_runs_only_with_its_own_controller(bundle):
    with (bundle / "controller/core.py").open("a") as file:
        file.write("# an older version\n")
    reseal(bundle, "controller/core.py")
    done = boxlap("run", bundle)
    assert done.returncode == 2
    assert "mismatched: its controller/core.py" in done.stderr
    assert in_the_car(bundle, "--check").returncode == 0


@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX2 belongs to x86_64")
def test_processor_without_avx2_is_refused(written, tmp_path):
    (tmp_path / "cpuinfo").write_text("processor\t: 0\nflags\t\t: fpu sse2 avx fma\n")
    with pytest.raises(BundleError, match="another processor: its solvers need AVX2, which"):
        verify(written, Processor.here(tmp_path / "cpuinfo"))


def test_bundle_takes_no_other_race(written):
    for arguments in (("run", written, "--duration", "2h"), ("hil", "--bundle", written, "--duration", "5m")):
        done = boxlap(*arguments)
        assert done.returncode == 2
        assert "duration" in done.stderr
