"""What a supervisor is given."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from controller.config.links import Links
from controller.config.race import Deadlines
from controller.model.setup import Setup
from controller.tactics.policy import Policy


@dataclass(frozen=True, eq=False)
class RuntimeConfig:
    setup: Setup
    policy: Policy
    deadlines: Deadlines
    links: Links
    links_file: Path  # that the links' own files are relative to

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
