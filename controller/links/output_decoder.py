"""From frames back to Boxlap's outputs: the car's end, as the bench plays it."""

from collections.abc import Mapping

from controller.config.cautions import Caution
from controller.links.counts import Counts, Rejection
from controller.links.events import Frame
from controller.links.output_encoder import KEPT_REVISIONS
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
from controller.links.wire import BODY_BYTES, BOXLAP, CAR, Receiver, addresses, crc8, layouts
from controller.model.decision import Action, Interaction, Source
from controller.model.ledger import Work
from controller.model.signals import ORDER_KINDS

_PROFILE = [("Profile", index) for index in range((PROFILE_NODES + 1) // 2)]

Bodies = dict[tuple[str, int], bytes]  # by message and index


class OutputDecoder:
    """Gives a command or a charge order once, when all the frames of one revision have come."""

    def __init__(self, id_offset: int = 0) -> None:
        self.counts = Counts()
        self._receiver = Receiver(addresses(BOXLAP, id_offset), addresses(CAR), self.counts)
        self._commands: dict[int, Bodies] = {}
        self._charges: dict[int, Bodies] = {}

    def decode(self, frame: Frame) -> Output | None:
        layout = self._receiver.check(frame)
        if layout is None:
            return None
        body = frame.data[:BODY_BYTES]
        values = layout.unpack(body)
        part = (layout.name, int(values.get("Index", 0)))
        if part[1] >= len(_PROFILE):
            self.counts.rejected[Rejection.OUT_OF_RANGE] += 1
            return None
        self.counts.accepted += 1
        if layout.name == "Heartbeat":
            names = ("Valid", "CanOk", "GpsOk", "TimingOk", "SolverOk", "Fallback")
            return Heartbeat(*(bool(values[name]) for name in names))
        if layout.name == "Cue":
            return _cue(values)
        if layout.name == "NextStop":
            stops, lap, soc = (
                int(values["StopsLeft"]),
                int(values["BoxLap"]),
                round(values["LeaveSoc"] / 100, 3),
            )
            return NextStop(bool(values["Valid"]), stops, lap, values["ChargeTime"], soc)
        if layout.name == "StopWork":
            return _stop_work(values)
        if layout.name == "Reply":
            return _acknowledgement(values)
        charging = layout.name in ("Charge", "PitExit", "ChargePower", "ChargeEnd")
        bodies = _gather(self._charges if charging else self._commands, int(values["Revision"]), part, body)
        if bodies is None:
            return None
        return _charge(bodies) if charging else self._command(bodies)

    def _command(self, bodies: Bodies) -> SectorCommand | None:
        if ("Command", 0) not in bodies:
            return None
        head = _values(bodies, "Command")
        profile = _PROFILE if head["HasProfile"] else []
        parts = [("Targets", 0), ("Rival", 0), *profile]
        if len(bodies) <= len(parts) or any(part not in bodies for part in parts):
            return None
        if crc8(b"".join(bodies[part] for part in parts)) != head["Digest"]:
            self.counts.rejected[Rejection.CHECKSUM] += 1
            bodies.clear()
            return None
        pairs = [_values(bodies, *part) for part in profile]
        targets = _values(bodies, "Targets")
        interaction = _name("Interaction", head)
        return SectorCommand(
            lap=int(head["Lap"]),
            sector=int(head["Sector"]),
            valid=bool(head["Valid"]),
            target_mps=tuple(pair[name] for pair in pairs for name in ("SpeedEven", "SpeedOdd"))[
                :PROFILE_NODES
            ],
            lap_energy_j=targets["LapEnergy"],
            lap_time_s=targets["LapTime"],
            box=bool(head["Box"]),
            wait_for_flag=bool(head["WaitForFlag"]),
            must_save=bool(head["MustSave"]),
            action=_action(head),
            interaction=None if interaction == "none" else Interaction(interaction),
            rival=_rival(_values(bodies, "Rival")),
            source=Source(_name("Source", head)),
        )


def _gather(revisions: dict[int, Bodies], revision: int, part: tuple[str, int], body: bytes) -> Bodies | None:
    """The revision's frames so far, or None if this one adds nothing."""
    bodies = revisions[revision] = revisions.pop(revision, {})
    if len(revisions) > KEPT_REVISIONS:
        del revisions[next(iter(revisions))]
    if bodies.get(part) == body:
        return None
    if part in bodies:  # a restarted sender has used the number again
        bodies.clear()
    bodies[part] = body
    return bodies


def _cue(values: Mapping[str, float]) -> DriverCue:
    caution = layouts()["Cue"].names["Caution"][int(values["Caution"])]
    caution = Caution.CODE_60 if values["Code60"] else caution
    return DriverCue(
        target_mps=values["TargetSpeed"],
        lift=bool(values["Lift"]),
        valid=bool(values["Valid"]),
        charge_left_s=values["ChargeLeft"],
        caution=None if caution == "none" else Caution(caution),
        pit_closed=bool(values["PitClosed"]),
    )


def _stop_work(values: Mapping[str, float]) -> StopWork:
    driver, nobody = int(values["NextDriver"]), layouts()["StopWork"].fields["NextDriver"].missing
    work = Work(None if driver == nobody else driver, bool(values["Tyres"]), bool(values["Swap"]))
    return StopWork(bool(values["Valid"]), int(values["BoxLap"]), work, values["StandingTime"])


def _acknowledgement(values: Mapping[str, float]) -> Acknowledgement | None:
    kind = dict(enumerate(ORDER_KINDS)).get(int(values["Kind"]))
    if kind is None:
        return None
    return Acknowledgement(int(values["Number"]), kind, bool(values["Accepted"]), bool(values["FromWall"]))


def _charge(bodies: Bodies) -> ChargeOrder | None:
    if not {("Charge", 0), ("PitExit", 0)} <= bodies.keys():
        return None
    head, leaving = _values(bodies, "Charge"), _values(bodies, "PitExit")
    if any(leaving[f"Has{part}"] and (f"Charge{part}", 0) not in bodies for part in ("Power", "End")):
        return None
    return ChargeOrder(
        int(head["Lap"]),
        head["StopAt"],
        bool(head["Final"]),
        bool(head["Valid"]),
        _action(leaving),
        _rival(leaving),
        _values(bodies, "ChargePower")["Power"] if leaving["HasPower"] else None,
        _values(bodies, "ChargeEnd")["EndAt"] if leaving["HasEnd"] else None,
    )


def _values(bodies: Bodies, name: str, index: int = 0) -> Mapping[str, float]:
    return layouts()[name].unpack(bodies[name, index])


def _name(signal: str, values: Mapping[str, float]) -> str:
    return layouts()["Command"].names[signal][int(values[signal])]


def _action(values: Mapping[str, float]) -> Action | None:
    name = _name("Action", values)
    return None if name == "none" else Action(name)


def _rival(values: Mapping[str, float]) -> str:
    return "".join(chr(int(values[f"Rival{place + 1}"])) for place in range(RIVAL_CHARACTERS)).rstrip("\0")
