"""What `boxlap bundle` writes, and where it will not."""

import ast
import re
import sys
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest
import typer

from boxlap.cli import app
from boxlap.race import Race
from codegen.bundle.destination import check_destination, drafted
from codegen.bundle.race_data import race_data_c
from codegen.cache import PACKAGES, cache_root
from controller.errors import InputError
from controller.model.driving import SectorSolver
from controller.model.track.grid import LapKind
from controller.runtime.bundle.command import parser
from controller.runtime.bundle.manifest import Manifest, files_in
from controller.runtime.bundle.stored import load_config
from controller.runtime.bundle.verify import verify
from controller.strategy.plan import RaceState
from controller.strategy.planner import Planner
from controller.tactics.policy import paper
from controller.units import J_PER_KWH
from tests.commands import boxlap, document
from tests.deployment.programs import compiled, in_the_car, output

DBC = 'VERSION ""\nBS_:\nBU_: ECU\nBO_ 256 Wheels: 2 ECU\n SG_ Speed : 7|16@0+ (0.1,0) [0|400] "km/h" ECU\n'


def assert_same(ours, theirs):
    if is_dataclass(ours):
        assert type(ours) is type(theirs)
        for each in fields(ours):
            assert_same(getattr(ours, each.name), getattr(theirs, each.name))
    elif isinstance(ours, np.ndarray):
        assert np.array_equal(ours, theirs)
    else:
        assert ours == theirs


def test_bundle_holds_its_race_to_the_last_bit(bundle, race_file):
    ours, theirs = Race(race_file).runtime_config(paper), load_config(bundle)
    assert theirs.setup.library.is_relative_to(bundle)
    assert_same(ours.setup, replace(theirs.setup, library=ours.setup.library))
    assert (ours.deadlines, ours.links, ours.fingerprint) == (
        theirs.deadlines,
        theirs.links,
        theirs.fingerprint,
    )


def test_no_file_names_a_place_on_the_computer_that_made_it(written):
    for name in files_in(written):
        content = (written / name).read_bytes()
        assert not [
            place for place in (cache_root(), written, PACKAGES / "codegen") if bytes(place) in content
        ], name


def test_requirements_are_all_that_the_controller_imports(written):
    imported = set()
    for path in (written / "controller").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                )
                imported |= {name.partition(".")[0] for name in names}
    assert imported - sys.stdlib_module_names - {"controller"} == set(Manifest.read(written).modules)


def test_each_library_has_its_licence(written):
    texts = {path.name: path.read_text() for path in (written / "licenses").iterdir()}
    index = texts.pop("README.txt")
    assert all(name in index for name in (*files_in(written, "lib"), *texts))
    marks = {
        **dict.fromkeys(("acados", "hpipm", "blasfeo", "qocogen"), "Redistributions in binary form"),
        "qpoases": "END OF TERMS AND CONDITIONS",
        "cvxpygen": "END OF TERMS AND CONDITIONS",
        "casadi": "MIT-0",
        "boxlap": "Permission is hereby granted",
    }
    assert [name for name, mark in marks.items() if mark not in texts[f"{name}.txt"]] == []


def test_car_takes_the_options_of_run():
    run = typer.main.get_command(app).commands["run"]
    fixed = {"race", "car", "track", "timing", "column", "duration", "as_published"}
    theirs = {each.name: each.default for each in run.params if each.name not in fixed}
    assert vars(parser().parse_args([])) == theirs | {"check": False}


def test_links_and_the_teams_dbc_go_along(setup, tmp_path):
    (tmp_path / "wiring").mkdir()
    (tmp_path / "wiring/car.dbc").write_text(DBC)
    race = tmp_path / "race.toml"
    race.write_text(
        'duration = 600\n[links.can]\ndbc = "wiring/car.dbc"\nsignals.speed_mps = "Wheels.Speed"\n'
        "[links.timing]\ncar = 'Zoë \"7\"'\n"
    )
    document("bundle", tmp_path / "bundle", race)
    ours, theirs = Race(race).file.links, load_config(tmp_path / "bundle").links
    assert (theirs.can.signals, theirs.timing) == (ours.can.signals, ours.timing)
    assert (tmp_path / "bundle" / theirs.can.dbc).read_text() == DBC

    race.write_text(race.read_text().replace("Wheels.Speed", "Wheels.Sped"))
    done = boxlap("bundle", tmp_path / "bundle", race)
    assert (done.returncode, "has no signal Sped" in done.stderr) == (2, True)
    assert verify(tmp_path / "bundle").files


def test_example_in_the_links_file_works_once_uncommented(bundle):
    path = bundle / "links.toml"
    path.write_text(path.read_text().replace("#   ", ""))
    assert load_config(bundle).links.can.interface == "socketcan"


def test_earlier_bundle_is_replaced_only_while_nothing_would_be_lost(bundle):
    document("bundle", bundle, "--duration", "2h")
    assert load_config(bundle).setup.duration_s == 7200
    (bundle / "links.toml").write_text("[links.timing]\ncar = 7\n")
    assert in_the_car(bundle, "--check").returncode == 0
    done = boxlap("bundle", bundle)
    assert (done.returncode, "links.toml" in done.stderr) == (2, True)
    assert load_config(bundle).links.timing.car == "7"


def test_folder_that_holds_something_else_is_left_alone(tmp_path):
    name = "manifest.json"  # of some other program
    (tmp_path / name).write_text("{}")
    assert boxlap("bundle", tmp_path).returncode == 2
    with pytest.raises(InputError, match="is a file"):
        check_destination(tmp_path / name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "{}"}


def test_write_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="No space left"), drafted(tmp_path / "bundle") as draft:
        (draft / "half").touch()
        raise OSError(28, "No space left on device")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "options", [("--target", "mips"), ("--python-version", "3.12"), ("--wheels", "--python-version", "3.9")]
)
def test_bad_option_is_named(tmp_path, options):
    done = boxlap("bundle", tmp_path / "bundle", *options)
    assert (done.returncode, options[-2] in done.stderr) == (2, True)


def test_c_example_gives_the_answers_of_the_python_bindings(bundle, setup):
    name = 'Nürburgring "1"; */ \\n %s ??/\n#error'
    (bundle / "c/race_data.c").write_text(
        race_data_c(replace(setup, circuit=replace(setup.circuit, name=name)))
    )
    said = output(compiled(bundle, bundle / "c/example.c")).decode()
    assert said.startswith(f"{name}\n")

    reference, grid = setup.maps.reference, setup.grid
    kinetic_j = setup.vehicle.kinetic_j(reference.profile(LapKind.BASE, 0).speed_mps[0])
    planner = Planner(setup)
    plan = planner.solve(RaceState(setup.duration_s, setup.pack.max_j, kinetic_j))
    assert f"plan: {plan.laps:.3f} laps, {plan.stops} stops" in said

    lap = reference.profile(LapKind.BASE, reference.pace_at_price(plan.price_s_per_j))
    solver, expected = SectorSolver(setup.library, setup.vehicle), []
    for nodes in map(grid.nodes, range(grid.sectors)):
        run = solver.solve(grid.road[nodes], lap.speed_mps[nodes], plan.price_s_per_j)
        expected.append((run.time_s, run.energy_j / J_PER_KWH))
    found = np.array(re.findall(r"(\S+) s, (\S+) kWh \(solver\)", said), dtype=float)
    assert found == pytest.approx(np.array(expected), abs=1e-3)  # as printed
