"""From Boxlap's outputs to frames."""

import math
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from itertools import zip_longest
from typing import TypeVar

from controller.config.cautions import Caution
from controller.links.events import Frame
from controller.links.outputs import (
    PROFILE_NODES,
    RIVAL_CHARACTERS,
    Acknowledgement,
    ChargeOrder,
    DriverCue,
    Heartbeat,
    NextStop,
    Output,
    SectorCommand,
    StopWork,
)
from controller.links.wire import MessageLayout, Sender, crc8, layouts
from controller.model.signals import ORDER_KINDS

KEPT_REVISIONS = 8

Part = tuple[MessageLayout, bytes]
Revised = TypeVar("Revised", SectorCommand, ChargeOrder)


class OutputEncoder:
    """Values out of range are clamped, and one that is not finite clears `valid`.

    An output that is sent again unchanged keeps its revision, so a receiver can piece it together
    from several damaged copies.
    """

    def __init__(self, id_offset: int = 0) -> None:
        self._sender = Sender(id_offset)
        self._revisions: dict[str, int] = {}
        self._sent: dict[tuple[str, int, int], tuple[Output, list[Part]]] = {}

    def encode(self, output: Output, time_s: float) -> list[Frame]:
        match output:
            case Heartbeat():
                parts = [_heartbeat(output)]
            case DriverCue():
                parts = [_cue(output)]
            case NextStop():
                parts = [_next_stop(output)]
            case StopWork():
                parts = [_stop_work(output)]
            case Acknowledgement(number, kind, accepted, from_wall):
                order = {"Number": number % 256, "Kind": ORDER_KINDS.index(kind)}
                parts = [_part("Reply", {**order, "Accepted": accepted, "FromWall": from_wall})]
            case SectorCommand():
                parts = self._revised(("Command", output.lap, output.sector), output, _command)
            case ChargeOrder():
                parts = self._revised(("Charge", output.lap, 0), output, _charge)
        return [self._sender.frame(layout, body, time_s) for layout, body in parts]

    def _revised(
        self, key: tuple[str, int, int], output: Revised, pack: Callable[[Revised, int], list[Part]]
    ) -> list[Part]:
        sent, parts = self._sent.pop(key, (None, []))
        if sent != output:
            # Starting from the content keeps a restarted sender from reusing its first revisions.
            last = self._revisions.get(key[0], crc8(repr(output).encode()))
            self._revisions[key[0]] = (last + 1) % (layouts()[key[0]].fields["Revision"].highest + 1)
            parts = pack(output, self._revisions[key[0]])
        self._sent[key] = (output, parts)
        if len(self._sent) > KEPT_REVISIONS:
            del self._sent[next(iter(self._sent))]
        return parts


def _part(name: str, values: Mapping[str, float | None]) -> Part:
    layout = layouts()[name]
    return layout, layout.pack(values)


def _finite(*values: float) -> bool:
    return all(-math.inf < value < math.inf for value in values)


@cache
def _number(signal: str, name: str | None, message: str = "Command") -> int:
    return next((raw for raw, each in layouts()[message].names[signal].items() if each == name), 0)


def _rival(text: str) -> dict[str, int]:
    codes = text.encode("ascii", "replace")[:RIVAL_CHARACTERS].ljust(RIVAL_CHARACTERS, b"\0")
    return {f"Rival{place}": code for place, code in enumerate(codes, 1)}


@cache
def _heartbeat(beat: Heartbeat) -> Part:
    links = {"CanOk": beat.can_ok, "GpsOk": beat.gps_ok, "TimingOk": beat.timing_ok}
    return _part(
        "Heartbeat", {"Valid": beat.valid, "SolverOk": beat.solver_ok, "Fallback": beat.fallback, **links}
    )


def _cue(cue: DriverCue) -> Part:
    valid = cue.valid and _finite(cue.target_mps, cue.charge_left_s)
    driving = {"TargetSpeed": cue.target_mps, "Lift": cue.lift, "ChargeLeft": cue.charge_left_s}
    code_60 = cue.caution is Caution.CODE_60  # a car that does not know of it still sees a yellow
    flags = {
        "Caution": _number("Caution", Caution.YELLOW if code_60 else cue.caution, "Cue"),
        "Code60": code_60,
    }
    return _part("Cue", {"Valid": valid, "PitClosed": cue.pit_closed, **driving, **flags})


def _stop_work(stop: StopWork) -> Part:
    work = {"NextDriver": stop.work.driver, "Tyres": stop.work.tyres, "Swap": stop.work.swap}
    valid = stop.valid and _finite(stop.standing_s)
    return _part("StopWork", {"Valid": valid, "BoxLap": stop.lap, "StandingTime": stop.standing_s, **work})


@lru_cache(1)
def _next_stop(stop: NextStop) -> Part:
    valid = stop.valid and _finite(stop.charge_s, stop.leave_soc)
    charge = {"ChargeTime": stop.charge_s, "LeaveSoc": 100 * stop.leave_soc}
    return _part("NextStop", {"Valid": valid, "StopsLeft": stop.stops_left, "BoxLap": stop.lap, **charge})


def _command(command: SectorCommand, revision: int) -> list[Part]:
    speeds = command.target_mps if len(command.target_mps) == PROFILE_NODES else ()
    tag = {"Revision": revision, "Sector": command.sector}
    parts = [
        _part("Targets", {**tag, "LapEnergy": command.lap_energy_j, "LapTime": command.lap_time_s}),
        _part("Rival", tag | _rival(command.rival)),
        *(
            _part("Profile", {**tag, "Index": index, "SpeedEven": even, "SpeedOdd": odd})
            for index, (even, odd) in enumerate(zip_longest(speeds[::2], speeds[1::2], fillvalue=0.0))
        ),
    ]
    whole = len(speeds) == len(command.target_mps)
    head = {
        **tag,
        "Lap": command.lap,
        "Action": _number("Action", command.action),
        "Interaction": _number("Interaction", command.interaction),
        "Source": _number("Source", command.source),
        "Box": command.box,
        "WaitForFlag": command.wait_for_flag,
        "MustSave": command.must_save,
        "Valid": command.valid and whole and _finite(command.lap_energy_j, command.lap_time_s, *speeds),
        "HasProfile": bool(speeds),
        "Digest": crc8(b"".join(body for _, body in parts)),
    }
    return [_part("Command", head), *parts]


def _charge(order: ChargeOrder, revision: int) -> list[Part]:
    valid = order.valid and _finite(order.stop_at_s, order.power_w or 0.0, order.end_at_s or 0.0)
    head = {"Lap": order.lap, "StopAt": order.stop_at_s, "Final": order.final, "Valid": valid}
    tag, leaving = {"Revision": revision}, {"Action": _number("Action", order.action), **_rival(order.rival)}
    power = [] if order.power_w is None else [_part("ChargePower", {**tag, "Power": order.power_w})]
    end = [] if order.end_at_s is None else [_part("ChargeEnd", {**tag, "EndAt": order.end_at_s})]
    return [
        _part("Charge", {**tag, **head}),
        _part("PitExit", {**tag, **leaving, "HasPower": bool(power), "HasEnd": bool(end)}),
        *power,
        *end,
    ]
