"""Places on the lap, by the names of its corners."""

from controller.model.track.circuit import Circuit, Corner


def corners_between(circuit: Circuit, start_m: float, end_m: float) -> list[Corner]:
    return [each for each in circuit.corners if start_m <= each.apex * circuit.length_m < end_m]


def to_apex_m(circuit: Circuit, corner: Corner, from_m: float) -> float:
    return (corner.apex * circuit.length_m - from_m) % circuit.length_m


def stretch_name(circuit: Circuit, start_m: float, end_m: float) -> str:
    """By its corners, or else by the one that it leads to. Empty on a track without any."""
    names = [each.name for each in corners_between(circuit, start_m, end_m)]
    if len(names) > 1:
        return f"{names[0]} to {names[-1]}"
    if names or not circuit.corners:
        return "".join(names)
    return f"into {min(circuit.corners, key=lambda each: to_apex_m(circuit, each, end_m)).name}"


def sector_names(circuit: Circuit) -> list[str]:
    return [
        stretch_name(circuit, start * circuit.length_m, end * circuit.length_m)
        for start, end in zip(circuit.sector_starts, circuit.sector_ends, strict=True)
    ]
