"""The page itself. It holds its styles, its scripts and plotly.js, and asks for nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, StrictUndefined, Template
from plotly.offline import get_plotlyjs

from hil.report.answer import Answer, answer
from hil.report.blocks import Section
from hil.report.sections import baseline, decisions, field, heat, lap, laps, policies, solver, stints, track
from hil.report.story import Story
from hil.report.words import unbroken

PIT_SHEET = "report-pit-sheet.html"
_MOST_OPEN_ROWS = 12  # a longer table starts folded
_SECTIONS = (
    ("stints", "Stints", "Stints and battery", stints.blocks),
    ("laps", "Laps", "Lap by lap", laps.blocks),
    ("heat", "Heat", "Heat", heat.blocks),
    ("field", "Field", "The field", field.blocks),
    ("baseline", "Baseline", "Against always overtaking", baseline.blocks),
    ("track", "Track", "Where to pass", track.blocks),
    ("decisions", "Decisions", "Decisions", decisions.blocks),
    ("lap", "Driving", "How the lap is driven", lap.blocks),
    ("solver", "Solver", "Solve time", solver.blocks),
)


@dataclass(frozen=True)
class Heading:
    """The top of a page that tells of no race."""

    command: str
    title: str
    facts: Sequence[str]
    warnings: Sequence[str]
    caveats: Sequence[str]


def sections(story: Story) -> list[Section]:
    made = [Section(key, name, title, list(tell(story))) for key, name, title, tell in _SECTIONS]
    made = [each for each in made if each.blocks]
    if story.comparison:
        blocks = list(policies.blocks(story, story.comparison))
        made.insert(0, Section("policies", "Policies", "The policies compared", blocks))
    # Where there is no race to tell, the reason comes first.
    return [*made, *story.appendix] if story.ours else [*story.appendix, *made]


def render(story: Story, beside: Sequence[str]) -> str:
    return page(story, answer(story), sections(story), beside)


def page(top: Story | Heading, said: Answer, parts: Sequence[Section], beside: Sequence[str]) -> str:
    """`beside` names the files that the page links to."""
    return template("page.html").render(
        story=top,
        answer=said,
        sections=parts,
        files=beside,
        pit_sheet=PIT_SHEET if PIT_SHEET in beside else None,
        most_open_rows=_MOST_OPEN_ROWS,
        style=asset("page.css"),
        script=asset("page.js"),
        plotly=get_plotlyjs(),
    )


def template(name: str) -> Template:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["unbroken"] = unbroken
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(asset(name))


def asset(name: str) -> str:
    return (files("hil.report") / "assets" / name).read_text(encoding="utf-8")
