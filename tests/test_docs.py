"""The manual's commands run, its examples work, and its links lead somewhere."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from boxlap.cli import app
from controller.config.race import RaceFile
from controller.config.track import TrackFile
from hil.world.synthetic import synthetic_field
from tests.codegen.fitting.synthetic import write_csv

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# Races are cut short, to keep the suite quick.
SHORTER = {
    "simulate": ["--duration", "4m"],
    "compare": ["--duration", "4m", "--runs", "2", "--jobs", "1"],
    "hil": ["--duration", "1m"],
    "replay": ["--duration", "1m"],
}
# These need hardware, a cluster or a network, or run for minutes. They are only parsed here.
NOT_RUN = re.compile(r"boxlap (run|bench|wall)\b|--scheduler|--wheels|--wall")
# A busy machine may miss a deadline, which is a verdict on the machine and not on the page.
MAY_FAIL_A_LIMIT = ("hil", "replay")


def blocks(name, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", PAGES[name].read_text(), re.M | re.S)
    return [text for language, text in found if language in languages]


def commands(name):
    lines = "\n".join(blocks(name, "sh", "console", "")).replace("\\\n", " ").splitlines()
    found = (re.match(r"(?:\$ )?(boxlap [^&]*)", line) for line in lines)
    return [shlex.split(each[1], comments=True)[1:] for each in found if each]


def write_timing(path, circuit):
    rows = (
        f"{entry.number},{lap.number},{lap.time_s:.3f},{int(lap.pit_in)}\n"
        for entry in synthetic_field(circuit, 900.0, 8, seed=2).entries
        for lap in entry.laps
    )
    path.write_text("car,lap,lap time,pit\n" + "".join(rows))


@pytest.mark.parametrize("name", [name for name in PAGES if commands(name)])
def test_commands_run_in_the_order_of_the_page(name, setup, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_timing(tmp_path / "earlier.csv", setup.circuit)
    write_csv(tmp_path / "stint.csv", until_s=45)
    # A series' rules do not fit a shorter race.
    shorter = {} if any("--series" in each for each in commands(name)) else SHORTER
    for command, *arguments in commands(name):
        if NOT_RUN.search(" ".join(["boxlap", command, *arguments])):
            typer.main.get_command(app).commands[command].make_context(command, arguments)
            continue
        done = CliRunner().invoke(app, [command, *arguments, *shorter.get(command, [])])
        verdict = (
            command in MAY_FAIL_A_LIMIT and isinstance(done.exception, SystemExit) and done.exit_code == 1
        )
        assert done.exit_code == 0 or verdict, f"{command} {arguments}: {done.exception!r}\n{done.output}"


def test_python_examples_run(capsys):
    exec("\n".join(blocks("python.md", "python")), {})
    assert len(capsys.readouterr().out.splitlines()) >= 5


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "toml")])
def test_toml_examples_are_accepted(name):
    for text in blocks(name, "toml"):
        content = tomllib.loads(text)
        (TrackFile if "line" in content else RaceFile).model_validate(content)


def test_the_printed_plan_is_the_one_that_the_command_gives(setup):
    [shown] = blocks("first-race.md", "console")
    printed = [line.rstrip() for line in CliRunner().invoke(app, ["plan"]).stdout.splitlines()]
    assert [line for line in shown.splitlines()[1:] if line not in ("...", *printed)] == []


@pytest.mark.parametrize("name", PAGES)
def test_source_files_that_a_page_names_exist(name):
    text = PAGES[name].read_text()
    paths = re.findall(r"`((?:boxlap|codegen|controller|hil|tests|docs)/[\w./-]+)`", text)
    paths += [f"tests/benchmarks/{each}" for each in re.findall(r"`(test_\w+\.py)`", text)]
    assert [each for each in paths if not (ROOT / each).exists()] == []


def test_pages_that_the_code_names_exist():
    sources = [each for top in ("boxlap", "codegen", "controller", "hil") for each in (ROOT / top).rglob("*")]
    texts = (each.read_text() for each in sources if each.suffix in (".py", ".toml", ".txt", ".h"))
    assert {page for text in texts for page in re.findall(r"docs/([\w-]+\.md)", text)} <= PAGES.keys()


def test_options_that_the_pages_name_exist():
    prose = (re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S) for page in PAGES.values())
    named = {option for text in prose for option in re.findall(r"[` ](--[a-z][a-z-]+)", text)}
    known = typer.main.get_command(app).commands.values()
    assert named - {option for each in known for p in each.params for option in p.opts} <= {"--help"}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_a_file_and_a_heading(name):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", PAGES[name].read_text()):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                file
            )


def test_readme_lists_every_page():
    assert set(re.findall(r"\(docs/([\w-]+\.md)", PAGES["README.md"].read_text())) == PAGES.keys() - {
        "README.md"
    }
