"""A race, as a program holds it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from boxlap import race as loading
from boxlap.public import convert
from boxlap.public.facts import Circuit, Pack, Table
from controller.config.store import BUILTIN


def _say_nothing(text: str) -> None:
    pass


@dataclass(frozen=True)
class Overrides:
    """What stands in for the race file's own keys."""

    car: Path | None = None
    track: Path | None = None
    timing: Path | None = None
    duration_s: float | None = None
    as_published: bool = False


@dataclass(frozen=True, eq=False)
class Race:
    """Each file is read, and the solvers and maps are built, when first needed."""

    path: Path = BUILTIN / "race.toml"
    overrides: Overrides = Overrides()
    progress: Callable[[str], None] = _say_nothing  # is told each slow step
    warn: Callable[[str], None] = _say_nothing  # is told each doubt about a file

    def check_files(self) -> None:
        """Reads the inputs, so that a fault in one shows before any slow work starts."""
        self._loaded.check_files()

    @property
    def duration_s(self) -> float:
        return self._loaded.duration_s

    @property
    def car_path(self) -> Path:
        return self._loaded.car_path

    @property
    def timing_path(self) -> Path | None:
        return self._loaded.timing_path

    @cached_property
    def file(self) -> Table:
        return convert.table(self._loaded.file)

    @cached_property
    def car(self) -> Table:
        return convert.table(self._loaded.car)

    @cached_property
    def pack(self) -> Pack:
        return convert.pack(self._loaded.pack)

    @cached_property
    def circuit(self) -> Circuit:
        return convert.circuit(self._loaded.circuit)

    @cached_property
    def plain_circuit(self) -> Circuit:
        """The circuit before any calibration."""
        return convert.circuit(self._loaded.plain_circuit)

    @cached_property
    def setup(self) -> "Setup":
        """Builds the solvers and the maps, unless they are cached."""
        return Setup(self)

    def start_j(self, pack: Pack) -> float:
        """The energy in that battery at the start."""
        return self._loaded.start_j(convert.inner_pack(pack, self._loaded.pack))

    def beside(self, name: str | None) -> Path | None:
        """A file that the race file names."""
        return self._loaded.beside(name)

    @cached_property
    def _loaded(self) -> loading.Race:
        given = self.overrides
        overrides = loading.Overrides(
            given.car, given.track, given.timing, given.duration_s, given.as_published
        )
        return loading.Race(Path(self.path), overrides, progress=self.progress, warn=self.warn)


class Setup:
    """A race whose solvers and maps are ready: what a `Controller` is made from."""

    def __init__(self, race: Race) -> None:
        self._race, self._built = race, race._loaded.setup

    @property
    def duration_s(self) -> float:
        return self._race.duration_s

    @property
    def pack(self) -> Pack:
        return self._race.pack

    @property
    def circuit(self) -> Circuit:
        return self._race.circuit

    @property
    def rolling_start_mps(self) -> float:
        return self._built.rolling_start_mps
