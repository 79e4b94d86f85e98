"""Writes a report's files, each whole or not at all."""

import json
from pathlib import Path

from controller.config.store import make_folder, write_text
from hil.report import pit_sheet
from hil.report.answer import answer
from hil.report.page import PIT_SHEET, render
from hil.report.sheets import sheets
from hil.report.story import Story

FORMAT = 1
PAGE_NAME = "report.html"


def write_report(story: Story, folder: Path) -> Path:
    """Gives the page. The names all start with `report`, to keep clear of a team's own files."""
    texts = {f"report-{name}.csv": sheet.text() for name, sheet in sheets(story).items()}
    texts["report.json"] = json.dumps(_summary(story), indent=1, allow_nan=False)
    texts[PIT_SHEET] = pit_sheet.render(story)
    texts[PAGE_NAME] = render(story, list(texts))
    make_folder(folder)
    for name, text in texts.items():
        # A file name that is not UTF-8 comes to Python with surrogates, which no file can hold.
        write_text(folder / name, text.encode(errors="replace").decode())
    return folder / PAGE_NAME


def _summary(story: Story) -> dict[str, object]:
    ours, result, said, gap = story.ours, story.result, answer(story), story.flag_gap
    return {
        "format": FORMAT,
        "command": story.command,
        "title": story.title,
        "facts": list(story.facts),
        "headline": said.headline,
        "alerts": said.alerts,
        "warnings": list(story.warnings),
        "caveats": list(story.caveats),
        "policy": ours and ours.policy,
        "laps": result.laps if result else ours and float(ours.laps[-1]),
        "position": result and result.position,
        "class_position": result and result.class_position,
        "finish_s": result and result.finish_s,
        "finished": result and bool(result.finished),
        "stops": ours and len(ours.stops),
        "gain_s": story.gain_s,
        "flag_gap_laps": gap and gap.laps,
        "flag_gap_s": gap and gap.time_s,
    }
