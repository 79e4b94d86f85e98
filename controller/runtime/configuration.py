"""What a supervisor is given."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from controller.config.links import Links
from controller.config.race import Deadlines, RaceFile
from controller.links.team import EXTRA_FRAMES
from controller.model.setup import Setup
from controller.runtime.box import has_series_rules
from controller.tactics.policy import BASELINE, DEFAULT, POLICIES, Policy

_PUBLISHED = "paper"


def policy_name(given: str | None, as_published: bool) -> str:
    """The one that the user gave, or else the default."""
    default = _PUBLISHED if as_published else DEFAULT
    return default if given is None else given


def compared_policies(file: RaceFile) -> tuple[str, ...]:
    """Those that a comparison races, unless it is told which."""
    if file.as_published:
        return BASELINE, _PUBLISHED
    return tuple(name for name, each in POLICIES.items() if file.has_series_rules or not each.splits_evenly)


@dataclass(frozen=True, eq=False)
class RuntimeConfig:
    setup: Setup
    policy: Policy
    deadlines: Deadlines
    links: Links
    links_file: Path  # that the links' own files are relative to

    @property
    def extra_frames(self) -> tuple[str, ...]:
        """Those that this race may send, of the outputs that only some have."""
        if has_series_rules(self.setup) or self.links.mqtt.host or self.links.can.signals.order:
            return EXTRA_FRAMES
        return ("ChargePower",) if self.setup.thermal.battery else ()

    @property
    def fingerprint(self) -> str:
        """Changes where an old race state would no longer make sense."""
        circuit = self.setup.circuit
        facts = (
            self.setup.duration_s,
            self.setup.rules.laps,
            round(circuit.length_m),
            circuit.sector_ends,
            self.setup.pack.capacity_j,
        )
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
