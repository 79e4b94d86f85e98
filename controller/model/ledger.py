"""What the series' rules count, as it stood when the present stint began."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Work:
    """What the crew does in a stop, beside charging."""

    driver: int | None = None  # who takes over, by place in the race file, from 0
    tyres: bool = False
    swap: bool = False


NO_WORK = Work()


@dataclass(frozen=True)
class DriverTime:
    driven_s: float = 0.0
    got_out_s: float | None = None  # when the stop began that ended this driver's last spell


@dataclass(frozen=True)
class SparePack:
    """In the garage, where it has charged and cooled since `since_s`."""

    number: int  # from 0, which the car starts with
    energy_j: float
    since_s: float = 0.0
    battery_c: float | None = None


@dataclass(frozen=True)
class Arrival:
    """The car as it stopped in its box."""

    time_s: float
    energy_j: float
    laps: int  # done
    battery_c: float | None = None
    work: Work | None = None  # that the crew was told to do; None for a stop that is only thought of
    idle_s: float = 0.0  # since then, under a red flag that allowed no work, or waiting for the charger


@dataclass(frozen=True)
class Ledger:
    """In the box, it holds the stint that has ended and none of the stop's work."""

    driver: int = 0
    drivers: tuple[DriverTime, ...] = ()  # one for each in the race file
    spell_s: float = 0.0  # of the present driver
    changed_in_window: bool = False  # the compulsory change of driver
    tyre_set: int = 0  # from 0
    tyre_changes: int = 0
    tyres_from_lap: int = 1  # the set's first lap; below 1 for a set that was used before the start
    pack: int = 0
    garage: tuple[SparePack, ...] = ()  # empty if there is always a full, cool pack
    stint_began_j: float | None = None  # in the battery; None until it has been observed
    used_j: float = 0.0  # in earlier stints, net of regeneration
    served_s: float = 0.0  # of all time penalties
    arrival: Arrival | None = None  # in the box
