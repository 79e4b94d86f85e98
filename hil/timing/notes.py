"""The warnings of one load."""

from collections import Counter
from pathlib import Path

from controller.errors import InputError

MAX_WARNINGS_OF_A_KIND = 50


class Notes:
    """Collects what was repaired, and words refusals, so that both name the same places."""

    def __init__(self, source: Path) -> None:
        self.source = source
        self.file: Path | None = None  # the one that is being read, where the source is a folder
        self.first_loss: InputError | None = None  # the cause to give if no lap is left in the end
        self._warnings: list[str] = []
        self._counts: Counter[str] = Counter()

    def warn(self, place: str, fault: str, detail: str) -> None:
        """`fault` is the same words each time it occurs: a fault on every row must not hide the others."""
        self._counts[fault] += 1
        if self._counts[fault] <= MAX_WARNINGS_OF_A_KIND:
            file = f"{self.file.name}, " if self.file else ""
            self._warnings.append(f"{file}{place}: {fault}; {detail}")

    def lose(self, line: int, place: str, fault: str, cause: str) -> None:
        """Warns of something that is left out."""
        self.first_loss = self.first_loss or self.refusal(line, cause)
        self.warn(place, fault, cause)

    def refusal(self, line: int, cause: str) -> InputError:
        return InputError(self.file or self.source, cause, f"line {line}")

    @property
    def warnings(self) -> tuple[str, ...]:
        more = ((fault, count - MAX_WARNINGS_OF_A_KIND) for fault, count in self._counts.items())
        return (*self._warnings, *(f"{count:,} more times: {fault}" for fault, count in more if count > 0))


def car_and_lap(car: str, lap: int) -> str:
    return f"car {car}, lap {lap}"
