"""Finished runs, one to a line, so that an interrupted study goes on where it stopped."""

import json
from dataclasses import asdict
from pathlib import Path

from pydantic import BaseModel, ValidationError

from controller.config.store import make_folder
from controller.errors import InputError
from hil.montecarlo.study import StudyRun

FORMAT = 1


class _Line(BaseModel):
    format: int
    study: str
    run: StudyRun


class Store:
    """The file is only ever added to. A line that is torn, or of another study or format, is passed over."""

    def __init__(self, folder: Path, digest: str) -> None:
        make_folder(folder)
        self.path, self._digest = folder / f"runs-{digest}.jsonl", digest
        self._append(b"")  # a folder that cannot be written should show before the first race

    def runs(self) -> dict[int | None, StudyRun]:
        data = self.path.read_bytes()
        if data and not data.endswith(b"\n"):
            self._append(b"\n")
        found = {}
        for text in data.splitlines():
            try:
                line = _Line.model_validate_json(text)
            except ValidationError:
                continue
            if (line.format, line.study) == (FORMAT, self._digest):
                found[line.run.seed] = line.run
        return found

    def add(self, run: StudyRun) -> None:
        line = {"format": FORMAT, "study": self._digest, "run": asdict(run)}
        self._append(json.dumps(line, separators=(",", ":")).encode() + b"\n")

    def _append(self, data: bytes) -> None:
        try:
            with self.path.open("a+b") as file:
                file.write(data)
        except OSError as error:
            raise InputError(self.path, f"cannot be written ({error.strerror})") from None
