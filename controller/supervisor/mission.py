"""What a supervisor is given."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from controller.files.links import Links
from controller.files.race import Deadlines
from controller.interactions.policy import Policy
from controller.setup import Setup


@dataclass(frozen=True, eq=False)
class Mission:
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
