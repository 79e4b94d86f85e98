"""This lap's orders, and what they rest on beside the car's own state."""

from dataclasses import dataclass

from controller.estimation.learned import Learned
from controller.model.track.grid import LapKind
from controller.strategy.plan import Corrections, Plan, RaceState


@dataclass(frozen=True)
class Footing:
    end_s: float  # the time limit or, in a race by laps, the leader's finish if that is sooner
    flag_delay_s: float = 0.0  # from then until the leader takes the flag
    learned: Learned = Learned()  # noqa: RUF009 (it is frozen)
    reserve_j: float = 0.0  # on top of the car file's
    stops_made: int = 0
    stint_began_s: float = 0.0
    opens_s: float | None = None  # when race control is expected to open the pit lane, if it is closed

    @property
    def corrections(self) -> Corrections:
        return Corrections(self.learned.energy, self.learned.lap_time, self.learned.charging, self.reserve_j)

    def state(self, time_s: float, laps_done: int, energy_j: float, kinetic_j: float) -> RaceState:
        """The car at the line."""
        return RaceState(
            time_left_s=self.end_s - time_s,
            energy_j=energy_j,
            kinetic_j=kinetic_j,
            flag_delay_s=self.flag_delay_s,
            elapsed_s=time_s,
            laps_done=laps_done,
            stops_made=self.stops_made,
            stint_s=time_s - self.stint_began_s,
            closed_for_s=0.0 if self.opens_s is None else max(self.opens_s - time_s, 0.0),
        )


@dataclass(frozen=True)
class LapOrders:
    plan: Plan
    state: RaceState  # that the plan was made from
    kind: LapKind
    pace: float
    footing: Footing

    @property
    def reserve_j(self) -> float:
        return self.footing.reserve_j
