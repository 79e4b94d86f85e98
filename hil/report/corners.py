"""Places on the lap, by the names of its corners."""

import re

from controller.model.track.circuit import Circuit, Corner


def corners_between(circuit: Circuit, start_m: float, end_m: float) -> list[Corner]:
    return [each for each in circuit.corners if start_m <= each.apex * circuit.length_m < end_m]


def to_apex_m(circuit: Circuit, corner: Corner, from_m: float) -> float:
    return (corner.apex * circuit.length_m - from_m) % circuit.length_m


def stretch_name(circuit: Circuit, start_m: float, end_m: float) -> str:
    """By its corners, or else by the one that it leads to. Empty on a track without any."""
    names = [each.name for each in corners_between(circuit, start_m, end_m)]
    if len(names) > 1:
        return " to ".join(dict.fromkeys(map(_complex_of, (names[0], names[-1]))))
    if names or not circuit.corners:
        return "".join(names)
    return f"into {min(circuit.corners, key=lambda each: to_apex_m(circuit, each, end_m)).name}"


def labels(circuit: Circuit) -> list[str]:
    """For a chart: "Turn 7" is T7, and a complex is named only at its first corner."""
    short = [re.sub(r"^Turn (?=\d)", "T", _complex_of(each.name)) for each in circuit.corners]
    return ["" if index and each == short[index - 1] else each for index, each in enumerate(short)]


def _complex_of(name: str) -> str:
    """The corners "Esses, left" and "Esses, right" are one complex."""
    return name.partition(",")[0]


def sector_names(circuit: Circuit) -> list[str]:
    return [
        stretch_name(circuit, start * circuit.length_m, end * circuit.length_m)
        for start, end in zip(circuit.sector_starts, circuit.sector_ends, strict=True)
    ]
