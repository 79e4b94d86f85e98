"""The real car against its model."""

from dataclasses import dataclass, replace

PRIOR_DOUBT = 0.05  # of the consumption, before any of it is measured: one standard deviation
_REMEMBERED = 0.9  # of a delay, a lap later


@dataclass(frozen=True)
class Learned:
    """The three factors are measured over modelled, so 1 is a car that does as its file says."""

    energy: float = 1.0
    lap_time: float = 1.0
    charging: float = 1.0  # of the power
    energy_doubt: float = PRIOR_DOUBT  # the standard deviation of `energy`
    scatter_j: float = 0.0  # and that of one mini-sector's energy, from lap to lap
    late_s: float = 0.0  # the most that a recent lap under green has lost to its plan, as in traffic

    def after_lap(self, late_s: float) -> "Learned":
        return replace(self, late_s=max(late_s, _REMEMBERED * self.late_s))
