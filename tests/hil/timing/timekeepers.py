"""A synthetic race as the timekeepers other than Al Kamel and FastF1 would write it."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from hil.timing.model import Format
from tests.hil.timing.synthetic import START_OF_DAY_MS, clock

MIDNIGHT = datetime(2030, 1, 1, tzinfo=UTC)


def moment(ms):
    return MIDNIGHT + timedelta(milliseconds=START_OF_DAY_MS + ms)


def time_of_day(ms):
    return moment(ms).strftime("%H:%M:%S.%f")[:-3]


def started(laps, waits_ms):
    return [replace(lap, end_ms=lap.end_ms + waits_ms.get(lap.car, 0)) for lap in laps]


def sectors(lap, title, spell=clock):
    return {title.format(number): spell(ms) for number, ms in enumerate(lap.sectors_ms, 1)}


def orbits(laps):
    return [
        {
            "#": str(row),
            "No.": lap.car,
            "Name": "Team",
            "Laps": "p" * lap.pit_in + str(lap.lap),
            "Lap Tm": clock(lap.time_ms),
            "Passing Time": time_of_day(lap.end_ms),
            **sectors(lap, "S{} Tm"),
        }
        for row, lap in enumerate(laps, 1)
    ]


def orbits_grouped(laps):
    rows = []
    for lap in laps:
        row = {"Time of Day": time_of_day(lap.end_ms), "Lap": "p" * lap.pit_in + str(lap.lap)}
        row |= {"LeadLap": str(lap.lap), "Lap Tm": clock(lap.time_ms)}
        if lap.lap == 1:  # a heading, and the crossing that starts the first lap
            blank = dict.fromkeys(row, "")
            rows.append(blank | {"Time of Day": f"{lap.car} - Team - GT"})
            rows.append(blank | {"Time of Day": time_of_day(lap.end_ms - lap.time_ms), "Lap": "0"})
        rows.append(row)
    return rows


def speedhive(laps):
    return [
        {"Lap": str(lap.lap), "Pos": "1", "Lap Time": clock(lap.time_ms), "Diff to Last Lap": "0"}
        for lap in laps
    ]


def swiss(laps):
    return [
        {"Bib": lap.car, "Car": "911", "Lap": str(lap.lap), "Time": clock(lap.time_ms) + " P" * lap.pit_in}
        | sectors(lap, "Sector{}Time")
        for lap in laps
    ]


def tsl(laps):
    return [
        {
            "nr": lap.car,
            "lapnumber": str(lap.lap),
            "laptime": clock(lap.time_ms),
            "time_of_day": time_of_day(lap.end_ms),
            "session_time": clock(lap.end_ms + 200_000),
            "pit": "P" * lap.pit_in,
        }
        for lap in laps
    ]


def wige(laps):
    return [
        {
            "STNR": lap.car,
            "RUNDE_NR": str(lap.lap),
            "TAGESZEIT": time_of_day(lap.end_ms),
            "RUNDENZEIT_IN_SEKUNDEN": f"{lap.time_ms / 1000:.3f}".replace(".", ","),
            **sectors(lap, "SEKTOR{}_ZEIT"),
            "SEKTOR4_ZEIT": "",
            "INPIT": "J" if lap.pit_in else "A" if lap.pit_ms else "N",
        }
        for lap in laps
    ]


def natsoft(laps):
    return [
        {
            "Driver Number": lap.car,
            "Lap Number": str(lap.lap),
            "Lap Time": clock(lap.time_ms) + "p" * lap.pit_in,
        }
        | sectors(lap, "Sector {} Time")
        for lap in laps
    ]


def openf1(laps):
    return [
        {
            "date_start": moment(lap.end_ms - lap.time_ms).isoformat(),
            "driver_number": lap.car,
            **sectors(lap, "duration_sector_{}", lambda ms: str(ms / 1000)),
            "is_pit_out_lap": str(lap.lap == 1 or bool(lap.pit_ms)),
            "lap_duration": str(lap.time_ms / 1000),
            "lap_number": str(lap.lap),
        }
        for lap in laps
    ]


def own_elapsed(laps):
    """The elapsed time counts from each car's own start, and only the time of day shows the groups."""
    starts_ms = {lap.car: lap.end_ms - lap.time_ms for lap in laps if lap.lap == 1}
    return [
        {
            "car": lap.car,
            "lap": str(lap.lap),
            "lap time": clock(lap.time_ms),
            "total time": clock(lap.end_ms - starts_ms[lap.car]),
            "timestamp": moment(lap.end_ms).strftime("%d/%m/%Y %I:%M:%S.%f %p"),
            "pit": "x" * lap.pit_in,
        }
        for lap in laps
    ]


WITH_A_CLOCK = {
    orbits: Format.ORBITS,
    orbits_grouped: Format.ORBITS,
    tsl: Format.TSL,
    wige: Format.WIGE,
    openf1: Format.OPENF1,
    own_elapsed: Format.PLAIN,
}
WRITERS = WITH_A_CLOCK | {swiss: Format.SWISS_TIMING, natsoft: Format.NATSOFT}
