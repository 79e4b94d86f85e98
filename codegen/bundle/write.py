"""Puts a bundle together."""

import shutil
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from codegen.bundle import race_data, requirements
from codegen.bundle.destination import drafted
from codegen.bundle.licences import licences
from codegen.bundle.links import write_links
from codegen.cache import PACKAGES
from codegen.platforms import CPU_FEATURES
from codegen.solvers import acados
from codegen.solvers.build import C_SOURCES, Progress, generated_c, solver_library
from controller.links.wire import DBC_PATH
from controller.runtime.bundle.manifest import MANIFEST, Manifest, files_in, sha256
from controller.runtime.bundle.stored import save_race
from controller.runtime.configuration import RuntimeConfig

_HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Target:
    machine: str
    wheels_for: str | None = None  # the car's Python, such as 3.11; None for no wheels


def write_bundle(folder: Path, config: RuntimeConfig, target: Target, progress: Progress) -> Manifest:
    built = solver_library(progress, target.machine).parents[1]
    texts = licences(acados.PACKAGE, acados.fetch(target.machine) / "install", generated_c(progress))
    with drafted(folder) as draft:
        write_links(draft, config.links, config.links_file, config.extra_frames)
        save_race(draft, config.setup, config.deadlines)
        for name, source in _copies(built).items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, draft / name)
        (draft / "c" / race_data.FILE_NAME).write_text(race_data.race_data_c(config.setup))
        (draft / "licenses").mkdir()
        for name, text in texts.items():
            (draft / "licenses" / name).write_text(text, encoding="utf-8")
        requirements.write_requirements(draft)
        if target.wheels_for:
            progress(f"Fetching the wheels for Python {target.wheels_for}")
            requirements.download_wheels(draft, target.machine, target.wheels_for)
        manifest = Manifest(
            boxlap=version("boxlap"),
            machine=target.machine,
            cpu_features=CPU_FEATURES[target.machine],
            modules=list(requirements.MODULES.values()),
            files={name: sha256(draft / name) for name in files_in(draft)},
        )
        (draft / MANIFEST).write_text(manifest.text())
    return manifest


def _copies(built: Path) -> dict[str, Path]:
    """Each file that goes in as it is, by its name in the bundle."""
    code = (name for name in files_in(PACKAGES, "controller") if name.endswith((".py", ".dbc", ".toml")))
    return {
        **{name: PACKAGES / name for name in code},
        **{name: built / name for part in ("lib", "include") for name in files_in(built, part)},
        **{name: _HERE / name for name in ("README.txt", "boxlap.service")},
        "__main__.py": PACKAGES / "controller" / "__main__.py",
        "boxlap.dbc": DBC_PATH,
        "c/example.c": C_SOURCES / "example" / "example.c",
    }
