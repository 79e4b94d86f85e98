"""The crew's orders to the car, and the car's replies."""

from dataclasses import dataclass
from enum import StrEnum


class OrderKind(StrEnum):
    """The values are those of the pit wall's API. The comments say what an order's value is."""

    BOX = "box"  # at the first pit entry that the car can still make
    STAY_OUT = "stay_out"  # at that pit entry
    CHARGE_TO = "charge_to"  # the state of charge at the end of the next stop, from 0 to 1
    RESERVE = "reserve"  # kWh to hold back from now on; 0 for none
    PUSH = "push"  # the share of a lap's energy to add until the next stop; 0.05 if not given
    SAVE = "save"  # the same, to save
    NO_OVERTAKING = "no_overtaking"  # 1, or not given; 0 allows it again
    CHARGER_OUT = "charger_out"  # seconds until the charger works again; not given for the rest of the race
    FLAG = "flag"  # the number of a `Flag`; 0 goes back to race control's
    RACE_END = "race_end"  # the time limit in seconds of race time; 0 goes back to race control's
    NEXT_DRIVER = "next_driver"  # by place in the race file, from 0
    AUTO = "auto"  # ends every order


# These change what is observed, so the supervisor carries them out. It passes all others to the controller.
FOR_THE_SUPERVISOR = (OrderKind.FLAG, OrderKind.RACE_END)


@dataclass(frozen=True)
class Order:
    number: int  # which its reply repeats
    kind: OrderKind
    value: float | None = None


@dataclass(frozen=True)
class Reply:
    number: int
    accepted: bool
    reason: str = ""  # of a refusal; or what to know about an order that was accepted


@dataclass(frozen=True)
class StandingOrders:
    """Those that the controller has accepted and that still hold."""

    box_lap: int | None = None
    stay_out_lap: int | None = None
    charge_to_soc: float | None = None
    reserve_j: float = 0.0
    energy_share: float = 0.0  # push above zero, save below
    no_overtaking: bool = False
    charger_out_until_s: float | None = None  # the longest race's end, if it will not work again
    next_driver: int | None = None
    stops_made: int = 0  # when they were last brought up to date; a stop ends those that were for it
