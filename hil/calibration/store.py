"""Writes a calibration file."""

import json
from collections.abc import Sequence
from pathlib import Path

from controller.config.schema import Table
from controller.config.store import make_folder, write_text
from controller.model.calibration import CalibrationFile, Evidence
from hil.calibration.model import Calibration

_DIGITS = 4
_COMMENTS = {
    "format": "Mini-sectors and overtaking odds from `boxlap calibrate`. Name this file in a race file.",
    "sector_ends": "Where each mini-sector ends, as a share of the lap.",
    "log_odds": "The odds of a pass are 1 / (1 + exp(-log_odds - log_odds_per_s * lead)).\n"
    "The lead is how far ahead, in seconds, the attacker would end the mini-sector with a clear road.\n"
    "There is one log_odds for each mini-sector. Both keys may be edited.",
    "track": "The track that this file is for. It is refused on any other.",
    "evidence": "Where the odds came from. Nothing below has an effect on a race.",
}


def write_calibration(calibration: Calibration, path: Path) -> None:
    """The file appears whole or not at all."""
    text = "\n".join(_lines(_document(calibration))).lstrip() + "\n"
    make_folder(path.parent)
    write_text(path, text)


def _document(calibration: Calibration) -> CalibrationFile:
    held_out = calibration.held_out
    return CalibrationFile(
        sector_ends=calibration.sector_ends,
        log_odds=tuple(round(each, _DIGITS) for each in calibration.odds.log_odds),
        log_odds_per_s=calibration.odds.log_odds_per_s,
        track=calibration.track,
        evidence=Evidence(
            sources=calibration.sources,
            fitted=calibration.fitted,
            min_gap_s=calibration.min_gap_s,
            encounters=calibration.encounters,
            passes=calibration.passes,
            sector_encounters=calibration.sector_encounters,
            sector_passes=calibration.sector_passes,
            held_out_encounters=held_out.encounters if held_out else 0,
            held_out_passes=held_out.passes if held_out else 0,
            log_loss=round(held_out.log_loss, _DIGITS) if held_out else None,
            constant_log_loss=round(held_out.constant_log_loss, _DIGITS) if held_out else None,
            default_log_loss=round(held_out.default_log_loss, _DIGITS) if held_out else None,
            notes=calibration.notes,
        ),
    )


def _lines(table: Table) -> list[str]:
    lines = []
    for key, value in table:
        if key in _COMMENTS:
            lines += ["", *(f"# {line}" for line in _COMMENTS[key].split("\n"))]
        if isinstance(value, Table):
            lines += [f"[{key}]", *_lines(value)]
        elif value is not None:
            lines.append(f"{key} = {_spell(value)}")
    return lines


def _spell(value: object) -> str:
    if isinstance(value, str):
        # TOML has JSON's escapes, but forbids a bare DEL, and the surrogates of a name that is not UTF-8.
        text = value.encode("utf-8", "backslashreplace").decode()
        return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Sequence) and any(isinstance(each, str) for each in value):
        return "[\n" + "".join(f"    {_spell(each)},\n" for each in value) + "]"
    return json.dumps(value)
